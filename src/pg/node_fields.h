// The fields and node types that not every major has, for code that must list a node's meaning in
// full. Each function passes them to `out.fields(...)`.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

// A later major may have added a field that changes what a node means.
constexpr bool all_node_fields_known = PG_VERSION_NUM < 190000;

template <typename Out>
void varying_fields([[maybe_unused]] const Var *node, [[maybe_unused]] Out &out) {
#if PG_VERSION_NUM >= 180000
  out.fields(node->varreturningtype);
#endif
}

template <typename Out>
void varying_fields([[maybe_unused]] const Aggref *node, [[maybe_unused]] Out &out) {
#if PG_VERSION_NUM >= 160000
  out.fields(node->aggpresorted);
#endif
}

template <typename Out>
void varying_fields([[maybe_unused]] const WindowFunc *node, [[maybe_unused]] Out &out) {
#if PG_VERSION_NUM >= 170000
  out.fields(node->runCondition);
#endif
}

template <typename Out>
void varying_fields([[maybe_unused]] const XmlExpr *node, [[maybe_unused]] Out &out) {
#if PG_VERSION_NUM >= 160000
  out.fields(node->indent);
#endif
}

template <typename Out>
void varying_fields([[maybe_unused]] const SortGroupClause *node, [[maybe_unused]] Out &out) {
#if PG_VERSION_NUM >= 180000
  out.fields(node->reverse_sort);
#endif
}

template <typename Out>
void varying_fields(const RowCompareExpr *node, Out &out) {
#if PG_VERSION_NUM >= 180000
  out.fields(node->cmptype);
#else
  out.fields(node->rctype);
#endif
}

template <typename Out>
void varying_fields(const MergeJoin *node, Out &out) {
#if PG_VERSION_NUM >= 180000
  out.arrays(list_length(node->mergeclauses), node->mergeReversals);
#else
  out.arrays(list_length(node->mergeclauses), node->mergeStrategies);
#endif
}

template <typename Out>
void varying_fields(const SetOp *node, Out &out) {
#if PG_VERSION_NUM >= 180000
  out.arrays(node->numCols, node->cmpColIdx, node->cmpOperators, node->cmpCollations,
             node->cmpNullsFirst);
#else
  out.arrays(node->numCols, node->dupColIdx, node->dupOperators, node->dupCollations);
  out.fields(node->flagColIdx, node->firstFlag);
#endif
}

// All the fields of an expression node that 15 lacks. False if `node` is none of those.
template <typename Out>
bool newer_expression_fields(const Node *node, [[maybe_unused]] Out &out) {
  [[maybe_unused]] const void *any = node;
  switch (nodeTag(node)) {
#if PG_VERSION_NUM >= 160000
    case T_JsonFormat: {
      const auto *n = static_cast<const JsonFormat *>(any);
      out.fields(n->format_type, n->encoding);
      return true;
    }
    case T_JsonReturning: {
      const auto *n = static_cast<const JsonReturning *>(any);
      out.fields(n->format, n->typid, n->typmod);
      return true;
    }
    case T_JsonValueExpr: {
      const auto *n = static_cast<const JsonValueExpr *>(any);
      out.fields(n->raw_expr, n->formatted_expr, n->format);
      return true;
    }
    case T_JsonConstructorExpr: {
      const auto *n = static_cast<const JsonConstructorExpr *>(any);
      out.fields(n->type, n->args, n->func, n->coercion, n->returning, n->absent_on_null,
                 n->unique);
      return true;
    }
    case T_JsonIsPredicate: {
      const auto *n = static_cast<const JsonIsPredicate *>(any);
      out.fields(n->expr, n->format, n->item_type, n->unique_keys);
      return true;
    }
#endif
#if PG_VERSION_NUM >= 170000
    case T_JsonBehavior: {
      const auto *n = static_cast<const JsonBehavior *>(any);
      out.fields(n->btype, n->expr, n->coerce);
      return true;
    }
    case T_JsonExpr: {
      const auto *n = static_cast<const JsonExpr *>(any);
      out.fields(n->op, n->column_name, n->formatted_expr, n->format, n->path_spec, n->returning,
                 n->passing_names, n->passing_values, n->on_empty, n->on_error, n->use_io_coercion,
                 n->use_json_coercion, n->wrapper, n->omit_quotes, n->collation);
      return true;
    }
    case T_WindowFuncRunCondition: {
      const auto *n = static_cast<const WindowFuncRunCondition *>(any);
      out.fields(n->opno, n->inputcollid, n->wfunc_left, n->arg);
      return true;
    }
#endif
    default:
      return false;
  }
}

}  // namespace ptrc::pg
