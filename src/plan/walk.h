// Walking finished plans: a node's children, its expressions, and the subplans that it reaches.
#pragma once

#include "pg/function.h"
#include "pg/nodes.h"

namespace ptrc::plan {

// `visit` may replace the child. Subplans and initPlans are not children.
void each_child(Plan *plan, pg::FunctionRef<void(Plan *&)> visit);

// Visits each expression, or list of them, that the node itself evaluates. Partition pruning steps
// are left out: they repeat the children's filters. False if the node's type is unknown.
bool each_expression(Plan *plan, pg::FunctionRef<void(Node *)> visit);

// Whether `expressions` only repeat the node's index conditions, for the rare row that needs them.
bool is_recheck(const Plan *plan, const Node *expressions);

// The plan behind a SubPlan's plan_id or a CteScan's ctePlanId. Null if the planner dropped it.
inline Plan *&subplan(PlannedStmt *statement, int plan_id) {
  return reinterpret_cast<Plan *&>(lfirst(list_nth_cell(statement->subplans, plan_id - 1)));
}

// The plan_id of each subquery, initPlan and CTE that the node itself runs. May repeat one.
void each_subplan_id(Plan *plan, pg::FunctionRef<void(int)> visit);

// `root` and every node below it, parents first. Does not enter subplans.
void each_node(Plan *root, pg::FunctionRef<void(Plan *)> visit);

// Every node of the statement, those of its subplans included.
void each_node(PlannedStmt *statement, pg::FunctionRef<void(Plan *)> visit);

inline bool is_join(const Plan *plan) {
  return IsA(plan, NestLoop) || IsA(plan, HashJoin) || IsA(plan, MergeJoin);
}

// The range table index that the node scans, or 0.
Index scanned_relation(const Plan *plan);

// The node as EXPLAIN heads it, such as "Seq Scan on orders".
const char *describe(const PlannedStmt *statement, const Plan *plan);

}  // namespace ptrc::plan
