// Deciding on JIT from the work that is left once the caches are in place.
//
// The planner decided from the uncached cost, and compiling can outlast the cached query. Taking
// the savings off that cost would leave mostly the error of two huge estimates, so the remaining
// work is added up afresh, node by node.
#pragma once

#include "plan/fanout.h"

namespace ptrc::partial {

// The cost of one run of the node itself, without its children and subqueries.
Cost own_cost(PlannedStmt *statement, Plan *plan, plan::Runs runs);

// Turns off what `remaining` does not justify. Never turns anything on.
void reconsider_jit(PlannedStmt *statement, Cost remaining);

}  // namespace ptrc::partial
