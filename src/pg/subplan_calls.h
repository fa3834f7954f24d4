// Taking over an expression's calls of a correlated subquery.
//
// For each call the server rescans the subquery, fetches twice and copies the row, which costs
// several times what a cache hit does. The interpreter has a kind of step that calls an extension,
// so the subquery's step is exchanged for one of those. The plan is unchanged, and so are
// expressions that JIT compiles: they reach the cache by the server's way.
#pragma once

#include "pg/function.h"

#pragma GCC visibility push(default)
extern "C" {
#include "executor/execExpr.h"
#include "executor/nodeSubplan.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

class SubplanCall {
 public:
  SubplanCall(SubPlanState *state, EState *estate);

  static SubplanCall &of(const ExprEvalStep *step) {
    return *static_cast<SubplanCall *>(step->d.cparam.paramarg);
  }

  PlanState *plan() const { return plan_; }

  // Sets the correlation parameters, without telling the plan that they changed.
  void set_parameters(ExprContext *context) const {
    for (const auto &[expression, parameter] : arguments_)
      parameter->value = ExecEvalExpr(expression, context, &parameter->isnull);
  }

  // What the original step did. It may follow set_parameters().
  void run(ExprEvalStep *step, ExprContext *context) const {
    check_stack_depth();
    *step->resvalue = ExecSubPlan(state_, context, step->resnull);
  }

  // The same with another plan, which returns the same rows.
  void run_instead(PlanState *plan, ExprEvalStep *step, ExprContext *context) {
    stand_in_.planstate = plan;
    check_stack_depth();
    *step->resvalue = ExecSubPlan(&stand_in_, context, step->resnull);
  }

 private:
  struct Argument {
    ExprState *expression;
    ParamExecData *parameter;
  };

  SubPlanState *state_;
  PlanState *plan_;
  std::span<Argument> arguments_;  // none from 18 on, where earlier steps set the parameters
  SubPlanState stand_in_;          // copied before the first call, so it owns no row of the other's
};

// Offers `choose` the subqueries that filters, target lists and aggregates call. If it returns a
// function, that is called in their place. Use it before the statement first runs.
void take_over_subplan_calls(PlanState *root,
                             FunctionRef<ExecEvalSubroutine(const SubPlanState *)> choose);

}  // namespace ptrc::pg
