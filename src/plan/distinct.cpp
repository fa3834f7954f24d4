#include "plan/distinct.h"

#include "plan/statistics.h"
#include "plan/walk.h"

namespace ptrc::plan {

using pg::as;

namespace {

// Two sets of rows whose values hardly repeat are taken to share none, and others to share all.
double pooled(double distinct, double rows, double other_distinct, double other_rows) {
  const bool unique = distinct >= 0.9 * rows && other_distinct >= 0.9 * other_rows;
  return unique ? distinct + other_distinct : std::max(distinct, other_distinct);
}

bool removes_duplicates(const Plan *plan) {
  return IsA(plan, Agg) || IsA(plan, Group) || IsA(plan, Unique) || IsA(plan, SetOp);
}

List *index_columns(Plan *plan) {
  switch (nodeTag(plan)) {
    case T_IndexOnlyScan:
      return as<IndexOnlyScan>(plan)->indextlist;
    case T_ForeignScan:
      return as<ForeignScan>(plan)->fdw_scan_tlist;
    case T_CustomScan:
      return as<CustomScan>(plan)->custom_scan_tlist;
    default:
      return NIL;
  }
}

Node *expression_at(List *targets, AttrNumber column) {
  if (column <= 0 || column > list_length(targets)) return nullptr;
  return as<Node>(pg::nth<TargetEntry>(targets, column - 1)->expr);
}

}  // namespace

struct KeyEstimator::Origin {
  int source;  // the range table index of the scan; 0 for a value that has none
  Oid table;
  AttrNumber column;
  double table_rows;
  double rows;      // the table's rows that get this far
  double distinct;  // the column's values among them

  static Origin of_value(double distinct) {
    return {0, InvalidOid, 0, distinct, distinct, distinct};
  }

  // A value survives a random choice of `kept` rows unless all of its rows are left out.
  void thin_out(double kept) {
    if (kept >= rows) return;
    distinct = std::max(1.0, distinct * (1 - std::pow(1 - kept / rows, rows / distinct)));
    rows = kept;
  }
};

void KeyEstimate::pool(const KeyEstimate &other) {
  distinct = calls == 0 ? other.distinct : pooled(distinct, calls, other.distinct, other.calls);
  calls += other.calls;
  known = known && other.known;
}

KeyEstimator::KeyEstimator(PlannedStmt *statement, const Bitmapset *correlation)
    : statement_(statement),
      correlation_(correlation),
      distinct_of_parameter_(pg::make_array<double>(list_length(statement->paramExecTypes))),
      variety_of_loop_(pg::make_array<double>(distinct_of_parameter_.size())) {}

KeyEstimate KeyEstimator::estimate(Plan *plan, Runs runs, double per_run, List *ids, List *values,
                                   const Bitmapset *outer) {
  const View view{runs.variety, runs.processes, false};
  KeyEstimate key = combine(plan, ids, values, distinct_rows(plan, per_run, view), view);
  double outer_distinct = 1;
  for (const int id : pg::members(outer)) {
    key.known = key.known && distinct_of_parameter_[id] > 0;
    outer_distinct *= std::max(1.0, distinct_of_parameter_[id]);
  }
  key.calls = std::max(1.0, runs.count * per_run);
  key.distinct = std::min(key.calls, key.distinct * std::min(outer_distinct, runs.variety));
  return key;
}

// A node that no correlation value reaches returns the same rows in every run.
double KeyEstimator::distinct_rows(const Plan *plan, double per_run, View view) const {
  const double variety = bms_overlap(plan->extParam, correlation_) ? view.variety : 1;
  const double shares = view.sees_all_processes && is_partial(plan) ? view.processes : 1;
  return std::max(1.0, per_run * variety * shares);
}

KeyEstimate KeyEstimator::combine(Plan *plan, List *ids, List *values, double rows, View view) {
  KeyEstimate key;
  pg::Vector<Origin> origins;
  for (int i = 0; i < list_length(values); i++) {
    std::optional<Origin> origin = trace(plan, pg::nth<Node>(values, i), view);
    key.known = key.known && origin;
    if (!origin) continue;
    origin->thin_out(rows);
    origins.push_back(*origin);
    if (ids != NIL) distinct_of_parameter_[list_nth_int(ids, i)] = origin->distinct;
  }

  std::sort(origins.begin(), origins.end(),
            [](const Origin &a, const Origin &b) { return a.source < b.source; });
  for (const Origin *next = origins.begin(); next != origins.end();) {
    const Origin &first = *next;
    double product = 1;
    double largest = 1;
    Bitmapset *columns = nullptr;
    for (; next != origins.end() && next->source == first.source; next++) {
      product *= next->distinct;
      largest = std::max(largest, next->distinct);
      if (next->column > 0) columns = bms_add_member(columns, next->column);
    }
    // Columns of one table are seldom independent, so their product counts only up to a point.
    if (bms_num_members(columns) > 1)
      product = is_unique(first.table, columns)
                    ? first.rows
                    : std::min({product, first.rows, std::max(largest, first.table_rows / 10)});
    key.distinct = std::min(rows, key.distinct * product);
  }
  return key;
}

// `expression` is one that `plan` evaluates.
auto KeyEstimator::trace(Plan *plan, Node *expression, View view) -> std::optional<Origin> {
  check_stack_depth();
  CHECK_FOR_INTERRUPTS();
  if (expression == nullptr) return {};
  switch (nodeTag(expression)) {
    case T_Var:
      return trace_variable(plan, as<Var>(expression), view);
    case T_RelabelType:
      return trace(plan, as<Node>(as<RelabelType>(expression)->arg), view);
    case T_Const:
      return Origin::of_value(1);
    case T_Param: {
      const auto *parameter = as<Param>(expression);
      if (parameter->paramkind != PARAM_EXEC) return Origin::of_value(1);
      const double distinct = distinct_of_parameter_[parameter->paramid];
      if (distinct == 0) return {};
      return Origin::of_value(distinct);
    }
    default:
      return {};
  }
}

auto KeyEstimator::trace_variable(Plan *plan, const Var *var, View view) -> std::optional<Origin> {
  const AttrNumber column = var->varattno;
  if (var->varno == OUTER_VAR) return trace_children(plan, column, view);
  if (var->varno == INDEX_VAR) return trace(plan, expression_at(index_columns(plan), column), view);
  if (var->varno == INNER_VAR)
    return trace_output(plan->righttree, column, view_of_inner(plan, view));
  if (IS_SPECIAL_VARNO(var->varno)) return {};
  if (IsA(plan, SubqueryScan)) return trace_output(as<SubqueryScan>(plan)->subplan, column, view);
  if (IsA(plan, CteScan))
    return trace_output(subplan(statement_, as<CteScan>(plan)->ctePlanId), column, view);

  const RangeTblEntry *entry = rt_fetch(var->varno, statement_->rtable);
  if (entry->rtekind != RTE_RELATION || IsA(plan, ModifyTable)) return {};
  const double rows = table_rows(entry->relid);
  const std::optional<double> distinct = distinct_values(entry->relid, column, rows);
  if (!distinct) return {};
  return Origin{var->varno, entry->relid, column, rows, rows, *distinct};
}

auto KeyEstimator::trace_output(Plan *plan, AttrNumber column, View view) -> std::optional<Origin> {
  if (plan == nullptr || IsA(plan, RecursiveUnion)) return {};
  std::optional<Origin> origin = trace(plan, expression_at(plan->targetlist, column), view);
  if (!origin) return {};
  const double rows = distinct_rows(plan, plan->plan_rows, view);
  if (removes_duplicates(plan)) {
    origin->rows = std::min(origin->rows, rows);
    origin->distinct = std::min(origin->distinct, rows);
  } else {
    origin->thin_out(rows);
  }
  return origin;
}

auto KeyEstimator::trace_children(Plan *plan, AttrNumber column, View view)
    -> std::optional<Origin> {
  if (IsA(plan, Gather) || IsA(plan, GatherMerge))
    view = {view.variety, processes_below(plan), true};
  if (plan->lefttree != nullptr) return trace_output(plan->lefttree, column, view);

  // A child without statistics is most likely a new, empty partition.
  std::optional<Origin> all;
  each_child(plan, [&](Plan *&child) {
    const std::optional<Origin> one = trace_output(child, column, view);
    if (!one) return;
    if (!all) {
      all = one;
      return;
    }
    all->distinct = pooled(all->distinct, all->rows, one->distinct, one->rows);
    all->rows += one->rows;
    all->table_rows += one->table_rows;
  });
  return all;
}

auto KeyEstimator::view_of_inner(Plan *join, View view) -> View {
  if (IsA(join, HashJoin) && join->parallel_aware) view.sees_all_processes = true;
  if (!IsA(join, NestLoop) || as<NestLoop>(join)->nestParams == NIL) return view;

  List *parameters = as<NestLoop>(join)->nestParams;
  double &variety = variety_of_loop_[pg::nth<NestLoopParam>(parameters, 0)->paramno];
  if (variety == 0) {
    List *values = NIL;
    for (auto *parameter : pg::each<NestLoopParam>(parameters))
      values = lappend(values, parameter->paramval);
    const double rows = distinct_rows(join->lefttree, join->lefttree->plan_rows, view);
    const KeyEstimate key = combine(join, NIL, values, rows, view);
    variety = key.known ? key.distinct : rows;
  }
  view.variety = std::max(view.variety, variety);
  return view;
}

}  // namespace ptrc::plan
