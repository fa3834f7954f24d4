// Finding every function that an expression may call. Declared in purity.h.
#include "pg/nodes.h"
#include "pg/plans.h"
#include "plan/purity.h"
#include "plan/walk.h"

namespace ptrc::plan {
namespace {

using pg::as;

Refusal each_support_function(Oid aggregate, FunctionCheck check) {
  HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
  const auto *form = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple));
  const std::array<Oid, 8> functions = {
      form->aggtransfn,    form->aggfinalfn,  form->aggcombinefn,   form->aggserialfn,
      form->aggdeserialfn, form->aggmtransfn, form->aggminvtransfn, form->aggmfinalfn};
  ReleaseSysCache(tuple);
  for (const Oid function : functions)
    if (OidIsValid(function))
      if (Refusal refusal = check(function)) return refusal;
  return {};
}

Refusal each_constraint_function(Oid type, FunctionCheck check);

Refusal each_check_of_domain(Oid domain, FunctionCheck check) {
  // A constraint may cast to its own domain.
  static List *open_domains = NIL;
  if (list_member_oid(open_domains, domain)) return {"a domain's constraint uses that domain"};

  // The reference is given back when the current context is.
  auto *reference = pg::make<DomainConstraintRef>();
  InitDomainConstraintRef(domain, reference, CurrentMemoryContext, false);
  List *checks = NIL;
  for (auto *constraint : pg::each<DomainConstraintState>(reference->constraints))
    if (constraint->check_expr != nullptr) checks = lappend(checks, constraint->check_expr);

  List *const outer = open_domains;
  const char *volatile reason = nullptr;
  PG_TRY();
  {
    open_domains = lappend_oid(list_copy(outer), domain);
    reason = each_function(as<Node>(checks), check).reason;
  }
  PG_FINALLY();
  { open_domains = outer; }
  PG_END_TRY();
  return {reason};
}

Refusal each_function_of_fields(Oid composite, FunctionCheck check) {
  TupleDesc fields = lookup_rowtype_tupdesc_copy(composite, -1);
  for (int i = 0; i < fields->natts; i++) {
    const Form_pg_attribute field = TupleDescAttr(fields, i);
    if (field->attisdropped) continue;
    if (Refusal refusal = each_constraint_function(field->atttypid, check)) return refusal;
  }
  return {};
}

// Building a value of `type` from text or JSON checks every domain inside it.
Refusal each_constraint_function(Oid type, FunctionCheck check) {
  if (type < FirstNormalObjectId) return {};
  check_stack_depth();
  switch (get_typtype(type)) {
    case TYPTYPE_DOMAIN:
      if (Refusal refusal = each_check_of_domain(type, check)) return refusal;
      return each_constraint_function(getBaseType(type), check);
    case TYPTYPE_COMPOSITE:
      return each_function_of_fields(type, check);
    case TYPTYPE_RANGE:
      return each_constraint_function(get_range_subtype(type), check);
    case TYPTYPE_MULTIRANGE:
      return each_constraint_function(get_multirange_range(type), check);
    default:
      return each_constraint_function(get_element_type(type), check);
  }
}

Refusal each_constraint_function(const List *types, FunctionCheck check) {
  for (const Oid type : pg::oids(types))
    if (Refusal refusal = each_constraint_function(type, check)) return refusal;
  return {};
}

Refusal each_named_function(Node *node, FunctionCheck check) {
  struct Context {
    FunctionCheck check;
    Refusal refusal;
  } context{check, {}};
  const auto call = [](Oid function, void *pointer) {
    auto *context = static_cast<Context *>(pointer);
    context->refusal = context->check(function);
    return static_cast<bool>(context->refusal);
  };
  check_functions_in_node(node, call, &context);
  return context.refusal;
}

}  // namespace

Refusal each_function_of_node(Node *node, FunctionCheck check) {
  if (Refusal refusal = each_named_function(node, check)) return refusal;
  switch (nodeTag(node)) {
    case T_NextValueExpr:
      return check(F_NEXTVAL);
    case T_Aggref:
      return each_support_function(as<Aggref>(node)->aggfnoid, check);
    case T_WindowFunc:
      if (!as<WindowFunc>(node)->winagg) return {};
      return each_support_function(as<WindowFunc>(node)->winfnoid, check);
    case T_CoerceToDomain:
    case T_CoerceViaIO:
    case T_FuncExpr:
      return each_constraint_function(exprType(node), check);
    case T_RangeTblFunction:
      return each_constraint_function(as<RangeTblFunction>(node)->funccoltypes, check);
    case T_TableFunc:
      return each_constraint_function(as<TableFunc>(node)->coltypes, check);
    default:
      return pg::is_sql_json(node) ? each_constraint_function(exprType(node), check) : Refusal{};
  }
}

Refusal each_function(Node *expression, FunctionCheck check) {
  Refusal refusal;
  pg::any_node(expression, [&](Node *node) {
    refusal = each_function_of_node(node, check);
    return static_cast<bool>(refusal);
  });
  return refusal;
}

Refusal each_function(PlannedStmt *statement, FunctionCheck check) {
  Refusal refusal;
  each_node(statement, [&](Plan *plan) {
    each_expression(plan, [&](Node *expression) {
      if (!refusal) refusal = each_function(expression, check);
    });
  });
  return refusal;
}

Refusal refuse_function(const char *kind, Oid function) {
  return {psprintf("%s function %s()", kind, get_func_name(function))};
}

}  // namespace ptrc::plan
