// Where a node stands in its plan: how the nodes above read it, and what they count on.
#pragma once

#include "pg/nodes.h"

namespace ptrc::reuse {

// How much of a node's output is read.
enum class Reading : uint8 {
  some,
  all_or_one,  // all, unless a hash join above peeks at one row and finds its other input empty
  all,
};

struct Position {
  bool whole_result = false;  // its rows are the statement's
  bool subplan_root = false;  // its rows are those of a CTE or a subquery in an expression
  bool feeds_join = false;    // directly, or through nodes that only sort or hold rows

  std::optional<SubLinkType> link{};  // of the subquery or CTE whose top node it is

  bool marked = false;     // a merge join may return to an earlier row
  bool rescanned = false;  // again and again, with nothing above that keeps its rows

  Reading reading = Reading::some;
  bool order_shows = false;  // in values computed above, as by array_agg() without ORDER BY

  bool in_workers = false;
  const Plan *gather = nullptr;  // the one above it in the same tree

  static Position of_statement() { return {.whole_result = true}; }

  // For the plan of a subquery or CTE that a node at this position runs.
  Position of_subplan(const SubPlan *subplan, const Plan *root, bool is_init_plan) const;

  // For a child of `parent`, which stands at this position.
  Position of_child(Plan *parent, const Plan *child) const;
};

}  // namespace ptrc::reuse
