#include "partial/eligibility.h"

#include "pg/settings.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/nbtree.h"
}
#pragma GCC visibility pop

namespace ptrc::partial {
namespace {

using pg::as;

// Whether values of the type are equal only if they are the same bytes.
bool equality_is_binary(Oid type, Oid collation) {
  const TypeCacheEntry *entry = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY);
  if (!OidIsValid(entry->btree_opf)) return false;
  const Oid input = entry->btree_opintype;
  const Oid function = get_opfamily_proc(entry->btree_opf, input, input, BTEQUALIMAGE_PROC);
  if (!OidIsValid(function) || (type_is_collatable(type) && !OidIsValid(collation))) return false;
  return DatumGetBool(OidFunctionCall1Coll(function, collation, ObjectIdGetDatum(input)));
}

Forecast rounded(const plan::KeyEstimate &key) {
  return {std::round(key.calls), std::round(key.distinct)};
}

Consumer consumer_testing(void *test, plan::PurityJudge &judge) {
  return judge.of_expression(as<Node>(test)).refusal ? Consumer::reads_all
                                                     : Consumer::stops_at_match;
}

}  // namespace

plan::Refusal check_statement(const PlannedStmt *statement, bool explained) {
  if (!settings::partial_result_cache_enabled) return {"ptrc.partial_result_cache_enabled is off"};
  const double cost = statement->planTree->total_cost;
  const double threshold = settings::partial_result_cache_cost_threshold;
  if (cost > threshold) return {};
  if (!explained) return {"too cheap"};
  return {
      psprintf("statement cost %.0f does not exceed the cost threshold of %.0f", cost, threshold)};
}

std::optional<Forecast> forecast_of(const plan::KeyEstimate &key) {
  if (!key.known) return {};
  return rounded(key);
}

// Without statistics for all of the key, those for a part of it may still rule a cache out.
plan::Refusal check_hit_rate(const plan::KeyEstimate &key) {
  if (!key.known && key.distinct <= 1) return {};
  const Percent rate = rounded(key).hit_rate();
  const int low = settings::partial_result_cache_low_hit_rate;
  if (rate >= low) return {};
  return {psprintf("estimated hit rate %d%% is below %d%%", static_cast<int>(rate), low)};
}

plan::Refusal check_memoize(const Memoize *memoize) {
  int position = 0;
  for (auto *key : pg::each<Node>(memoize->param_exprs)) {
    const Oid collation = memoize->collations[position++];
    const Oid type = exprType(key);
    while (IsA(key, RelabelType)) key = as<Node>(as<RelabelType>(key)->arg);
    if (!IsA(key, Param)) return {"Memoize already caches it, by an expression"};
    if (!memoize->binary_mode && !equality_is_binary(type, collation))
      return {"Memoize already caches it, by an equality that matches more keys"};
  }
  return {};
}

Consumer consumer_of(const SubPlan *call, plan::PurityJudge &judge) {
  const SubLinkType kind = call->subLinkType;
  if (kind != EXISTS_SUBLINK && kind != ANY_SUBLINK && kind != ALL_SUBLINK)
    return Consumer::reads_all;
  return consumer_testing(call->testexpr, judge);
}

Consumer consumer_of(const NestLoop *loop, plan::PurityJudge &judge) {
  const Join &join = loop->join;
  if (join.jointype != JOIN_SEMI && join.jointype != JOIN_ANTI && !join.inner_unique)
    return Consumer::reads_all;
  return consumer_testing(join.joinqual, judge);
}

}  // namespace ptrc::partial
