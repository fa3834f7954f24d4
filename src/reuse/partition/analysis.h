// Whether an aggregate can be cached by partition, what is stored, and under which keys.
#pragma once

#include "pg/planner.h"
#include "reuse/partition/blueprint.h"

namespace ptrc::reuse::partition {

// The arguments of create_upper_paths_hook for UPPERREL_GROUP_AGG.
struct Grouping {
  PlannerInfo *root;
  RelOptInfo *input;
  RelOptInfo *output;
  const GroupPathExtraData *extra;
};

struct Analysis {
  plan::Refusal refusal{};  // if set, nothing else is

  Blueprint blueprint{};
  // The GROUP BY items, then the aggregates and any columns that depend on those items. HAVING and
  // the select list are left to be computed from these, and so are not part of the key.
  PathTarget *stored = nullptr;
  double groups = 0;
  double groups_per_unit = 0;
};

Analysis analyze(const Planning &planning, const Grouping &grouping);

}  // namespace ptrc::reuse::partition
