#include "partial/exchange.h"
#include "pg/settings.h"
#include "plan/walk.h"
#include "reuse/correlated/correlated.h"
#include "reuse/subplan_recipe.h"

namespace ptrc::reuse::correlated {
namespace {

// Each fingerprint covers all that is below it, so deep nesting would take quadratic time.
constexpr int kMostNodes = 200;

Bitmapset *ids_of(const List *parameters) {
  Bitmapset *ids = nullptr;
  for (const auto *parameter : pg::each<Param>(parameters))
    ids = bms_add_member(ids, parameter->paramid);
  return ids;
}

plan::Refusal share(SubplanRecipes &recipes, Plan *node, const partial::Shareable &what) {
  SubplanRecipe found =
      recipes.of(plan::Layer::subresult, what.plan, {.columns = what.columns, .extra = what.extra});
  if (found.refusal) return found.refusal;
  if (found.partial) return {"each parallel process computes only a share of its rows"};

  // The correlation values are keys within the payload, and no part of the payload's own.
  List *key = std::exchange(found.recipe.inputs, NIL);
  if (!bms_equal(ids_of(key), ids_of(what.key)))
    return {"it depends on a value from the query around it"};
  partial::share(node, key, found.recipe.to_list());
  return {};
}

}  // namespace

void place(const Planning &planning, PlannedStmt *statement) {
  if (!settings::subresult_cache_enabled || statement->paramExecTypes == NIL) return;
  std::optional<SubplanRecipes> recipes;
  int count = 0;
  plan::each_node(statement, [&](Plan *node) {
    const std::optional<partial::Shareable> what = partial::shareable(statement, node);
    if (!what) return;
    if (count++ == 0 && !check_statement(planning, statement)) recipes.emplace(planning, statement);
    if (!recipes) return;
    const plan::Refusal refusal = count > kMostNodes
                                      ? plan::Refusal{"the statement has too many other candidates"}
                                      : share(*recipes, node, *what);
    if (plan::reporting())
      plan::report(plan::Layer::subresult, plan::describe(statement, node), refusal);
  });
}

}  // namespace ptrc::reuse::correlated
