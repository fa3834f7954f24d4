#include "reuse/partition/partition.h"

#include "pg/settings.h"
#include "plan/walk.h"
#include "reuse/maybe_cache.h"
#include "reuse/partition/cache_node.h"
#include "reuse/partition/gate.h"
#include "reuse/partition/paths.h"
#include "reuse/partition/source.h"
#include "reuse/partition/turns.h"
#include "reuse/partition/wiring.h"

namespace ptrc::reuse::partition {
namespace {

using pg::as;

constexpr plan::Layer kLayer = plan::Layer::partition;

create_upper_paths_hook_type next_upper_paths = nullptr;

const char *operator_name(const char *table) {
  return psprintf("Aggregate on %s", quote_identifier(table));
}

// The planner has not yet marked its cheapest path, but keeps them in order of cost.
bool reads_index_ends(const RelOptInfo *grouped) {
  return IsA(linitial(grouped->pathlist), MinMaxAggPath);
}

// The cache computes every group before it returns the first.
bool stops_early(const Grouping &grouping) {
  constexpr double kSmallShare = 0.01;
  const double limit = grouping.root->tuple_fraction;
  if (limit < 1 || settings::min_execution_time <= 0) return false;
  const Cost whole = pg::nth<Path>(grouping.output->pathlist, 0)->total_cost;
  for (const auto *path : pg::each<Path>(grouping.output->pathlist)) {
    const Cost run = (path->total_cost - path->startup_cost) * std::min(1.0, limit / path->rows);
    if (path->startup_cost + run < kSmallShare * whole &&
        pathkeys_contained_in(grouping.root->sort_pathkeys, path->pathkeys))
      return true;
  }
  return false;
}

plan::Refusal take_over(const Planning &planning, const Grouping &grouping) {
  if (!settings::partition_cache_enabled) return {"ptrc.partition_cache_enabled is off"};
  if (planning.refusal) return planning.refusal;
  if (reads_index_ends(grouping.output)) return {"min() and max() are read from an index"};
  if (stops_early(grouping)) return {"the LIMIT needs only the first few groups of an index"};
  const Analysis analysis = analyze(planning, grouping);
  if (!analysis.refusal) replace_paths(grouping, analysis);
  return analysis.refusal;
}

void consider_grouping(const Grouping &grouping) {
  const Planning *planning = current_planning();
  if (planning == nullptr || !(settings::partition_cache_enabled || plan::reporting()) ||
      IS_OTHER_REL(grouping.input) || IS_DUMMY_REL(grouping.input))
    return;
  const Oid table = first_partitioned_table(grouping.root);
  if (table == InvalidOid) return;
  const plan::Refusal refusal = take_over(*planning, grouping);
  if (!refusal) return;
  planning->partition_refusal = refusal;
  if (plan::reporting()) plan::report(kLayer, operator_name(get_rel_name(table)), refusal);
}

void add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
                     RelOptInfo *output, void *extra) {
  if (next_upper_paths != nullptr) next_upper_paths(root, stage, input, output, extra);
  if (stage == UPPERREL_GROUP_AGG)
    consider_grouping({root, input, output, static_cast<GroupPathExtraData *>(extra)});
}

// The columns were those of the query while the planner matched them. EXPLAIN needs the child's.
void refer_to_child(CustomScan *cache) {
  for (auto *column : pg::each<TargetEntry>(cache->custom_scan_tlist))
    column->expr = as<Expr>(makeVarFromTargetEntry(OUTER_VAR, column));
}

const char *remark_on(const Blueprint &blueprint) {
  const int count = list_length(blueprint.units);
  return psprintf(
      "%s of %d partition%s%s", blueprint.is_partial ? "partial aggregates" : "whole groups", count,
      count == 1 ? "" : "s", blueprint.slicing ? ", reused inside a partition too" : "");
}

void complete(const Planning &planning, PlannedStmt *statement, plan::Splicer &splicer,
              CustomScan *cache) {
  Blueprint blueprint = Blueprint::from_list(cache->custom_private);
  refer_to_child(cache);
  blueprint.refusal = check_statement(planning, statement);
  if (!blueprint.refusal) blueprint.refusal = wire(statement, splicer, cache, blueprint);
  cache->custom_private = blueprint.to_list();

  if (!plan::reporting()) return;
  if (blueprint.refusal)
    plan::report(kLayer, operator_name(blueprint.table), blueprint.refusal);
  else
    plan::report_cached(kLayer, operator_name(blueprint.table), remark_on(blueprint));
}

// Puts the reason where EXPLAIN shows it: on the topmost aggregate that no worker runs.
bool show_refusal(plan::Splicer &splicer, Plan *&plan, plan::Refusal refusal) {
  if (IsA(plan, Agg) || IsA(plan, Group)) {
    plan = &make_bypass(splicer, plan, kLayer, refusal)->scan.plan;
    return true;
  }
  bool shown = false;
  if (!IsA(plan, Gather) && !IsA(plan, GatherMerge))
    plan::each_child(plan,
                     [&](Plan *&child) { shown = shown || show_refusal(splicer, child, refusal); });
  return shown;
}

bool changed_lately(const Blueprint &blueprint, TimestampTz since) {
  for (const auto *unit : pg::each<List>(blueprint.units))
    for (const Oid leaf : pg::oids(Unit::leaves_in(unit)))
      if (versions::last_change(leaf) > since) return true;
  return false;
}

}  // namespace

void init() {
  RegisterCustomScanMethods(&cache_node_methods);
  register_gate();
  register_turns();
  next_upper_paths = std::exchange(create_upper_paths_hook, add_upper_paths);
}

void place(const Planning &planning, PlannedStmt *statement) {
  if (!settings::partition_cache_enabled) return;
  pg::Vector<CustomScan *> caches;
  plan::each_node(statement, [&](Plan *plan) {
    if (is_cache_node(plan)) caches.push_back(as<CustomScan>(plan));
  });
  plan::Splicer splicer(statement);
  for (CustomScan *cache : caches) complete(planning, statement, splicer, cache);
  if (caches.empty() && planning.partition_refusal)
    show_refusal(splicer, statement->planTree, planning.partition_refusal);
}

plan::Refusal prefers_partitions(PlannedStmt *statement) {
  if (!settings::partition_cache_enabled) return {};
  const TimestampTz since = TimestampTzPlusMilliseconds(
      GetCurrentTimestamp(), -int64{settings::partition_cache_last_version_interval});
  bool is_busy = false;
  plan::each_node(statement, [&](Plan *plan) {
    if (is_busy || !is_cache_node(plan)) return;
    const Blueprint blueprint = Blueprint::from_list(as<CustomScan>(plan)->custom_private);
    is_busy = !blueprint.refusal && changed_lately(blueprint, since);
  });
  if (!is_busy) return {};
  return {"stored by partition: one changed within ptrc.partition_cache_last_version_interval"};
}

}  // namespace ptrc::reuse::partition
