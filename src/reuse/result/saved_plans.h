// Skipping the planner for a query whose result is in the pool.
//
// A connection keeps the plans of the client's queries that hit or were stored. One stands in for
// planning only when its entry can be hit at that moment, so it is almost never run. If the entry
// is gone by the time the executor starts, the plan is as valid as a prepared statement's would be.
#pragma once

#include "reuse/recipe.h"

namespace ptrc::reuse::result {

void init_saved_plans();

// A copy of the saved plan, with its tables locked. Or null, with a ticket for the new plan.
PlannedStmt *find_saved_plan(const Planning &planning, rows::Bytes tree, Admission admission,
                             int *ticket);

// Saves the statement if it has the latest ticket, and no table's definition has changed since.
void save_plan(const PlannedStmt *statement);

}  // namespace ptrc::reuse::result
