#include "reuse/partition/wiring.h"

#include "pg/planner.h"
#include "plan/walk.h"
#include "reuse/partition/gate.h"
#include "reuse/partition/narrowing.h"
#include "reuse/partition/turns.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/pg_operator.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

using pg::as;

bool is_gather(const Plan *plan) { return IsA(plan, Gather) || IsA(plan, GatherMerge); }

// Nodes with one input, each row of which they return.
bool passes_rows(const Plan *plan) {
  return is_gather(plan) || IsA(plan, Sort) || IsA(plan, IncrementalSort) || IsA(plan, Hash) ||
         IsA(plan, Material) || IsA(plan, Memoize) || IsA(plan, Result);
}

AttrNumber last_column(const Plan *plan) {
  return static_cast<AttrNumber>(list_length(plan->targetlist));
}

void add_column(Plan *plan, void *value) {
  const auto number = static_cast<AttrNumber>(last_column(plan) + 1);
  plan->targetlist = lappend(list_copy(plan->targetlist),
                             makeTargetEntry(as<Expr>(value), number, nullptr, false));
}

void pass_unit_up(Plan *plan, const Plan *child) {
  const int side = child == plan->righttree ? INNER_VAR : OUTER_VAR;
  add_column(plan, makeVar(side, last_column(child), INT4OID, -1, InvalidOid, 0));
}

template <typename T>
void extend(T *&items, int count, std::type_identity_t<T> item) {
  const std::span<T> longer = pg::make_array<T>(count + 1);
  std::copy_n(items, count, longer.begin());
  longer[count] = item;
  items = longer.data();
}

void sort_by_unit_too(Sort *sort) {
  extend(sort->sortColIdx, sort->numCols, last_column(&sort->plan));
  extend(sort->sortOperators, sort->numCols, Int4LessOperator);
  extend(sort->collations, sort->numCols, InvalidOid);
  extend(sort->nullsFirst, sort->numCols, false);
  sort->numCols++;
}

void group_by_unit_too(Agg *aggregate) {
  Plan *input = aggregate->plan.lefttree;
  if (aggregate->aggstrategy == AGG_SORTED && IsA(input, Sort)) {
    sort_by_unit_too(as<Sort>(input));
  } else if (aggregate->aggstrategy != AGG_HASHED) {
    // There is no GROUP BY, or its items are constant.
    aggregate->aggstrategy = AGG_HASHED;
    aggregate->numCols = 0;
  }
  extend(aggregate->grpColIdx, aggregate->numCols, last_column(input));
  extend(aggregate->grpOperators, aggregate->numCols, Int4EqualOperator);
  extend(aggregate->grpCollations, aggregate->numCols, InvalidOid);
  aggregate->numCols++;
  aggregate->numGroups = std::max(aggregate->numGroups, 1L);
}

class Wiring {
 public:
  Wiring(PlannedStmt *statement, plan::Splicer &splicer, Blueprint &blueprint)
      : statement_(statement), splicer_(splicer), blueprint_(blueprint) {
    int unit = 0;
    for (const auto *list : pg::each<List>(blueprint.units)) {
      int position = 0;
      for (const Oid leaf : pg::oids(Unit::leaves_in(list)))
        leaves_.push_back({leaf, list_nth_oid(Unit::indexes_in(list), position++), unit});
      unit++;
    }
    std::ranges::sort(leaves_, {}, &Leaf::oid);
  }

  plan::Refusal run(Plan *cache) {
    const bool is_parallel = is_gather(cache->lefttree);
    Plan *&aggregate = is_parallel ? cache->lefttree->lefttree : cache->lefttree;
    if (const plan::Refusal refusal = check(castNode(Agg, aggregate)->plan.lefttree))
      return refusal;

    blueprint_.parameter = list_length(statement_->paramExecTypes);
    statement_->paramExecTypes = lappend_oid(statement_->paramExecTypes, InvalidOid);
    const bool comes_together = label(aggregate->lefttree, is_parallel);
    // A complete aggregate's groups keep to their units, so any row of a group tells which. With no
    // GROUP BY it has one unit, and its one group may have no rows.
    if (!blueprint_.is_partial && list_length(blueprint_.units) == 1)
      add_column(aggregate, Scale::of(INT4OID)->constant(0));
    else
      pass_unit_up(aggregate, aggregate->lefttree);
    if (blueprint_.is_partial && comes_together)
      aggregate = take_turns(splicer_, aggregate);
    else if (blueprint_.is_partial)
      group_by_unit_too(as<Agg>(aggregate));
    if (is_parallel) pass_unit_up(cache->lefttree, aggregate);
    return {};
  }

 private:
  struct Leaf {
    Oid oid;
    Oid index;
    int unit;
  };

  const Leaf *leaf_scanned_by(const Plan *plan) const {
    const Index relation = plan::scanned_relation(plan);
    if (relation == 0) return nullptr;
    const Oid oid = rt_fetch(relation, statement_->rtable)->relid;
    const Leaf *leaf = std::ranges::lower_bound(leaves_, oid, {}, &Leaf::oid);
    return leaf != leaves_.end() && leaf->oid == oid ? leaf : nullptr;
  }

  bool scans_leaves(Plan *plan) const {
    bool found = leaf_scanned_by(plan) != nullptr;
    plan::each_child(plan, [&](Plan *&child) { found = found || scans_leaves(child); });
    return found;
  }

  plan::Refusal check(Plan *input) const {
    plan::Refusal refusal;
    plan::each_node(input, [&](Plan *plan) {
      const Oid index = IsA(plan, IndexScan)         ? as<IndexScan>(plan)->indexid
                        : IsA(plan, IndexOnlyScan)   ? as<IndexOnlyScan>(plan)->indexid
                        : IsA(plan, BitmapIndexScan) ? as<BitmapIndexScan>(plan)->indexid
                                                     : InvalidOid;
      if (!refusal && index != InvalidOid) refusal = check_index(index);
    });
    if (refusal) return refusal;
    const Plan *obstacle = find_obstacle(input);
    if (obstacle == nullptr) return {};
    return {psprintf("rows cannot be traced to their partitions through %s",
                     plan::describe(statement_, obstacle))};
  }

  // Each row of `plan` must come from exactly one row of a leaf, whatever the other rows are.
  const Plan *find_obstacle(Plan *plan) const {
    check_stack_depth();
    if (is_plain_scan(plan)) return leaf_scanned_by(plan) != nullptr ? nullptr : plan;
    if (plan::is_join(plan)) {
      const JoinType type = as<Join>(plan)->jointype;
      const bool is_outer = scans_leaves(plan->lefttree);
      const bool drives = is_outer ? pg::is_driven_by_outer(type) : pg::is_driven_by_inner(type);
      if ((type != JOIN_INNER && !drives) || is_outer == scans_leaves(plan->righttree)) return plan;
      return find_obstacle(is_outer ? plan->lefttree : plan->righttree);
    }
    const bool is_append = IsA(plan, Append) || IsA(plan, MergeAppend);
    if (!is_append && (!passes_rows(plan) || plan->lefttree == nullptr)) return plan;
    const Plan *obstacle = nullptr;
    plan::each_child(plan, [&](Plan *&child) {
      if (obstacle == nullptr) obstacle = find_obstacle(child);
    });
    return obstacle;
  }

  // Adds the gates and the unit column. Returns whether each leaf's rows come in long runs.
  bool label(Plan *&plan, bool below_gather) {
    if (is_plain_scan(plan)) {
      const Leaf *leaf = leaf_scanned_by(plan);
      add_column(plan, Scale::of(INT4OID)->constant(leaf->unit));
      plan = &make_gate(splicer_, plan,
                        {blueprint_.parameter, leaf->unit, leaf->oid, leaf->index,
                         blueprint_.slicing.attribute, below_gather})
                  ->scan.plan;
      return true;
    }
    bool in_runs =
        IsA(plan, Append) || IsA(plan, Result) || IsA(plan, HashJoin) || IsA(plan, NestLoop);
    const Plan *source = nullptr;
    plan::each_child(plan, [&](Plan *&child) {
      if (plan::is_join(plan) && !scans_leaves(child)) return;
      in_runs &= label(child, below_gather || is_gather(plan));
      source = child;
    });
    pass_unit_up(plan, source);
    return in_runs && source != plan->righttree;
  }

  PlannedStmt *statement_;
  plan::Splicer &splicer_;
  Blueprint &blueprint_;
  pg::Vector<Leaf> leaves_;
};

}  // namespace

plan::Refusal wire(PlannedStmt *statement, plan::Splicer &splicer, CustomScan *cache,
                   Blueprint &blueprint) {
  return Wiring(statement, splicer, blueprint).run(&cache->scan.plan);
}

}  // namespace ptrc::reuse::partition
