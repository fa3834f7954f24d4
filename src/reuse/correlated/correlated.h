// Sharing the per-query cache's entries, and one-pass tables, so that a later statement starts
// warm. They count as subresults.
#pragma once

#include "reuse/planning.h"

namespace ptrc::reuse::correlated {

// Call from _PG_init.
void init();

// Gives a recipe to each per-query node that may share. Call it before the subresult cache changes
// the plan below them.
void place(const Planning &planning, PlannedStmt *statement);

}  // namespace ptrc::reuse::correlated
