#include "pg/subplan_calls.h"

#include "pg/memory.h"
#include "pg/nodes.h"

namespace ptrc::pg {
namespace {

using Choice = FunctionRef<ExecEvalSubroutine(const SubPlanState *)>;

// On a miss the arguments are evaluated a second time, which must go unnoticed.
bool has_plain_arguments(const SubPlan *call) {
  for (auto *argument : each<Node>(call->args))
    if (!IsA(argument, Var) && !IsA(argument, Param) && !IsA(argument, Aggref)) return false;
  return true;
}

void take_over(ExprState *expression, EState *estate, Choice choose) {
  if (expression == nullptr || (expression->flags & EEO_FLAG_INTERPRETER_INITIALIZED) == 0) return;
  const std::span steps(expression->steps, expression->steps_len);
  for (ExprEvalStep &step : steps) step.opcode = ExecEvalStepOp(expression, &step);
  expression->flags &= ~(EEO_FLAG_INTERPRETER_INITIALIZED | EEO_FLAG_DIRECT_THREADED);

  for (ExprEvalStep &step : steps) {
    if (step.opcode != EEOP_SUBPLAN) continue;
    SubPlanState *state = step.d.subplan.sstate;
    const ExecEvalSubroutine replacement = choose(state);
    if (replacement == nullptr || !has_plain_arguments(state->subplan)) continue;
    step.opcode = EEOP_PARAM_CALLBACK;
    step.d.cparam = {};
    step.d.cparam.paramfunc = replacement;
    step.d.cparam.paramarg = make<SubplanCall>(state, estate);
  }
  ExecReadyInterpretedExpr(expression);
}

void take_over_in_node(PlanState *node, Choice choose) {
  const auto visit = [&](ExprState *expression) { take_over(expression, node->state, choose); };
  visit(node->qual);
  if (node->ps_ProjInfo != nullptr) visit(&node->ps_ProjInfo->pi_state);
  if (IsA(node, NestLoopState) || IsA(node, HashJoinState) || IsA(node, MergeJoinState))
    visit(as<JoinState>(node)->joinqual);
  if (IsA(node, AggState)) {
    const auto *aggregate = as<AggState>(node);
    for (int phase = 0; phase < aggregate->numphases; phase++)
      visit(aggregate->phases[phase].evaltrans);
  }
}

bool walk(Node *state, void *choice) {
  auto *node = as<PlanState>(state);
  const Choice choose = *static_cast<Choice *>(choice);
  for (const auto *call : each<SubPlanState>(node->subPlan)) {
    if (choose(call) == nullptr) continue;
    take_over_in_node(node, choose);
    break;
  }
  return planstate_tree_walker(node, callback<bool>(walk), choice);
}

}  // namespace

SubplanCall::SubplanCall(SubPlanState *state, [[maybe_unused]] EState *estate)
    : state_(state), plan_(state->planstate), stand_in_(*state) {
#if PG_VERSION_NUM < 180000
  arguments_ = make_array<Argument>(list_length(state->args));
  for (int i = 0; i < list_length(state->args); i++)
    arguments_[i] = {nth<ExprState>(state->args, i),
                     &estate->es_param_exec_vals[list_nth_int(state->subplan->parParam, i)]};
#endif
}

void take_over_subplan_calls(PlanState *root, Choice choose) {
  in_context(root->state->es_query_cxt, [&] { return walk(as<Node>(root), &choose); });
}

}  // namespace ptrc::pg
