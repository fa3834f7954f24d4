#include "plan/infallible.h"

#include "pg/nodes.h"
#include "plan/purity.h"

namespace ptrc::plan {
namespace {

using pg::as;

// Not labelled leakproof, since they may allocate or once could overflow, but no value fails them.
constexpr std::array<Oid, 18> kTotalComparisons = {
    F_NUMERIC_EQ,        F_NUMERIC_NE,        F_NUMERIC_LT,        F_NUMERIC_LE,
    F_NUMERIC_GT,        F_NUMERIC_GE,        F_DATE_EQ_TIMESTAMP, F_DATE_NE_TIMESTAMP,
    F_DATE_LT_TIMESTAMP, F_DATE_LE_TIMESTAMP, F_DATE_GT_TIMESTAMP, F_DATE_GE_TIMESTAMP,
    F_TIMESTAMP_EQ_DATE, F_TIMESTAMP_NE_DATE, F_TIMESTAMP_LT_DATE, F_TIMESTAMP_LE_DATE,
    F_TIMESTAMP_GT_DATE, F_TIMESTAMP_GE_DATE};

// A user's leakproof function may still fail, as long as its message tells nothing.
Refusal check_function(Oid function) {
  const bool total = std::find(kTotalComparisons.begin(), kTotalComparisons.end(), function) !=
                     kTotalComparisons.end();
  const bool trusted = function < FirstNormalObjectId && get_func_leakproof(function) &&
                       func_volatile(function) == PROVOLATILE_IMMUTABLE;
  return {total || trusted ? nullptr : "it may fail"};
}

// Comparing strings fails when they have no collation in common.
bool lacks_collation(Node *call) {
  return !OidIsValid(exprInputCollation(call)) && pg::walk_children(call, [](Node *argument) {
    return !IsA(argument, List) ? type_is_collatable(exprType(argument))
                                : pg::walk_children(argument, [](Node *member) {
                                    return type_is_collatable(exprType(member));
                                  });
  });
}

// A search for a prefix fails under such a collation.
bool has_nondeterministic_collation(Node *call) {
  const Oid collation = exprInputCollation(call);
  return OidIsValid(collation) && !get_collation_isdeterministic(collation);
}

bool may_fail(Node *node, const Bitmapset *ready) {
  switch (nodeTag(node)) {
    case T_BoolExpr:
    case T_BooleanTest:
    case T_Const:
    case T_List:
    case T_NullTest:
    case T_RelabelType:
    case T_Var:
      return false;
    case T_Param:
      return as<Param>(node)->paramkind != PARAM_EXTERN &&
             !bms_is_member(as<Param>(node)->paramid, ready);
    case T_DistinctExpr:
    case T_FuncExpr:
    case T_OpExpr:
    case T_ScalarArrayOpExpr:
      return each_function_of_node(node, [](Oid function) { return check_function(function); }) ||
             lacks_collation(node) || has_nondeterministic_collation(node);
    default:
      return true;
  }
}

}  // namespace

bool is_infallible(Node *expression, const Bitmapset *ready) {
  return !pg::any_node(expression, [&](Node *node) { return may_fail(node, ready); });
}

}  // namespace ptrc::plan
