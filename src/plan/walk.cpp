#include "plan/walk.h"

#include "pg/plans.h"

namespace ptrc::plan {
namespace {

using pg::as;

struct NodeKind {
  const char *name;
  bool scans;
};

NodeKind kind_of(const Plan *plan) {
  // clang-format off
  switch (nodeTag(plan)) {
    case T_SeqScan:             return {"Seq Scan", true};
    case T_SampleScan:          return {"Sample Scan", true};
    case T_IndexScan:           return {"Index Scan", true};
    case T_IndexOnlyScan:       return {"Index Only Scan", true};
    case T_BitmapIndexScan:     return {"Bitmap Index Scan", true};
    case T_BitmapHeapScan:      return {"Bitmap Heap Scan", true};
    case T_TidScan:             return {"Tid Scan", true};
    case T_TidRangeScan:        return {"Tid Range Scan", true};
    case T_SubqueryScan:        return {"Subquery Scan", true};
    case T_FunctionScan:        return {"Function Scan", true};
    case T_ValuesScan:          return {"Values Scan", true};
    case T_TableFuncScan:       return {"Table Function Scan", true};
    case T_CteScan:             return {"CTE Scan", true};
    case T_NamedTuplestoreScan: return {"Named Tuplestore Scan", true};
    case T_WorkTableScan:       return {"WorkTable Scan", true};
    case T_ForeignScan:         return {"Foreign Scan", true};
    case T_CustomScan:          return {"Custom Scan", true};
    case T_Result:              return {"Result", false};
    case T_ProjectSet:          return {"ProjectSet", false};
    case T_ModifyTable:         return {"ModifyTable", false};
    case T_Append:              return {"Append", false};
    case T_MergeAppend:         return {"Merge Append", false};
    case T_RecursiveUnion:      return {"Recursive Union", false};
    case T_BitmapAnd:           return {"BitmapAnd", false};
    case T_BitmapOr:            return {"BitmapOr", false};
    case T_NestLoop:            return {"Nested Loop", false};
    case T_MergeJoin:           return {"Merge Join", false};
    case T_HashJoin:            return {"Hash Join", false};
    case T_Material:            return {"Materialize", false};
    case T_Memoize:             return {"Memoize", false};
    case T_Sort:                return {"Sort", false};
    case T_IncrementalSort:     return {"Incremental Sort", false};
    case T_Group:               return {"Group", false};
    case T_Agg:                 return {"Aggregate", false};
    case T_WindowAgg:           return {"WindowAgg", false};
    case T_Unique:              return {"Unique", false};
    case T_Gather:              return {"Gather", false};
    case T_GatherMerge:         return {"Gather Merge", false};
    case T_Hash:                return {"Hash", false};
    case T_SetOp:               return {"SetOp", false};
    case T_LockRows:            return {"LockRows", false};
    case T_Limit:               return {"Limit", false};
    default:                    return {nullptr, false};
  }
  // clang-format on
}

List *listed_children(Plan *plan) {
  switch (nodeTag(plan)) {
    case T_Append:
      return as<Append>(plan)->appendplans;
    case T_MergeAppend:
      return as<MergeAppend>(plan)->mergeplans;
    case T_BitmapAnd:
      return as<BitmapAnd>(plan)->bitmapplans;
    case T_BitmapOr:
      return as<BitmapOr>(plan)->bitmapplans;
    case T_CustomScan:
      return as<CustomScan>(plan)->custom_plans;
    default:
      return NIL;
  }
}

using Expressions = std::array<void *, 6>;

Expressions scan_expressions(Plan *plan) {
  switch (nodeTag(plan)) {
    case T_SampleScan:
      return {as<SampleScan>(plan)->tablesample};
    case T_IndexScan: {
      auto *scan = as<IndexScan>(plan);
      return {scan->indexqual, scan->indexqualorig, scan->indexorderby, scan->indexorderbyorig};
    }
    case T_IndexOnlyScan: {
      auto *scan = as<IndexOnlyScan>(plan);
      return {scan->indexqual, scan->recheckqual, scan->indexorderby, scan->indextlist};
    }
    case T_BitmapIndexScan:
      return {as<BitmapIndexScan>(plan)->indexqual, as<BitmapIndexScan>(plan)->indexqualorig};
    case T_BitmapHeapScan:
      return {as<BitmapHeapScan>(plan)->bitmapqualorig};
    case T_TidScan:
      return {as<TidScan>(plan)->tidquals};
    case T_TidRangeScan:
      return {as<TidRangeScan>(plan)->tidrangequals};
    case T_FunctionScan:
      return {as<FunctionScan>(plan)->functions};
    case T_ValuesScan:
      return {as<ValuesScan>(plan)->values_lists};
    case T_TableFuncScan:
      return {as<TableFuncScan>(plan)->tablefunc};
    case T_ForeignScan: {
      auto *scan = as<ForeignScan>(plan);
      return {scan->fdw_exprs, scan->fdw_recheck_quals, scan->fdw_scan_tlist};
    }
    case T_CustomScan:
      return {as<CustomScan>(plan)->custom_exprs, as<CustomScan>(plan)->custom_scan_tlist};
    default:
      return {};
  }
}

// All but the target list and the filter.
Expressions own_expressions(Plan *plan) {
  switch (nodeTag(plan)) {
    case T_Result:
      return {as<Result>(plan)->resconstantqual};
    case T_ModifyTable: {
      auto *modify = as<ModifyTable>(plan);
      return {modify->withCheckOptionLists, modify->returningLists,
              modify->onConflictSet,        modify->onConflictWhere,
              modify->mergeActionLists,     pg::merge_join_conditions(modify)};
    }
    case T_NestLoop:
      return {as<Join>(plan)->joinqual};
    case T_MergeJoin:
      return {as<Join>(plan)->joinqual, as<MergeJoin>(plan)->mergeclauses};
    case T_HashJoin:
      return {as<Join>(plan)->joinqual, as<HashJoin>(plan)->hashclauses,
              as<HashJoin>(plan)->hashkeys};
    case T_Hash:
      return {as<Hash>(plan)->hashkeys};
    case T_Memoize:
      return {as<Memoize>(plan)->param_exprs};
    case T_WindowAgg: {
      auto *window = as<WindowAgg>(plan);
      return {window->startOffset, window->endOffset, window->runCondition};
    }
    case T_Limit:
      return {as<Limit>(plan)->limitOffset, as<Limit>(plan)->limitCount};
    default:
      return scan_expressions(plan);
  }
}

}  // namespace

void each_child(Plan *plan, pg::FunctionRef<void(Plan *&)> visit) {
  check_stack_depth();
  if (plan->lefttree != nullptr) visit(plan->lefttree);
  if (plan->righttree != nullptr) visit(plan->righttree);
  if (IsA(plan, SubqueryScan)) visit(as<SubqueryScan>(plan)->subplan);
  List *children = listed_children(plan);
  for (int i = 0; i < list_length(children); i++)
    visit(reinterpret_cast<Plan *&>(lfirst(list_nth_cell(children, i))));
}

bool each_expression(Plan *plan, pg::FunctionRef<void(Node *)> visit) {
  // ModifyTable's target list is a copy of its first RETURNING list, made for EXPLAIN.
  if (plan->targetlist != NIL && !IsA(plan, ModifyTable)) visit(as<Node>(plan->targetlist));
  if (plan->qual != NIL) visit(as<Node>(plan->qual));
  for (void *expression : own_expressions(plan))
    if (expression != nullptr) visit(as<Node>(expression));
  return kind_of(plan).name != nullptr;
}

bool is_recheck(const Plan *plan, const Node *expressions) {
  const auto *list = as<List>(expressions);
  switch (nodeTag(plan)) {
    case T_IndexScan:
      return list == as<IndexScan>(plan)->indexqualorig ||
             list == as<IndexScan>(plan)->indexorderbyorig;
    case T_IndexOnlyScan:
      return list == as<IndexOnlyScan>(plan)->recheckqual;
    case T_BitmapIndexScan:
      return list == as<BitmapIndexScan>(plan)->indexqualorig;
    case T_BitmapHeapScan:
      return list == as<BitmapHeapScan>(plan)->bitmapqualorig;
    default:
      return false;
  }
}

void each_subplan_id(Plan *plan, pg::FunctionRef<void(int)> visit) {
  for (auto *init_plan : pg::each<SubPlan>(plan->initPlan)) visit(init_plan->plan_id);
  if (IsA(plan, CteScan)) visit(as<CteScan>(plan)->ctePlanId);
  each_expression(plan, [&](Node *expression) {
    pg::each_node(expression, [&](Node *node) {
      if (IsA(node, SubPlan)) visit(as<SubPlan>(node)->plan_id);
    });
  });
}

void each_node(Plan *root, pg::FunctionRef<void(Plan *)> visit) {
  CHECK_FOR_INTERRUPTS();
  visit(root);
  each_child(root, [&](Plan *&child) { each_node(child, visit); });
}

void each_node(PlannedStmt *statement, pg::FunctionRef<void(Plan *)> visit) {
  each_node(statement->planTree, visit);
  for (auto *root : pg::each<Plan>(statement->subplans))
    if (root != nullptr) each_node(root, visit);
}

Index scanned_relation(const Plan *plan) {
  return kind_of(plan).scans ? as<Scan>(plan)->scanrelid : 0;
}

const char *describe(const PlannedStmt *statement, const Plan *plan) {
  if (IsA(plan, CustomScan)) return as<CustomScan>(plan)->methods->CustomName;
  const char *name = kind_of(plan).name != nullptr ? kind_of(plan).name : "unknown node";
  const Index relation = scanned_relation(plan);
  if (relation == 0) return name;
  const RangeTblEntry *entry = rt_fetch(relation, statement->rtable);
  const char *target = entry->rtekind == RTE_RELATION ? get_rel_name(entry->relid)
                       : entry->rtekind == RTE_CTE    ? entry->ctename
                                                      : entry->eref->aliasname;
  return target == nullptr ? name : psprintf("%s on %s", name, quote_identifier(target));
}

}  // namespace ptrc::plan
