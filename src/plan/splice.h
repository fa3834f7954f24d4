// Putting a custom scan above a node of a finished plan, and running the node below it.
//
// The child is the wrapper's lefttree, where EXPLAIN VERBOSE looks to resolve columns. Its state
// is in custom_ps rather than in the lefttree, so the executor's rescan leaves it alone until the
// wrapper needs it. Its initPlans stay with it.
#pragma once

#include "pg/memory.h"
#include "pg/nodes.h"

namespace ptrc::plan {

// Registers a node type that returns just what its lefttree would. Call from _PG_init.
void register_wrapper(const CustomScanMethods *methods);

bool is_wrapper(const Plan *plan);

// The first node at or below `plan` that is not a wrapper.
inline Plan *unwrap(Plan *plan) {
  while (is_wrapper(plan)) plan = plan->lefttree;
  return plan;
}

// Makes wrappers for one statement. Use one at a time: each hands out the next plan_node_id,
// by which parallel workers find a node's shared state.
class Splicer {
 public:
  explicit Splicer(PlannedStmt *statement) : statement_(statement) {}

  // The wrapper has the child's columns, costs and parameters. The caller puts it in place.
  CustomScan *wrap(Plan *child, const CustomScanMethods *methods);

  int next_node_id();

 private:
  PlannedStmt *statement_;
  int last_id_ = -1;
};

// For CreateCustomScanState. `State` begins with a CustomScanState named `base`.
template <typename State>
Node *create_state(const CustomExecMethods *methods) {
  auto *state = pg::make<State>();
  NodeSetTag(&state->base, T_CustomScanState);
  state->base.methods = methods;
  return pg::as<Node>(&state->base);
}

// For BeginCustomScan. The wrapper must return rows in its own ps_ResultTupleSlot, which is
// virtual, unless it calls may_return_any_slot().
PlanState *begin_child(CustomScanState *wrapper, int eflags);

// Tells the nodes above, and the code compiled for them, not to count on one kind of slot.
inline void may_return_any_slot(CustomScanState *wrapper) {
  wrapper->ss.ps.resultopsset = true;
  wrapper->ss.ps.resultopsfixed = false;
}

// Makes the child start over, with the parameters in `changed` read afresh. They are not filtered
// by the child's allParam, which can lack those of an initPlan that the planner moved onto it.
inline void rescan_child(PlanState *child, const Bitmapset *changed) {
  child->chgParam = bms_add_members(child->chgParam, changed);
  if (child->chgParam == nullptr) ExecReScan(child);
}

// For ReScanCustomScan, when the child may not have to run: leaves the wrapper's changed
// parameters with the child, where they add up until rescan_child().
inline void defer_changes(CustomScanState *wrapper, PlanState *child) {
  Bitmapset *&changed = wrapper->ss.ps.chgParam;
  Bitmapset *&pending = child->chgParam;
  if (pending == nullptr)
    std::swap(pending, changed);
  else if (!pg::is_subset(changed, pending))
    pending = bms_add_members(pending, changed);
}

}  // namespace ptrc::plan
