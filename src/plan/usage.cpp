#include "plan/usage.h"

#include "plan/walk.h"

namespace ptrc::plan {

using pg::as;

namespace {

Bitmapset *add_columns(Bitmapset *set, const AttrNumber *columns, int count) {
  for (const AttrNumber column : std::span(columns, count)) set = bms_add_member(set, column);
  return set;
}

// The columns that a node names by number, outside its expressions. Empty if not known.
std::optional<Bitmapset *> columns_named(Plan *parent, bool outer) {
  Bitmapset *columns = nullptr;
  switch (nodeTag(parent)) {
    case T_NestLoop:
      if (outer)
        for (auto *parameter : pg::each<NestLoopParam>(as<NestLoop>(parent)->nestParams))
          columns = bms_add_member(columns, parameter->paramval->varattno);
      return columns;
    case T_Agg:
      if (as<Agg>(parent)->groupingSets != NIL) return {};
      return add_columns(columns, as<Agg>(parent)->grpColIdx, as<Agg>(parent)->numCols);
    case T_Group:
      return add_columns(columns, as<Group>(parent)->grpColIdx, as<Group>(parent)->numCols);
    case T_HashJoin:
      if (!outer) return {};
      return columns;
    case T_MergeJoin:
    case T_ProjectSet:
    case T_Result:
      return columns;
    default:
      return {};
  }
}

}  // namespace

Bitmapset *all_columns(const Plan *plan) {
  return bms_add_range(nullptr, 1, list_length(plan->targetlist));
}

Bitmapset *columns_read(Plan *parent, const Plan *child) {
  const bool outer = child == parent->lefttree;
  const std::optional<Bitmapset *> named = columns_named(parent, outer);
  if (!named) return all_columns(child);
  Bitmapset *columns = *named;
  each_expression(parent, [&](Node *expression) {
    pg::each_node(expression, [&](Node *node) {
      if (!IsA(node, Var) || as<Var>(node)->varno != (outer ? OUTER_VAR : INNER_VAR)) return;
      const AttrNumber column = as<Var>(node)->varattno;
      columns = column > 0 ? bms_add_member(columns, column)
                           : bms_add_members(columns, all_columns(child));
    });
  });
  return columns;
}

Bitmapset *parameters_in(Node *expression) {
  Bitmapset *parameters = nullptr;
  pg::each_node(expression, [&](Node *node) {
    if (IsA(node, Param) && as<Param>(node)->paramkind == PARAM_EXEC)
      parameters = bms_add_member(parameters, as<Param>(node)->paramid);
  });
  return parameters;
}

// When the planner drops a trivial node it moves that node's initPlans down to the child, but does
// not add their parameters to the child's extParam.
Bitmapset *outside_parameters(PlannedStmt *statement, const Plan *plan) {
  Bitmapset *parameters = bms_copy(plan->extParam);
  for (auto *init_plan : pg::each<SubPlan>(plan->initPlan))
    if (const Plan *root = subplan(statement, init_plan->plan_id))
      parameters = bms_add_members(parameters, outside_parameters(statement, root));
  return parameters;
}

Bitmapset *correlation_parameters(PlannedStmt *statement) {
  Bitmapset *parameters = nullptr;
  const auto add_arguments = [&](Node *node) {
    if (IsA(node, SubPlan))
      for (const int id : pg::ints(as<SubPlan>(node)->parParam))
        parameters = bms_add_member(parameters, id);
  };
  each_node(statement, [&](Plan *plan) {
    if (IsA(plan, NestLoop))
      for (auto *parameter : pg::each<NestLoopParam>(as<NestLoop>(plan)->nestParams))
        parameters = bms_add_member(parameters, parameter->paramno);
    if (statement->subplans != NIL)
      each_expression(plan, [&](Node *expression) { pg::each_node(expression, add_arguments); });
  });
  return parameters;
}

Param *exec_parameter(const PlannedStmt *statement, int id) {
  Param *parameter = makeNode(Param);
  parameter->paramkind = PARAM_EXEC;
  parameter->paramid = id;
  parameter->paramtype = list_nth_oid(statement->paramExecTypes, id);
  parameter->paramtypmod = -1;
  parameter->location = -1;
  return parameter;
}

bool contains_subplan(Node *expression) {
  return pg::any_node(expression, [](Node *node) { return IsA(node, SubPlan); });
}

}  // namespace ptrc::plan
