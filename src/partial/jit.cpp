#include "partial/jit.h"

#include "plan/walk.h"

#pragma GCC visibility push(default)
extern "C" {
#include "jit/jit.h"
}
#pragma GCC visibility pop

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
  if (remaining < jit_above_cost) statement->jitFlags = PGJIT_NONE;
  if (remaining < jit_optimize_above_cost) statement->jitFlags &= ~PGJIT_OPT3;
  if (remaining < jit_inline_above_cost) statement->jitFlags &= ~PGJIT_INLINE;
}

}  // namespace ptrc::partial
