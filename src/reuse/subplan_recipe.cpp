#include "reuse/subplan_recipe.h"

#include "pg/settings.h"
#include "plan/purity.h"
#include "plan/walk.h"
#include "reuse/aggregate_state.h"

namespace ptrc::reuse {
namespace {

plan::Refusal find_setter(PlannedStmt *statement) {
  const auto check = [](Oid function) -> plan::Refusal {
    if (function < FirstUnpinnedObjectId || func_volatile(function) != PROVOLATILE_VOLATILE)
      return {};
    return {psprintf("it depends on settings, which volatile function %s() could change meanwhile",
                     get_func_name(function))};
  };
  plan::Refusal found;
  plan::each_node(statement, [&](Plan *plan) {
    plan::each_expression(plan, [&](Node *expression) {
      if (!found) found = plan::each_function(expression, check);
    });
  });
  return found;
}

}  // namespace

plan::Refusal check_cost(const Plan *plan) {
  constexpr Cost cost_per_millisecond = 100;
  if (plan->total_cost >= settings::min_execution_time * cost_per_millisecond) return {};
  return {"it is expected to be faster than ptrc.min_execution_time"};
}

plan::Refusal check_size(double estimated_bytes) {
  constexpr double leeway = 4;
  constexpr double always_tried = 1024.0 * 1024;
  if (estimated_bytes <= std::max(settings::subresult_cache_max_bytes * leeway, always_tried))
    return {};
  return {"it is expected to be far larger than ptrc.subresult_cache_max_bytes"};
}

// The rest of the statement runs between one row and the next. A setting that it changed and put
// back would leave an entry with rows that its key does not stand for.
plan::Refusal SubplanRecipes::check_settings(List *expressions) {
  if (!settings_may_change_) settings_may_change_ = find_setter(statement_);
  if (!*settings_may_change_) return {};
  const plan::Purity purity =
      plan::PurityJudge(statement_).of_expression(pg::as<Node>(expressions));
  return purity.reads_settings || purity.refusal ? *settings_may_change_ : plan::Refusal{};
}

SubplanRecipe SubplanRecipes::of(plan::Layer layer, Plan *root,
                                 const plan::FingerprintOptions &options) {
  const plan::Fingerprint fingerprint = fingerprinter_.of(root, options);
  if (fingerprint.refusal) return {fingerprint.refusal};

  Inspection inspection;
  inspection.expression(pg::as<Node>(fingerprint.bound_params));
  inspection.expression(pg::as<Node>(fingerprint.expressions));
  for (const Oid relation : pg::oids(fingerprint.relations)) inspection.leaf(relation);
  for (const Oid index : pg::oids(fingerprint.indexes)) inspection.index(index);
  for (const auto *param : pg::each<Param>(fingerprint.outside_params))
    inspection.stored_type(param->paramtype);

  const auto store_column = [&](int number) {
    auto *value = pg::as<Node>(pg::nth<TargetEntry>(root->targetlist, number - 1)->expr);
    inspection.stored_type(exprType(value));
    if (has_private_state(value) && DO_AGGSPLIT_SKIPFINAL(pg::as<Aggref>(value)->aggsplit))
      inspection.refuse({"a partial array_agg() depends on the client's encoding"});
  };
  if (options.columns)
    for (const AttrNumber number : *options.columns) store_column(number);
  else
    for (int number = 1; number <= list_length(root->targetlist); number++) store_column(number);

  if (const plan::Refusal refusal = inspection.refusal()) return {refusal};
  if (const plan::Refusal refusal = check_settings(fingerprint.expressions)) return {refusal};
  return {.recipe = Recipe::make(planning_, layer, Admission::by_benefit, fingerprint.bytes,
                                 inspection, fingerprint.outside_params),
          .partial = fingerprint.partial};
}

}  // namespace ptrc::reuse
