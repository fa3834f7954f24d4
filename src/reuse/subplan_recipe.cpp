#include "reuse/subplan_recipe.h"

#include "pg/settings.h"
#include "reuse/aggregate_state.h"

namespace ptrc::reuse {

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
  // The rest of the statement runs between one row and the next. A setting that it changed and put
  // back would leave an entry with rows that its key does not stand for.
  const plan::Purity purity = judge_.of_expression(pg::as<Node>(fingerprint.expressions));
  if (purity.refusal) return {purity.refusal};
  return {.recipe = Recipe::make(planning_, layer, Admission::by_benefit, fingerprint.bytes,
                                 inspection, fingerprint.outside_params),
          .partial = fingerprint.partial};
}

}  // namespace ptrc::reuse
