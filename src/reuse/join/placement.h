// Which inputs of a hash join may be kept as tables in the pool.
//
// The planner hashes the smaller input, which is often the one whose filter changes. So either
// input may be a candidate, and the one that turns out to repeat is stored. A table of the outer
// input gives the same rows in another order. No node relies on a hash join's order, but a user
// might see it, so that is done only where the rows go on to be sorted or aggregated.
#pragma once

#include "reuse/join/node.h"
#include "reuse/position.h"
#include "reuse/subplan_recipe.h"

namespace ptrc::reuse::join {

// In order of preference; perhaps none. Reports each decision.
std::span<const Candidate> choose_inputs(PlannedStmt *statement, SubplanRecipes &recipes,
                                         HashJoin *join, const Position &position);

}  // namespace ptrc::reuse::join
