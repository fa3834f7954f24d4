#include "plan/splice.h"

#include "pg/plans.h"
#include "plan/walk.h"

namespace ptrc::plan {
namespace {

std::array<const CustomScanMethods *, 16> wrappers;
size_t wrapper_count = 0;

// One Var of `varno` for each of the child's columns.
List *columns_of(const Plan *child, int varno) {
  List *columns = NIL;
  for (auto *entry : pg::each<TargetEntry>(child->targetlist)) {
    TargetEntry *column = flatCopyTargetEntry(entry);
    Var *var = makeVarFromTargetEntry(varno, entry);
    var->varnosyn = 0;
    var->varattnosyn = 0;
    column->expr = pg::as<Expr>(var);
    columns = lappend(columns, column);
  }
  return columns;
}

}  // namespace

void register_wrapper(const CustomScanMethods *methods) {
  if (wrapper_count == wrappers.size()) elog(ERROR, "too many kinds of wrapper node");
  RegisterCustomScanMethods(methods);
  wrappers[wrapper_count++] = methods;
}

bool is_wrapper(const Plan *plan) {
  if (!IsA(plan, CustomScan)) return false;
  const auto known = std::span(wrappers).first(wrapper_count);
  return std::find(known.begin(), known.end(), pg::as<CustomScan>(plan)->methods) != known.end();
}

int Splicer::next_node_id() {
  if (last_id_ < 0)
    each_node(statement_, [&](Plan *plan) { last_id_ = std::max(last_id_, plan->plan_node_id); });
  return ++last_id_;
}

CustomScan *Splicer::wrap(Plan *child, const CustomScanMethods *methods) {
  CustomScan *wrapper = makeNode(CustomScan);
  Plan *plan = &wrapper->scan.plan;
  plan->startup_cost = child->startup_cost;
  plan->total_cost = child->total_cost;
  plan->plan_rows = child->plan_rows;
  plan->plan_width = child->plan_width;
  plan->parallel_safe = child->parallel_safe;
  plan->plan_node_id = next_node_id();
  plan->targetlist = columns_of(child, INDEX_VAR);
  plan->lefttree = child;
  plan->extParam = bms_copy(child->extParam);
  plan->allParam = bms_copy(child->allParam);
  pg::mark_not_disabled(plan);
  wrapper->custom_scan_tlist = columns_of(child, OUTER_VAR);
  wrapper->methods = methods;
  return wrapper;
}

PlanState *begin_child(CustomScanState *wrapper, int eflags) {
  PlanState *child = ExecInitNode(wrapper->ss.ps.plan->lefttree, wrapper->ss.ps.state, eflags);
  wrapper->custom_ps = lappend(wrapper->custom_ps, child);
  return child;
}

}  // namespace ptrc::plan
