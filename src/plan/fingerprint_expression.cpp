#include "plan/fingerprint_expression.h"

#include "pg/node_fields.h"
#include "rows/key.h"

namespace ptrc::plan {

using pg::as;

ExpressionEncoder::ExpressionEncoder(rows::Buffer &out) : out_(out) {
  if (!pg::all_node_fields_known) refuse("this version of PostgreSQL is newer than ptrc");
}

void ExpressionEncoder::node(const void *any) {
  if (refusal_) return;
  auto *const target = as<Node>(const_cast<void *>(any));
  out_.append_value(static_cast<uint16>(target == nullptr ? T_Invalid : nodeTag(target)));
  if (target == nullptr) return;
  check_stack_depth();
  if (!list(target) && !intercept(target)) standard_fields(target);
}

void ExpressionEncoder::standard_fields(Node *node) {
  if (leaf_fields(node) || call_fields(node) || conversion_fields(node) || construct_fields(node) ||
      clause_fields(node) || pg::newer_expression_fields(node, *this))
    return;
  if (IsA(node, NextValueExpr))
    refuse("volatile function nextval()");
  else
    refuse(psprintf("unknown expression node type %d", static_cast<int>(nodeTag(node))));
}

void ExpressionEncoder::string(const char *text) {
  field(text != nullptr);
  if (text != nullptr) out_.append_string(text);
}

void ExpressionEncoder::set(const Bitmapset *members) {
  for (const int member : pg::members(members)) field(member);
  field(-1);
}

bool ExpressionEncoder::list(const Node *node) {
  if (!IsA(node, List) && !IsA(node, IntList) && !IsA(node, OidList)) return false;
  CHECK_FOR_INTERRUPTS();
  const auto *items = as<List>(node);
  field(list_length(items));
  if (IsA(node, List))
    for (const auto *item : pg::each<Node>(items)) field(item);
  else if (IsA(node, IntList))
    for (const int item : pg::ints(items)) field(item);
  else
    for (const Oid item : pg::oids(items)) field(item);
  return true;
}

void ExpressionEncoder::constant(const Const *constant) {
  // Such a value names its columns by a number that means something else in the next connection.
  const bool anonymous = constant->consttype == RECORDOID || constant->consttype == RECORDARRAYOID;
  if (anonymous && !constant->constisnull) return refuse("a constant of an anonymous record type");
  fields(constant->consttype, constant->consttypmod, constant->constcollid);
  rows::append_key(out_, {static_cast<int16>(constant->constlen), constant->constbyval},
                   constant->constvalue, constant->constisnull);
}

bool ExpressionEncoder::leaf_fields(Node *node) {
  switch (nodeTag(node)) {
    case T_Const:
      constant(as<Const>(node));
      return true;
    case T_String:
      fields(strVal(node));
      return true;
    case T_Integer:
      fields(intVal(node));
      return true;
    case T_Var: {
      const auto *n = as<Var>(node);
      fields(n->varno, n->varattno, n->vartype, n->vartypmod, n->varcollid, n->varlevelsup);
      pg::varying_fields(n, *this);
      return true;
    }
    case T_Param: {
      const auto *n = as<Param>(node);
      fields(n->paramkind, n->paramid, n->paramtype, n->paramtypmod, n->paramcollid);
      return true;
    }
    case T_CaseTestExpr: {
      const auto *n = as<CaseTestExpr>(node);
      fields(n->typeId, n->typeMod, n->collation);
      return true;
    }
    case T_CoerceToDomainValue: {
      const auto *n = as<CoerceToDomainValue>(node);
      fields(n->typeId, n->typeMod, n->collation);
      return true;
    }
    case T_SQLValueFunction: {
      const auto *n = as<SQLValueFunction>(node);
      fields(n->op, n->type, n->typmod);
      return true;
    }
    default:
      return false;
  }
}

// A function's OID is left out beside its operator's: it is filled in only when first needed.
bool ExpressionEncoder::call_fields(Node *node) {
  switch (nodeTag(node)) {
    case T_OpExpr:
    case T_DistinctExpr:
    case T_NullIfExpr: {
      const auto *n = as<OpExpr>(node);
      fields(n->opno, n->opresulttype, n->opretset, n->opcollid, n->inputcollid, n->args);
      return true;
    }
    case T_FuncExpr: {
      const auto *n = as<FuncExpr>(node);
      fields(n->funcid, n->funcresulttype, n->funcretset, n->funcvariadic, n->funccollid,
             n->inputcollid, n->args);
      return true;
    }
    case T_BoolExpr: {
      const auto *n = as<BoolExpr>(node);
      fields(n->boolop, n->args);
      return true;
    }
    case T_ScalarArrayOpExpr: {
      const auto *n = as<ScalarArrayOpExpr>(node);
      fields(n->opno, n->useOr, n->inputcollid, n->args);
      return true;
    }
    case T_Aggref: {
      const auto *n = as<Aggref>(node);
      fields(n->aggfnoid, n->aggtype, n->aggcollid, n->inputcollid, n->aggtranstype, n->aggargtypes,
             n->aggdirectargs, n->args, n->aggorder, n->aggdistinct, n->aggfilter, n->aggstar,
             n->aggvariadic, n->aggkind, n->agglevelsup, n->aggsplit);
      pg::varying_fields(n, *this);
      return true;
    }
    case T_GroupingFunc: {
      const auto *n = as<GroupingFunc>(node);
      fields(n->args, n->refs, n->cols, n->agglevelsup);
      return true;
    }
    case T_WindowFunc: {
      const auto *n = as<WindowFunc>(node);
      fields(n->winfnoid, n->wintype, n->wincollid, n->inputcollid, n->args, n->aggfilter,
             n->winref, n->winstar, n->winagg);
      pg::varying_fields(n, *this);
      return true;
    }
    case T_NamedArgExpr: {
      const auto *n = as<NamedArgExpr>(node);
      fields(n->arg, n->argnumber);
      return true;
    }
    case T_RowCompareExpr: {
      const auto *n = as<RowCompareExpr>(node);
      fields(n->opnos, n->opfamilies, n->inputcollids, n->largs, n->rargs);
      pg::varying_fields(n, *this);
      return true;
    }
    case T_NullTest: {
      const auto *n = as<NullTest>(node);
      fields(n->arg, n->nulltesttype, n->argisrow);
      return true;
    }
    case T_BooleanTest: {
      const auto *n = as<BooleanTest>(node);
      fields(n->arg, n->booltesttype);
      return true;
    }
    default:
      return false;
  }
}

bool ExpressionEncoder::conversion_fields(Node *node) {
  switch (nodeTag(node)) {
    case T_RelabelType: {
      const auto *n = as<RelabelType>(node);
      fields(n->arg, n->resulttype, n->resulttypmod, n->resultcollid);
      return true;
    }
    case T_CoerceViaIO: {
      const auto *n = as<CoerceViaIO>(node);
      fields(n->arg, n->resulttype, n->resultcollid);
      return true;
    }
    case T_ArrayCoerceExpr: {
      const auto *n = as<ArrayCoerceExpr>(node);
      fields(n->arg, n->elemexpr, n->resulttype, n->resulttypmod, n->resultcollid);
      return true;
    }
    case T_ConvertRowtypeExpr: {
      const auto *n = as<ConvertRowtypeExpr>(node);
      fields(n->arg, n->resulttype);
      return true;
    }
    case T_CoerceToDomain: {
      const auto *n = as<CoerceToDomain>(node);
      fields(n->arg, n->resulttype, n->resulttypmod, n->resultcollid);
      return true;
    }
    case T_CollateExpr: {
      const auto *n = as<CollateExpr>(node);
      fields(n->arg, n->collOid);
      return true;
    }
    case T_FieldSelect: {
      const auto *n = as<FieldSelect>(node);
      fields(n->arg, n->fieldnum, n->resulttype, n->resulttypmod, n->resultcollid);
      return true;
    }
    case T_SubscriptingRef: {
      const auto *n = as<SubscriptingRef>(node);
      fields(n->refcontainertype, n->refelemtype, n->refrestype, n->reftypmod, n->refcollid,
             n->refupperindexpr, n->reflowerindexpr, n->refexpr, n->refassgnexpr);
      return true;
    }
    default:
      return false;
  }
}

bool ExpressionEncoder::construct_fields(Node *node) {
  switch (nodeTag(node)) {
    case T_CaseExpr: {
      const auto *n = as<CaseExpr>(node);
      fields(n->casetype, n->casecollid, n->arg, n->args, n->defresult);
      return true;
    }
    case T_CaseWhen: {
      const auto *n = as<CaseWhen>(node);
      fields(n->expr, n->result);
      return true;
    }
    case T_CoalesceExpr: {
      const auto *n = as<CoalesceExpr>(node);
      fields(n->coalescetype, n->coalescecollid, n->args);
      return true;
    }
    case T_MinMaxExpr: {
      const auto *n = as<MinMaxExpr>(node);
      fields(n->minmaxtype, n->minmaxcollid, n->inputcollid, n->op, n->args);
      return true;
    }
    case T_ArrayExpr: {
      const auto *n = as<ArrayExpr>(node);
      fields(n->array_typeid, n->array_collid, n->element_typeid, n->elements, n->multidims);
      return true;
    }
    case T_RowExpr: {
      const auto *n = as<RowExpr>(node);
      fields(n->args, n->row_typeid, n->colnames);
      return true;
    }
    case T_FieldStore: {
      const auto *n = as<FieldStore>(node);
      fields(n->arg, n->newvals, n->fieldnums, n->resulttype);
      return true;
    }
    case T_XmlExpr: {
      const auto *n = as<XmlExpr>(node);
      fields(n->op, n->name, n->named_args, n->arg_names, n->args, n->xmloption, n->type,
             n->typmod);
      pg::varying_fields(n, *this);
      return true;
    }
    default:
      return false;
  }
}

bool ExpressionEncoder::clause_fields(Node *node) {
  switch (nodeTag(node)) {
    case T_TargetEntry: {
      const auto *n = as<TargetEntry>(node);
      fields(n->expr, n->resno, n->ressortgroupref, n->resjunk);
      return true;
    }
    case T_SortGroupClause: {
      const auto *n = as<SortGroupClause>(node);
      fields(n->tleSortGroupRef, n->eqop, n->sortop, n->nulls_first);
      pg::varying_fields(n, *this);
      return true;
    }
    case T_RangeTblFunction: {
      const auto *n = as<RangeTblFunction>(node);
      fields(n->funcexpr, n->funccolcount, n->funccolnames, n->funccoltypes, n->funccoltypmods,
             n->funccolcollations);
      return true;
    }
    default:
      return false;
  }
}

}  // namespace ptrc::plan
