#include "reuse/subresult/aggregate.h"

#include "pg/plans.h"

namespace ptrc::reuse::subresult {
namespace {

using pg::as;

bool can_split(const Agg *aggregate) {
  if (aggregate->groupingSets != NIL || DO_AGGSPLIT_SKIPFINAL(aggregate->aggsplit)) return false;
  const auto is_tied_to_node = [](Node *node) {
    return IsA(node, SubPlan) || IsA(node, GroupingFunc) || pg::is_json_aggregate(node);
  };
  return !pg::any_node(as<Node>(aggregate->plan.targetlist), is_tied_to_node) &&
         !pg::any_node(as<Node>(aggregate->plan.qual), is_tied_to_node);
}

// The input columns and the aggregate calls that the node's own expressions are made of.
struct Ingredients {
  Bitmapset *columns = nullptr;
  List *calls = NIL;

  void add(Node *node) {
    if (node == nullptr) return;
    if (IsA(node, Var))
      columns = bms_add_member(columns, as<Var>(node)->varattno);
    else if (IsA(node, Aggref))
      calls = list_append_unique(calls, node);
    else
      pg::walk_children(node, [&](Node *child) {
        add(child);
        return false;
      });
  }
};

// An order that seldom depends on which call a query happens to mention first.
int compare_calls(const ListCell *a, const ListCell *b) {
  const auto rank = [](const ListCell *cell) {
    auto *call = pg::pointer_in<Aggref>(cell);
    uint64 columns = 0;
    pg::each_node(as<Node>(call), [&](Node *node) {
      if (IsA(node, Var)) columns = columns * 2048 + as<Var>(node)->varattno;
    });
    return std::pair(call->aggfnoid, columns);
  };
  return int{rank(a) > rank(b)} - int{rank(a) < rank(b)};
}

List *group_columns(const Agg *aggregate) {
  Ingredients ingredients;
  for (int i = 0; i < aggregate->numCols; i++)
    ingredients.columns = bms_add_member(ingredients.columns, aggregate->grpColIdx[i]);
  ingredients.add(as<Node>(aggregate->plan.targetlist));
  ingredients.add(as<Node>(aggregate->plan.qual));

  list_sort(ingredients.calls, compare_calls);

  List *columns = NIL;
  const auto add = [&](void *expression) {
    const auto number = static_cast<AttrNumber>(list_length(columns) + 1);
    columns = lappend(columns, makeTargetEntry(as<Expr>(expression), number, nullptr, false));
  };
  const List *input = aggregate->plan.lefttree->targetlist;
  for (const int number : pg::members(ingredients.columns))
    add(makeVarFromTargetEntry(OUTER_VAR, pg::nth<TargetEntry>(input, number - 1)));
  for (auto *call : pg::each<Aggref>(ingredients.calls)) add(call);
  return columns;
}

bool is_same_ingredient(const Node *a, const Expr *b) {
  if (IsA(a, Var)) return IsA(b, Var) && as<Var>(a)->varattno == as<Var>(b)->varattno;
  return equal(a, b);
}

List *over_columns(List *expressions, const List *columns) {
  return as<List>(pg::rewrite(as<Node>(expressions), [&](Node *node) -> Node * {
    if (!IsA(node, Var) && !IsA(node, Aggref)) return nullptr;
    for (auto *column : pg::each<TargetEntry>(columns))
      if (is_same_ingredient(node, column->expr))
        return as<Node>(makeVarFromTargetEntry(OUTER_VAR, column));
    elog(ERROR, "an aggregate's column was not collected");
  }));
}

// For EXPLAIN, which names a subquery's columns from the range table.
const char *column_name(const PlannedStmt *statement, const Agg *groups, const Expr *column) {
  if (IsA(column, Aggref)) return get_func_name(as<Aggref>(column)->aggfnoid);
  const List *input = plan::unwrap(groups->plan.lefttree)->targetlist;
  const Expr *source = pg::nth<TargetEntry>(input, as<Var>(column)->varattno - 1)->expr;
  if (!IsA(source, Var) || as<Var>(source)->varnosyn == 0) return "key";
  const List *names = rt_fetch(as<Var>(source)->varnosyn, statement->rtable)->eref->colnames;
  const int number = as<Var>(source)->varattnosyn;
  return number > 0 && number <= list_length(names) ? strVal(list_nth(names, number - 1)) : "key";
}

Index add_subquery(PlannedStmt *statement, const Agg *groups) {
  List *names = NIL;
  for (const auto *column : pg::each<TargetEntry>(groups->plan.targetlist))
    names = lappend(names, makeString(pstrdup(column_name(statement, groups, column->expr))));
  RangeTblEntry *entry = makeNode(RangeTblEntry);
  entry->rtekind = RTE_SUBQUERY;
  entry->eref = makeAlias("groups", names);
  statement->rtable = lappend(statement->rtable, entry);
  return list_length(statement->rtable);
}

List *over_scan(List *expressions, Index relation) {
  pg::each_node(as<Node>(expressions), [&](Node *node) {
    if (!IsA(node, Var)) return;
    as<Var>(node)->varno = static_cast<int>(relation);
    as<Var>(node)->varnosyn = relation;
  });
  return expressions;
}

}  // namespace

std::optional<SplitAggregate> split(Agg *aggregate) {
  if (!can_split(aggregate)) return std::nullopt;
  List *columns = group_columns(aggregate);
  if (list_length(columns) > MaxTupleAttributeNumber) return std::nullopt;
  List *targetlist = over_columns(aggregate->plan.targetlist, columns);
  auto *groups = pg::make<Agg>(*aggregate);
  groups->plan.targetlist = columns;
  const auto places = as_reordering(targetlist, &groups->plan);
  if (aggregate->plan.qual == NIL && places && std::ranges::is_sorted(*places)) return std::nullopt;

  groups->plan.qual = NIL;
  groups->plan.initPlan = NIL;
  groups->plan.plan_rows =
      std::max(aggregate->plan.plan_rows, static_cast<double>(aggregate->numGroups));
  groups->plan.extParam = bms_copy(aggregate->plan.allParam);
  return SplitAggregate{groups, targetlist, over_columns(aggregate->plan.qual, columns)};
}

std::optional<std::span<const AttrNumber>> as_reordering(const List *targetlist,
                                                         const Plan *input) {
  if (list_length(targetlist) != list_length(input->targetlist)) return std::nullopt;
  const auto places = pg::make_array<AttrNumber>(list_length(targetlist));
  for (const auto *entry : pg::each<TargetEntry>(targetlist)) {
    const int column = IsA(entry->expr, Var) ? as<Var>(entry->expr)->varattno : 0;
    if (column <= 0 || std::exchange(places[column - 1], entry->resno) != 0) return std::nullopt;
  }
  return places;
}

Plan *reassemble(PlannedStmt *statement, plan::Splicer &splicer, const Agg *original,
                 const SplitAggregate &split, Plan *groups) {
  SubqueryScan *scan = makeNode(SubqueryScan);
  Plan &plan = scan->scan.plan;
  plan = original->plan;
  plan.type = T_SubqueryScan;
  plan.plan_node_id = splicer.next_node_id();
  plan.lefttree = nullptr;
  scan->scan.scanrelid = add_subquery(statement, split.groups);
  plan.targetlist = over_scan(split.targetlist, scan->scan.scanrelid);
  plan.qual = over_scan(split.qual, scan->scan.scanrelid);
  scan->subplan = groups;
  return &plan;
}

}  // namespace ptrc::reuse::subresult
