// What is left of a plan once the entries that are in the pool have done their part.
#include "pg/jit.h"
#include "pg/settings.h"
#include "plan/walk.h"
#include "reuse/join/node.h"
#include "reuse/maybe_cache.h"
#include "reuse/subresult/subresult.h"

namespace ptrc::reuse::subresult {
namespace {

class Forecast {
 public:
  explicit Forecast(const QueryDesc *query) : query_(query) { visit(query->plannedstmt->planTree); }

  Cost saved() const { return saved_; }
  bool needs_workers() const { return busy_gathers_ > 0; }

 private:
  // The node itself decides when it runs, by which time the entry may have gone.
  bool likely_to_hit(const Recipe &recipe) const {
    rows::Buffer key;
    if (recipe.inputs != NIL || recipe.build_key(key, query_->params, nullptr)) return false;
    store::Entry *entry = store::find({recipe.layer, key.data(), key.size()}, CurrentMemoryContext);
    if (entry == nullptr) return false;
    const auto seen =
        pg::make_array<versions::Dependency>(versions::dependency_count(recipe.relations.size()));
    const bool valid = !versions::observe(query_->snapshot, recipe.stamp, recipe.relations, seen) &&
                       std::ranges::equal(seen, entry->versions());
    entry->release();
    return valid;
  }

  void visit(Plan *plan) {
    if (is_maybe_cache(plan) && !refusal_of(plan) && likely_to_hit(recipe_of(plan))) {
      saved_ += plan->total_cost;
      return;
    }
    visit_subplans(plan);
    for (const join::Candidate &candidate : join::candidates_of(plan))
      if (likely_to_hit(candidate.recipe)) return visit_hit(plan->lefttree, candidate);
    if (IsA(plan, Gather) || IsA(plan, GatherMerge)) return visit_gathered(plan->lefttree);
    plan::each_child(plan, [&](Plan *&child) { visit(child); });
  }

  void visit_subplans(Plan *plan) {
    plan::each_subplan_id(plan, [&](int id) {
      Plan *root = plan::subplan(query_->plannedstmt, id);
      if (root == nullptr || bms_is_member(id, seen_)) return;
      seen_ = bms_add_member(seen_, id);
      visit(root);
    });
  }

  void visit_hit(Plan *hash_join, const join::Candidate &candidate) {
    saved_ += join::input_of(pg::as<HashJoin>(hash_join), candidate.side)->total_cost;
    gather_is_idle_ |= !candidate.needs_workers;
    visit_subplans(hash_join);
    visit(join::input_of(pg::as<HashJoin>(hash_join), join::opposite(candidate.side)));
  }

  void visit_gathered(Plan *child) {
    const bool outer = std::exchange(gather_is_idle_, false);
    visit(child);
    if (!std::exchange(gather_is_idle_, outer)) busy_gathers_++;
  }

  const QueryDesc *query_;
  Bitmapset *seen_ = nullptr;  // subplans, so that none is counted twice
  Cost saved_ = 0;
  int busy_gathers_ = 0;
  bool gather_is_idle_ = false;  // the one above the node being visited
};

}  // namespace

void plan_for_hits(QueryDesc *query) {
  PlannedStmt *statement = query->plannedstmt;
  if (!settings::subresult_cache_enabled || IsParallelWorker()) return;
  if (statement->jitFlags == 0 && !statement->parallelModeNeeded) return;
  const Forecast forecast(query);
  if (forecast.saved() == 0) return;
  // The plan may be saved, and its next run may miss.
  query->plannedstmt = pg::make<PlannedStmt>(*statement);
  query->plannedstmt->jitFlags =
      pg::jit_flags_for(statement->jitFlags, statement->planTree->total_cost - forecast.saved());
  query->plannedstmt->parallelModeNeeded &= forecast.needs_workers();
}

}  // namespace ptrc::reuse::subresult
