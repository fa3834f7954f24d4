// Which columns and parameters the parts of a finished plan use.
#pragma once

#include "pg/nodes.h"

namespace ptrc::plan {

// Column numbers count from 1.
Bitmapset *all_columns(const Plan *plan);

// The columns of `child` that `parent` looks at; the others may as well be NULL. All of them,
// unless the parent is a join, an aggregate or a projection.
Bitmapset *columns_read(Plan *parent, const Plan *child);

// The PARAM_EXEC parameters that an expression names.
Bitmapset *parameters_in(Node *expression);

// Those whose values come from outside the plan.
Bitmapset *outside_parameters(PlannedStmt *statement, const Plan *plan);

// Those that carry a correlation value, from a row to a subquery or a nested loop's inner side.
// Unlike an initPlan's output, such a value is always ready, and reading it runs nothing.
Bitmapset *correlation_parameters(PlannedStmt *statement);

// A reference to one of the statement's PARAM_EXEC parameters.
Param *exec_parameter(const PlannedStmt *statement, int id);

bool contains_subplan(Node *expression);

}  // namespace ptrc::plan
