// Fields of plan nodes that differ between majors.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

// MERGE's join conditions; before 17 they are all in the join below.
inline List *merge_join_conditions([[maybe_unused]] const ModifyTable *modify) {
#if PG_VERSION_NUM >= 170000
  return modify->mergeJoinConditions;
#else
  return NIL;
#endif
}

// EXPLAIN calls a node disabled when it counts more disabled nodes than its children do, and
// looks for a custom scan's children in custom_plans only.
inline void mark_not_disabled([[maybe_unused]] Plan *plan) {
#if PG_VERSION_NUM >= 180000
  plan->disabled_nodes = 0;
#endif
}

// Whether `node` is an SQL/JSON expression, which converts values without naming a function.
inline bool is_sql_json([[maybe_unused]] const Node *node) {
#if PG_VERSION_NUM >= 170000
  return IsA(node, JsonConstructorExpr) || IsA(node, JsonExpr);
#elif PG_VERSION_NUM >= 160000
  return IsA(node, JsonConstructorExpr);
#else
  return false;
#endif
}

// Whether `node` is JSON_ARRAYAGG or JSON_OBJECTAGG. EXPLAIN can print one only if its aggregate
// stays directly below it.
inline bool is_json_aggregate([[maybe_unused]] const Node *node) {
#if PG_VERSION_NUM >= 160000
  if (!IsA(node, JsonConstructorExpr)) return false;
  const Expr *function = reinterpret_cast<const JsonConstructorExpr *>(node)->func;
  return function != nullptr && IsA(function, Aggref);
#else
  return false;
#endif
}

// Whether `function` tells apart equal values by how they are stored.
inline bool inspects_storage(Oid function) {
#if PG_VERSION_NUM >= 170000
  if (function == F_PG_COLUMN_TOAST_CHUNK_ID) return true;
#endif
  return function == F_PG_COLUMN_SIZE || function == F_PG_COLUMN_COMPRESSION;
}

}  // namespace ptrc::pg
