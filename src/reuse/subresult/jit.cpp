#include "pg/jit.h"

#include "pg/settings.h"
#include "plan/walk.h"
#include "reuse/join/node.h"
#include "reuse/maybe_cache.h"
#include "reuse/subresult/subresult.h"

namespace ptrc::reuse::subresult {
namespace {

// A forecast only: the node decides when it runs, under the statement's snapshot.
bool likely_to_hit(const Recipe &recipe, ParamListInfo params) {
  rows::Buffer key;
  if (recipe.inputs != NIL || recipe.build_key(key, params, nullptr)) return false;
  store::Entry *entry = store::find({recipe.layer, key.data(), key.size()}, CurrentMemoryContext);
  if (entry == nullptr) return false;
  const bool valid = versions::are_latest(entry->versions());
  entry->release();
  return valid;
}

// Adds up the work that entries replace, following subplans so that none is counted twice.
class Savings {
 public:
  explicit Savings(const QueryDesc *query)
      : statement_(query->plannedstmt), params_(query->params) {}

  Cost below(Plan *plan) {
    if (is_maybe_cache(plan) && !refusal_of(plan) && likely_to_hit(recipe_of(plan), params_))
      return plan->total_cost;
    Cost saved = 0;
    for (const join::Candidate &candidate : join::candidates_of(plan)) {
      if (!likely_to_hit(candidate.recipe, params_)) continue;
      const auto *hash_join = pg::as<HashJoin>(plan->lefttree);
      return join::input_of(hash_join, candidate.side)->total_cost +
             below(join::input_of(hash_join, join::opposite(candidate.side)));
    }
    plan::each_subplan_id(plan, [&](int id) {
      if (bms_is_member(id, seen_) || plan::subplan(statement_, id) == nullptr) return;
      seen_ = bms_add_member(seen_, id);
      saved += below(plan::subplan(statement_, id));
    });
    plan::each_child(plan, [&](Plan *&child) { saved += below(child); });
    return saved;
  }

 private:
  PlannedStmt *statement_;
  ParamListInfo params_;
  Bitmapset *seen_ = nullptr;
};

}  // namespace

void reconsider_jit(QueryDesc *query) {
  PlannedStmt *statement = query->plannedstmt;
  if (statement->jitFlags == 0 || !settings::subresult_cache_enabled || IsParallelWorker()) return;
  const Cost saved = Savings(query).below(statement->planTree);
  if (saved == 0) return;
  // The plan may be saved, and its next run may miss.
  query->plannedstmt = pg::make<PlannedStmt>(*statement);
  query->plannedstmt->jitFlags =
      pg::jit_flags_for(statement->jitFlags, statement->planTree->total_cost - saved);
}

}  // namespace ptrc::reuse::subresult
