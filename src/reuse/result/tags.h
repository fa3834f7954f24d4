// What the result layer notes on a Maybe Cache node that has a recipe, after the node's own data.
#pragma once

#include "pg/nodes.h"
#include "reuse/result/cheap_shapes.h"

namespace ptrc::reuse::result {

struct Tags {
  int ticket;   // see saved_plans.h
  Shape shape;  // 0 unless the plan is cheap

  void attach_to(CustomScan *node) const {
    node->custom_private =
        lappend(node->custom_private, lappend_int(lappend_int(NIL, ticket), shape));
  }

  static Tags of(const Plan *node) {
    const auto *tags = static_cast<List *>(llast(pg::as<CustomScan>(node)->custom_private));
    return {linitial_int(tags), lsecond_int(tags)};
  }
};

}  // namespace ptrc::reuse::result
