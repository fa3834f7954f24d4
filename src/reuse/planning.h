// What the cross-query caches know about the statement being planned.
#pragma once

#include "pg/function.h"
#include "plan/refusal.h"
#include "versions/versions.h"

namespace ptrc::reuse {

struct Planning {
  Query *query;  // the planner scribbles on it
  const char *text;
  int cursor_options;
  ParamListInfo params;

  // Why nothing in this statement can be shared. The stamp means nothing if this is set.
  plan::Refusal refusal{};
  versions::Stamp stamp{};

  // Noted inside the planner, and shown by partition::place().
  mutable plan::Refusal partition_refusal{};
};

// Takes the stamp, or finds that there is no pool and warns once. Call it before the planner runs,
// and only if some cross-query cache may be wanted.
void begin(Planning &planning);

// Runs `work` with `planning`, which may be null, as the current one.
PlannedStmt *while_planning(Planning *planning, pg::FunctionRef<PlannedStmt *()> work);

// For hooks inside the planner. Null if no cross-query cache is wanted.
const Planning *current_planning();

// Why no part of a finished plan can be shared: the planning's own refusal, a view or table whose
// mode is `never` and that is not itself scanned, or a call of set_config() or pg_column_size().
plan::Refusal check_statement(const Planning &planning, PlannedStmt *statement);

// Whether WHERE CURRENT OF could use a cursor with this top node. It looks for a table scan through
// Append, Result, Limit and Subquery Scan, and gives up at any other node, so ours must stay off
// that path in a statement that may become a cursor.
bool supports_current_of(const Plan *top);

}  // namespace ptrc::reuse
