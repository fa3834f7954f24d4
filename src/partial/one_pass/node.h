// The One-Pass Scan node, as the planner sees it.
#pragma once

#include "partial/one_pass/design.h"
#include "plan/splice.h"

namespace ptrc::partial::one_pass {

void register_node();

// `processes` share the budget.
CustomScan *make_node(plan::Splicer &splicer, Plan *scan, const Design &design, Integer *processes);

bool is_node(const Plan *plan);

Design design_of(const Plan *node);

// The cost of `runs` rescans that return `rows` each, when one plain scan costs `scan`.
Cost cost_of(Cost scan, double runs, double rows);

}  // namespace ptrc::partial::one_pass
