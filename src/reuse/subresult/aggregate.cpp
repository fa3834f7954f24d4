#include "reuse/subresult/aggregate.h"

namespace ptrc::reuse::subresult {
namespace {

using pg::as;

bool can_split(const Agg *aggregate) {
  if (aggregate->groupingSets != NIL || DO_AGGSPLIT_SKIPFINAL(aggregate->aggsplit)) return false;
  const auto is_tied_to_node = [](Node *node) {
    return IsA(node, SubPlan) || IsA(node, GroupingFunc);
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

List *group_columns(const Agg *aggregate) {
  Ingredients ingredients;
  for (int i = 0; i < aggregate->numCols; i++)
    ingredients.columns = bms_add_member(ingredients.columns, aggregate->grpColIdx[i]);
  ingredients.add(as<Node>(aggregate->plan.targetlist));
  ingredients.add(as<Node>(aggregate->plan.qual));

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

bool only_repeats(const List *targetlist, int column_count) {
  for (const auto *entry : pg::each<TargetEntry>(targetlist))
    if (!IsA(entry->expr, Var) || as<Var>(entry->expr)->varattno != entry->resno) return false;
  return list_length(targetlist) == column_count;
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
  if (aggregate->plan.qual == NIL && only_repeats(targetlist, list_length(columns)))
    return std::nullopt;

  auto *groups = pg::make<Agg>(*aggregate);
  groups->plan.targetlist = columns;
  groups->plan.qual = NIL;
  groups->plan.initPlan = NIL;
  groups->plan.plan_rows =
      std::max(aggregate->plan.plan_rows, static_cast<double>(aggregate->numGroups));
  groups->plan.extParam = bms_copy(aggregate->plan.allParam);
  return SplitAggregate{groups, targetlist, over_columns(aggregate->plan.qual, columns)};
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
