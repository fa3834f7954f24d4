#include "partial/jit.h"

#include "pg/jit.h"
#include "plan/walk.h"

namespace ptrc::partial {

Cost own_cost(PlannedStmt *statement, Plan *plan, plan::Runs runs) {
  bool includes_others = false;
  plan::each_child(plan, [&](Plan *&) { includes_others = true; });
  plan::each_subplan_id(plan, [&](int) { includes_others = true; });
  if (!includes_others) return plan->total_cost;

  int operators = 0;
  plan::each_expression(plan, [&](Node *expression) {
    pg::each_node(expression, [&](Node *node) {
      operators += IsA(node, OpExpr) || IsA(node, FuncExpr) || IsA(node, Aggref);
    });
  });
  const bool reads_by_index = plan::scanned_relation(plan) != 0 && !IsA(plan, SeqScan);
  const double rows = reads_by_index ? plan->plan_rows : plan::input_rows(statement, plan, runs);
  return std::min(plan->total_cost, rows * (cpu_tuple_cost + operators * cpu_operator_cost));
}

void reconsider_jit(PlannedStmt *statement, Cost remaining) {
  statement->jitFlags = pg::jit_flags_for(statement->jitFlags, remaining);
}

}  // namespace ptrc::partial
