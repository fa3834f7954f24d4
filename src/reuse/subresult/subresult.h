// The subresult and join caches: parts of a plan whose rows another query can use.
#pragma once

#include "reuse/planning.h"

namespace ptrc::reuse::subresult {

// Call from _PG_init.
void init();

// Puts Maybe Cache and Join Cache nodes into a finished plan, and reports each decision.
void place(const Planning &planning, PlannedStmt *statement);

// Call before the executor starts. The planner chose JIT and parallelism by the cost of work that
// entries in the pool may now replace, and setting either up could outlast what remains.
void plan_for_hits(QueryDesc *query);

}  // namespace ptrc::reuse::subresult
