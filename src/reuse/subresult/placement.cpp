// Maybe Cache goes where the work is large and the output small: above aggregates, top-N sorts,
// CTEs, uncorrelated subqueries, and the selective scans and joins that feed a join.
//
// Parents are fingerprinted before their children are changed, and a subplan after all that use it,
// so every fingerprint is of the plan as the planner left it.
#include "reuse/join/placement.h"
#include "pg/settings.h"
#include "plan/walk.h"
#include "reuse/maybe_cache.h"
#include "reuse/subresult/aggregate.h"
#include "reuse/subresult/cte_replay.h"
#include "reuse/subresult/subresult.h"

namespace ptrc::reuse::subresult {
namespace {

using pg::as;
using plan::Refusal;

// Each fingerprint covers all that is below it, so without a limit a deep plan would take quadratic
// time.
constexpr int most_candidates = 200;

enum class Kind : uint8 { none, aggregate, subplan, join_input };

bool is_selective(const Plan *plan) {
  switch (nodeTag(plan)) {
    case T_IndexScan:
      return plan->qual != NIL || as<IndexScan>(plan)->indexqual != NIL;
    case T_IndexOnlyScan:
      return plan->qual != NIL || as<IndexOnlyScan>(plan)->indexqual != NIL;
    case T_SeqScan:
      return plan->qual != NIL;
    case T_BitmapHeapScan:
    case T_Gather:
    case T_GatherMerge:
      return true;
    case T_Append: {
      const List *children = as<Append>(plan)->appendplans;
      return children != NIL && is_selective(pg::nth<Plan>(children, 0));
    }
    default:
      return plan::is_join(plan);
  }
}

bool is_aggregate(const Plan *plan) {
  return IsA(plan, Agg) || IsA(plan, Group) || IsA(plan, Unique) || IsA(plan, SetOp) ||
         (IsA(plan, Limit) && (IsA(plan->lefttree, Sort) || IsA(plan->lefttree, GatherMerge)));
}

Kind kind_of(const Plan *plan, const Position &position) {
  if (plan::is_wrapper(plan) || IsA(plan, Material) || IsA(plan, Hash)) return Kind::none;
  if (IsA(plan, Result) && plan->lefttree == nullptr) return Kind::none;
  if (position.subplan_root) return Kind::subplan;
  if (is_aggregate(plan)) return Kind::aggregate;
  return position.feeds_join && is_selective(plan) ? Kind::join_input : Kind::none;
}

Refusal check_position(const Position &position) {
  if (position.whole_result) return {"it is the whole result, which is for the result cache"};
  if (position.rescanned) return {"it runs again for each row of the query around it"};
  if (position.marked) return {"a merge join reads its rows more than once"};
  return {};
}

Refusal check_benefit(const Plan *plan, Kind kind) {
  if (const Refusal cheap = check_cost(plan)) return cheap;
  if (const Refusal large = check_size(plan->plan_rows * plan->plan_width)) return large;
  const double least_ratio = kind == Kind::join_input ? 10 : 2;
  if (settings::min_execution_time > 0 &&
      plan->total_cost < plan->plan_rows * cpu_tuple_cost * least_ratio)
    return {"its rows are too many for the work that they take"};
  return {};
}

// Rows that are locked or changed may be fetched again, outside the snapshot. Other extensions'
// nodes may count on what their children are.
bool may_enter(const Plan *plan) {
  if (IsA(plan, ModifyTable)) return as<ModifyTable>(plan)->operation == CMD_INSERT;
  if (IsA(plan, CustomScan)) return plan::is_wrapper(plan);
  return !IsA(plan, LockRows) && !IsA(plan, ForeignScan) && !IsA(plan, BitmapHeapScan);
}

// An INSERT insists that its input shows a NULL constant for each dropped or generated column.
void show_nulls_to_insert(Plan *plan) {
  if (!IsA(plan, ModifyTable) || !plan::is_wrapper(plan->lefttree)) return;
  const List *sources = plan::unwrap(plan->lefttree)->targetlist;
  for (auto *column : pg::each<TargetEntry>(plan->lefttree->targetlist)) {
    Expr *source = pg::nth<TargetEntry>(sources, column->resno - 1)->expr;
    if (IsA(source, Const) && as<Const>(source)->constisnull) column->expr = source;
  }
}

class Placer {
 public:
  Placer(const Planning &planning, PlannedStmt *statement)
      : statement_(statement),
        recipes_(planning, statement),
        splicer_(statement),
        subplans_(pg::make_array<std::optional<Position>>(list_length(statement->subplans))) {}

  void place() {
    visit(statement_->planTree, Position::of_statement());
    // A subplan is numbered after those that it uses.
    for (int id = list_length(statement_->subplans); id > 0; id--) {
      Plan *&root = plan::subplan(statement_, id);
      if (root != nullptr && subplans_[id - 1]) visit(root, *subplans_[id - 1]);
    }
    place_cte_replays(statement_, splicer_);
    if (statement_->resultRelations != NIL)
      plan::each_node(statement_, [](Plan *plan) { show_nulls_to_insert(plan); });
  }

 private:
  void visit(Plan *&slot, const Position &position) {
    CHECK_FOR_INTERRUPTS();
    Plan *const plan = slot;
    if (!may_enter(plan)) {
      plan::each_node(plan, [&](Plan *below) { note_subplans(below, position); });
      if (IsA(plan, BitmapHeapScan)) cache(slot, position);
      return;
    }
    note_subplans(plan, position);
    Plan **const inner_slot = cache(slot, position);
    Plan *const node = *inner_slot;
    const join::BySide<bool> tabled =
        IsA(node, HashJoin) ? cache_join(*inner_slot, position) : join::BySide<bool>{};

    plan::each_child(node, [&](Plan *&child) {
      Position below = position.of_child(plan, child);
      // The join's table already holds these rows.
      if (tabled[child == node->lefttree ? join::Side::outer : join::Side::inner])
        below.feeds_join = false;
      visit(child, below);
    });
  }

  void note_subplans(Plan *plan, const Position &position) {
    if (subplans_.empty()) return;
    const auto note = [&](const SubPlan *subplan, bool is_init_plan) {
      const Plan *root = plan::subplan(statement_, subplan->plan_id);
      if (root == nullptr) return;
      std::optional<Position> &known = subplans_[subplan->plan_id - 1];
      const bool in_workers = known && known->in_workers;
      known = position.of_subplan(subplan, root, is_init_plan);
      known->in_workers |= in_workers;
    };
    for (const auto *init_plan : pg::each<SubPlan>(plan->initPlan)) note(init_plan, true);
    plan::each_expression(plan, [&](Node *expression) {
      pg::each_node(expression, [&](Node *node) {
        if (IsA(node, SubPlan)) note(as<SubPlan>(node), false);
      });
    });
  }

  // Returns where the node, or the part of it that has its children, is now.
  Plan **cache(Plan *&slot, const Position &position) {
    Plan *const plan = slot;
    const Kind kind = kind_of(plan, position);
    if (kind == Kind::none) return &slot;

    Plan **placed = IsA(plan, Agg) ? cache_groups(slot, kind, position) : nullptr;
    Refusal refusal;
    if (placed == nullptr) {
      Plan *cached = position.link == EXISTS_SUBLINK ? first_row_of(plan) : plan;
      refusal = check_position(position);
      if (!refusal) refusal = wrap(cached, kind, position);
      if (!refusal) slot = cached;
      placed = &slot;
      while (*placed != plan) placed = &(*placed)->lefttree;
    }
    if (plan::reporting()) plan::report(plan::Layer::subresult, label(plan, kind), refusal);
    return placed;
  }

  // EXISTS never reads to the end, but its one row is the whole of this plan's output.
  Plan *first_row_of(Plan *plan) {
    Limit *limit = makeNode(Limit);
    const CustomScan *pattern = splicer_.wrap(plan, nullptr);
    limit->plan = pattern->scan.plan;
    limit->plan.type = T_Limit;
    limit->plan.targetlist = pattern->custom_scan_tlist;
    limit->plan.plan_rows = 1;
    limit->limitOption = LIMIT_OPTION_COUNT;
    limit->limitCount = as<Node>(makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(1),
                                           false, FLOAT8PASSBYVAL));
    return &limit->plan;
  }

  // Caches an aggregate's groups as they are before its HAVING and its arithmetic. Null if not.
  Plan **cache_groups(Plan *&slot, Kind kind, Position position) {
    auto *aggregate = as<Agg>(slot);
    if (aggregate->plan.qual != NIL) position.whole_result = false;
    if (check_position(position) || check_cost(slot)) return nullptr;
    const std::optional<SplitAggregate> parts = split(aggregate);
    if (!parts) return nullptr;

    // No outer query adds to a CTE's expressions, and its scans can replay only finished rows.
    Plan *groups = &parts->groups->plan;
    const bool computes = parts->qual != NIL || !as_reordering(parts->targetlist, groups);
    if (computes && position.link == CTE_SUBLINK && is_worth_replaying(slot) &&
        !wrap(slot, kind, position))
      return &slot->lefttree;

    // Only the groups that pass the filter may fit.
    const double bytes = groups->plan_rows * groups->plan_width;
    if (parts->qual != NIL && bytes > settings::subresult_cache_max_bytes / 2) return nullptr;
    if (wrap(groups, kind, position)) return nullptr;
    slot = reassemble(statement_, splicer_, aggregate, *parts, groups);
    return &groups->lefttree;
  }

  Refusal wrap(Plan *&slot, Kind kind, const Position &position) {
    if (const Refusal refusal = check_benefit(slot, kind)) return refusal;
    if (const Refusal refusal = count_candidate()) return refusal;
    const SubplanRecipe found = recipes_.of(plan::Layer::subresult, slot);
    if (found.refusal) return found.refusal;
    if (found.partial) return {"each parallel process computes only a share of its rows"};
    if (found.recipe.inputs != NIL) return {"it depends on a value from the query around it"};
    slot = &make_maybe_cache(splicer_, slot, found.recipe, {.below_gather = position.in_workers})
                ->scan.plan;
    return {};
  }

  join::BySide<bool> cache_join(Plan *&slot, const Position &position) {
    if (count_candidate()) return {};
    auto *hash_join = as<HashJoin>(slot);
    const auto candidates = join::choose_inputs(statement_, recipes_, hash_join, position);
    if (candidates.empty()) return {};
    slot = &join::make_node(splicer_, hash_join, candidates, position.gather != nullptr)->scan.plan;
    join::BySide<bool> tabled;
    for (const join::Candidate &candidate : candidates) tabled[candidate.side] = true;
    return tabled;
  }

  Refusal count_candidate() {
    return {++candidates_ > most_candidates ? "the statement has too many other candidates"
                                            : nullptr};
  }

  const char *label(const Plan *plan, Kind kind) const {
    const char *name = plan::describe(statement_, plan);
    return kind == Kind::subplan ? psprintf("%s (subquery or CTE)", name) : name;
  }

  PlannedStmt *statement_;
  SubplanRecipes recipes_;
  plan::Splicer splicer_;
  std::span<std::optional<Position>> subplans_;  // by plan_id, for those that are used
  int candidates_ = 0;
};

}  // namespace

void init() {
  join::register_node();
  register_cte_replay();
}

void place(const Planning &planning, PlannedStmt *statement) {
  Refusal refusal{settings::subresult_cache_enabled ? nullptr
                                                    : "ptrc.subresult_cache_enabled is off"};
  if (!refusal) refusal = check_statement(planning, statement);
  if (refusal)
    plan::report(plan::Layer::subresult, "statement", refusal);
  else
    Placer(planning, statement).place();
}

}  // namespace ptrc::reuse::subresult
