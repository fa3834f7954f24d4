// How often the parts of a finished plan run.
#pragma once

#include "pg/nodes.h"

namespace ptrc::plan {

// Of one node, in one process.
struct Runs {
  double count = 1;      // times that it is started
  double variety = 1;    // distinct sets of correlation values among those
  double processes = 1;  // that share the rows of a parallel scan
};

// The planner's row estimates below a Gather are for one of this many processes.
double processes_below(const Plan *gather);

// Whether each process gets only a share of the node's rows.
bool is_partial(const Plan *plan);

// The rows that one run of the node takes in, from its table or its children.
double input_rows(PlannedStmt *statement, Plan *plan, Runs runs);

// How often one run of `plan` evaluates `call`, which stands in `expressions`: one of those that
// each_expression() visits. For a filter that is the rows entering it, not those leaving.
double evaluations(PlannedStmt *statement, Plan *plan, Node *expressions, const SubPlan *call,
                   Runs runs);

}  // namespace ptrc::plan
