// The per-query cache: what the hooks call.
#pragma once

#include "pg/server.h"

namespace ptrc::partial {

// Registers the Partial Result Cache and One-Pass Scan nodes.
void init();

// Splices those nodes into a finished plan.
void place(PlannedStmt *statement);

// Call at each ExecutorRun. Between two fetches from a cursor, settings may have changed.
void before_run(QueryDesc *query, uint64 count);

// Call at each ExecutorRun too. Has scalar and EXISTS subqueries ask their caches directly.
void shorten_calls(QueryDesc *query);

}  // namespace ptrc::partial
