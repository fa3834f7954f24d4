#include "plan/fanout.h"

#include "plan/statistics.h"
#include "plan/usage.h"
#include "plan/walk.h"

#pragma GCC visibility push(default)
extern "C" {
#include "utils/selfuncs.h"
}
#pragma GCC visibility pop

namespace ptrc::plan {
namespace {

using pg::as;

bool contains(void *expression, const SubPlan *call) {
  return pg::any_node(as<Node>(expression), [&](Node *node) { return as<SubPlan>(node) == call; });
}

// The planner knows nothing of a subquery's result, so it gave the clause a default selectivity.
double assumed_selectivity(Node *clause) {
  if (!IsA(clause, OpExpr)) return 0.5;
  switch (get_oprrest(as<OpExpr>(clause)->opno)) {
    case F_EQSEL:
      return DEFAULT_EQ_SEL;
    case F_NEQSEL:
      return 1 - DEFAULT_EQ_SEL;
    default:
      return DEFAULT_INEQ_SEL;
  }
}

// Whether the node's filter sees all of input_rows(), with no index or join condition before it.
bool filters_all_input(const Plan *plan) {
  return IsA(plan, SeqScan) || IsA(plan, CteScan) || IsA(plan, SubqueryScan);
}

// The plan keeps only the rows that leave a filter, so work back from those.
double rows_entering(PlannedStmt *statement, Plan *plan, List *filter, const SubPlan *call,
                     Runs runs) {
  const double most = IsA(plan, Agg) ? std::max(static_cast<double>(as<Agg>(plan)->numGroups), 1.0)
                                     : input_rows(statement, plan, runs);
  if (filters_all_input(plan) && contains(linitial(filter), call)) return most;
  // An estimate is rounded up to one row, which for an index lookup is likely all there was.
  if (plan->plan_rows <= 1 && !filters_all_input(plan) && !is_join(plan)) return 1;

  double rows = plan->plan_rows;
  bool reached = false;
  for (auto *clause : pg::each<Node>(filter)) {
    reached = reached || contains(clause, call);
    if (reached && contains_subplan(clause)) rows /= assumed_selectivity(clause);
  }
  return std::max(plan->plan_rows, std::min(rows, most));
}

bool inside_aggregate(Node *expressions, const SubPlan *call) {
  return pg::any_node(expressions,
                      [&](Node *node) { return IsA(node, Aggref) && contains(node, call); });
}

}  // namespace

double processes_below(const Plan *gather) {
  const int workers =
      IsA(gather, Gather) ? as<Gather>(gather)->num_workers : as<GatherMerge>(gather)->num_workers;
  if (IsA(gather, Gather) && as<Gather>(gather)->single_copy) return 1;
  // The leader has less time for the plan with each worker that it must read from.
  return workers + (parallel_leader_participation ? std::max(0.0, 1 - 0.3 * workers) : 0);
}

bool is_partial(const Plan *plan) {
  while (plan != nullptr && !IsA(plan, Gather) && !IsA(plan, GatherMerge)) {
    if (plan->parallel_aware && !IsA(plan, CustomScan)) return true;
    if (IsA(plan, Append) && as<Append>(plan)->appendplans != NIL)
      plan = pg::nth<Plan>(as<Append>(plan)->appendplans, 0);
    else
      plan = IsA(plan, SubqueryScan) ? as<SubqueryScan>(plan)->subplan : plan->lefttree;
  }
  return false;
}

double input_rows(PlannedStmt *statement, Plan *plan, Runs runs) {
  if (IsA(plan, NestLoop)) return plan->lefttree->plan_rows * plan->righttree->plan_rows;
  if (IsA(plan, CteScan)) return subplan(statement, as<CteScan>(plan)->ctePlanId)->plan_rows;
  if (const Index relation = scanned_relation(plan)) {
    const RangeTblEntry *entry = rt_fetch(relation, statement->rtable);
    if (entry->rtekind == RTE_RELATION)
      return table_rows(entry->relid) / (plan->parallel_aware ? runs.processes : 1);
  }
  double rows = 0;
  each_child(plan, [&](Plan *&child) { rows += child->plan_rows; });
  // A join, or a scan of a function, may have produced more rows than its filter let through.
  if (is_join(plan) || rows == 0) return std::max(rows, plan->plan_rows / DEFAULT_INEQ_SEL);
  return rows;
}

double evaluations(PlannedStmt *statement, Plan *plan, Node *expressions, const SubPlan *call,
                   Runs runs) {
  auto *list = as<List>(expressions);
  if (IsA(plan, Agg) && inside_aggregate(expressions, call)) return plan->lefttree->plan_rows;
  if (list == plan->qual || (is_join(plan) && list == as<Join>(plan)->joinqual))
    return rows_entering(statement, plan, list, call, runs);
  if (list == plan->targetlist) return plan->plan_rows;
  if (IsA(plan, HashJoin) && list == as<HashJoin>(plan)->hashclauses) return plan->plan_rows;
  // The arguments of a scan, a limit or a one-time filter.
  if (scanned_relation(plan) != 0 || IsA(plan, Limit) || IsA(plan, Result)) return 1;
  return plan->lefttree != nullptr ? plan->lefttree->plan_rows : 1;
}

}  // namespace ptrc::plan
