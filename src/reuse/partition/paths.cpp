#include "reuse/partition/paths.h"

#include "reuse/partition/cache_node.h"

namespace ptrc::reuse::partition {
namespace {

using pg::as;

Plan *plan_cache(PlannerInfo *root, RelOptInfo * /*relation*/, CustomPath *path, List *target_list,
                 List * /*clauses*/, List *children) {
  CustomScan *node = makeNode(CustomScan);
  auto *child = pg::nth<Plan>(children, 0);
  node->scan.plan.targetlist = target_list;
  node->scan.plan.lefttree = child;
  node->custom_scan_tlist = pg::copy(child->targetlist);
  node->custom_private = path->custom_private;
  node->methods = &cache_node_methods;
  if (!Blueprint::from_list(path->custom_private).is_partial)
    node->scan.plan.qual = pg::copy(castNode(List, root->parse->havingQual));
  return &node->scan.plan;
}

const CustomPathMethods cache_path_methods = {"Partition Cache", plan_cache, nullptr};

class PathBuilder {
 public:
  PathBuilder(const Grouping &grouping, const Analysis &analysis)
      : root_(grouping.root),
        input_(grouping.input),
        output_(grouping.output),
        having_(castNode(List, grouping.extra->havingQual)),
        compared_(pg::compared_group_clause(root_)),
        analysis_(analysis),
        stored_(stored_target()) {}

  // Finalize Aggregate, Partition Cache, perhaps Gather, Partial Aggregate.
  Path *combining() const {
    Path *below = partial_aggregate(input_->cheapest_total_path);
    if (output_->consider_parallel && input_->partial_pathlist != NIL) {
      Path *share = partial_aggregate(pg::nth<Path>(input_->partial_pathlist, 0));
      double rows = share->rows * share->parallel_workers;
      Path *gather = &create_gather_path(root_, output_, share, stored_, nullptr, &rows)->path;
      if (gather->total_cost < below->total_cost) below = gather;
    }
    return &aggregate(cache(below, stored_), AGGSPLIT_FINAL_DESERIAL, output_->reltarget, having_)
                ->path;
  }

  // Partition Cache, which applies HAVING, above a complete aggregate.
  Path *complete() const {
    Path *best = nullptr;
    for (auto *path : pg::each<Path>(output_->pathlist))
      if (IsA(path, AggPath) && as<AggPath>(path)->aggsplit == AGGSPLIT_SIMPLE &&
          (best == nullptr || path->total_cost < best->total_cost))
        best = path;
    if (best == nullptr)
      return cache(&aggregate(input_->cheapest_total_path, AGGSPLIT_SIMPLE, stored_, NIL)->path,
                   output_->reltarget);
    auto *changed = pg::make<AggPath>(*as<AggPath>(best));
    changed->path.pathtarget = stored_;
    changed->qual = NIL;
    return cache(&changed->path, output_->reltarget);
  }

 private:
  PathTarget *stored_target() const {
    PathTarget *target = copy_pathtarget(analysis_.stored);
    for (int i = 0; analysis_.blueprint.is_partial && i < list_length(target->exprs); i++) {
      void *&column = lfirst(list_nth_cell(target->exprs, i));
      if (!IsA(column, Aggref)) continue;
      column = pg::make<Aggref>(*as<Aggref>(column));
      mark_partial_aggref(as<Aggref>(column), AGGSPLIT_INITIAL_SERIAL);
    }
    return set_pathtarget_cost_width(root_, target);
  }

  AggStrategy strategy(AggSplit split) const {
    if (root_->parse->groupClause == NIL) return AGG_PLAIN;
    const bool can_hash = compared_ != NIL && grouping_is_hashable(compared_) &&
                          (split != AGGSPLIT_SIMPLE || root_->numOrderedAggs == 0);
    const bool prefers_sort =
        !enable_hashagg && root_->group_pathkeys != NIL && grouping_is_sortable(compared_);
    return can_hash && !prefers_sort ? AGG_HASHED : AGG_SORTED;
  }

  AggPath *aggregate(Path *input, AggSplit split, PathTarget *target, List *filter) const {
    AggClauseCosts costs{};
    get_agg_clause_costs(root_, split, &costs);
    const AggStrategy chosen = strategy(split);
    if (chosen == AGG_SORTED && root_->group_pathkeys != NIL)
      input = &create_sort_path(root_, output_, input, root_->group_pathkeys, -1)->path;
    return create_agg_path(root_, output_, input, target, chosen, split, compared_, filter, &costs,
                           std::min(analysis_.groups, clamp_row_est(input->rows)));
  }

  // Its hash table mostly holds one unit at a time.
  Path *partial_aggregate(Path *input) const {
    AggPath *path = aggregate(input, AGGSPLIT_INITIAL_SERIAL, stored_, NIL);
    path->numGroups = std::min(path->numGroups, analysis_.groups_per_unit);
    return &path->path;
  }

  // Only the leader can use the pool, so the path is not parallel-safe.
  Path *cache(Path *below, PathTarget *target) const {
    CustomPath *path = makeNode(CustomPath);
    path->path.pathtype = T_CustomScan;
    path->path.parent = output_;
    path->path.pathtarget = target;
    pg::copy_estimates(&path->path, below);
    path->path.startup_cost = below->total_cost;
    path->custom_paths = lappend(NIL, below);
    path->custom_private = analysis_.blueprint.to_list();
    path->methods = &cache_path_methods;
    return &path->path;
  }

  PlannerInfo *root_;
  RelOptInfo *input_;
  RelOptInfo *output_;
  List *having_;
  List *compared_;
  const Analysis &analysis_;
  PathTarget *stored_;
};

}  // namespace

void replace_paths(const Grouping &grouping, const Analysis &analysis) {
  const PathBuilder builder(grouping, analysis);
  Path *path = analysis.blueprint.is_partial ? builder.combining() : builder.complete();
  grouping.output->pathlist = lappend(NIL, path);
  grouping.output->partial_pathlist = NIL;
}

}  // namespace ptrc::reuse::partition
