// Of an expression that reads the session or the clock, the smallest part that holds still is
// evaluated for the key: current_date in `current_date - 7`, but all of `date_trunc('day', now())`.
// The rest follows from that part, and so is never run ahead of the query.
#include "reuse/inspection.h"

#include "pg/plans.h"
#include "pg/system_catalogs.h"
#include "plan/purity.h"
#include "reuse/types.h"
#include "store/table_modes.h"
#include "versions/versions.h"

namespace ptrc::reuse {

using pg::as;
using plan::Refusal;

// Of an expression as a whole.
struct Inspection::Traits {
  // It needs no row, and calls only what is safe to call ahead of the query.
  bool evaluable = true;
  // Its value moves with the clock.
  bool ticks = false;
  // Its top node rounds its arguments, or reads the session through this function.
  bool rounds = false;
  Oid session_function = InvalidOid;
};

namespace {

constexpr Refusal ticking{
    "the current time differs on every call: round it, as with current_date or date_trunc()"};

bool can_evaluate(const Node *node) {
  switch (nodeTag(node)) {
    case T_Param:
      return as<Param>(node)->paramkind == PARAM_EXTERN;
    case T_FuncExpr:
      return !as<FuncExpr>(node)->funcretset;
    case T_OpExpr:
      return !as<OpExpr>(node)->opretset;
    case T_BoolExpr:
    case T_CoalesceExpr:
    case T_CoerceViaIO:
    case T_Const:
    case T_List:
    case T_NamedArgExpr:
    case T_NullIfExpr:
    case T_RelabelType:
    case T_SQLValueFunction:
      return true;
    case T_MinMaxExpr:
      return as<MinMaxExpr>(node)->minmaxtype < FirstGenbkiObjectId;
    default:
      return false;
  }
}

// Whether the node may be of a type that none of its children has.
bool introduces_type(const Node *node) {
  switch (nodeTag(node)) {
    case T_Aggref:
    case T_ArrayCoerceExpr:
    case T_ArrayExpr:
    case T_CaseTestExpr:
    case T_CoerceToDomain:
    case T_CoerceToDomainValue:
    case T_CoerceViaIO:
    case T_Const:
    case T_ConvertRowtypeExpr:
    case T_FuncExpr:
    case T_OpExpr:
    case T_Param:
    case T_RelabelType:
    case T_RowExpr:
    case T_Var:
    case T_WindowFunc:
      return true;
    default:
      return pg::is_sql_json(node);
  }
}

bool reads_time_of_day(const SQLValueFunction *function) {
  return function->type != DATEOID && function->type != NAMEOID;
}

// Whether the call is extract() or date_part() of a field that stays the same for a minute.
bool extracts_slow_field(const Node *node) {
  if (!IsA(node, FuncExpr)) return false;
  const auto *call = as<FuncExpr>(node);
  const std::string_view name = get_func_name(call->funcid);
  if (name != "extract" && name != "date_part") return false;
  const auto *field = pg::nth<Const>(call->args, 0);
  if (!IsA(field, Const) || field->constisnull) return false;
  const char *unit = TextDatumGetCString(field->constvalue);
  return std::ranges::none_of(
      std::array{"epoch", "julian", "sec", "mill", "micro"},
      [&](const char *fast) { return pg_strncasecmp(unit, fast, strlen(fast)) == 0; });
}

bool holds_still(Node *node) {
  if (IsA(node, List)) return false;
  const Oid type = exprType(node);
  return type == DATEOID || type == BOOLOID || type == INT2OID || type == INT4OID ||
         type == INT8OID || extracts_slow_field(node);
}

// Casting a time to one with a time zone reads the zone's offset at this moment.
bool may_convert_times(Node *node) {
  return pg::walk_children(node, [](Node *child) {
    if (!introduces_type(child) || exprType(child) != JSONPATHOID) return false;
    if (!IsA(child, Const) || as<Const>(child)->constisnull) return true;
    return strstr(OidOutputFunctionCall(F_JSONPATH_OUT, as<Const>(child)->constvalue), "time") !=
           nullptr;
  });
}

Node *current_date() {
  SQLValueFunction *function = makeNode(SQLValueFunction);
  function->op = SVFOP_CURRENT_DATE;
  function->type = DATEOID;
  function->typmod = -1;
  return as<Node>(function);
}

Node *text_search_configuration() {
  return as<Node>(makeFuncExpr(F_GET_CURRENT_TS_CONFIG, REGCONFIGOID, NIL, InvalidOid, InvalidOid,
                               COERCE_EXPLICIT_CALL));
}

// Gives a call all its arguments, in order, as the planner does before anything is run.
void complete_call(Node *node) {
  if (!IsA(node, FuncExpr)) return;
  auto *call = as<FuncExpr>(node);
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
  if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for function %u", call->funcid);
  call->args = expand_function_arguments(call->args, false, call->funcresulttype, tuple);
  ReleaseSysCache(tuple);
}

Refusal refuse_printing(Oid type) {
  return {
      psprintf("the text of type %s may change while its value does not", format_type_be(type))};
}

}  // namespace

Refusal check_mode(Oid relation) {
  if (store::table_mode(relation) != store::TableMode::never) return {};
  return {psprintf("the mode of %s is never", quote_identifier(get_rel_name(relation)))};
}

Refusal check_leaf(Oid relation) {
  if (const Refusal refusal = versions::check_trackable(relation)) return refusal;
  return check_mode(relation);
}

Refusal check_index(Oid index) {
  HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(index));
  if (!HeapTupleIsValid(tuple)) return {"uses an index that does not exist"};
  const Oid method = reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple))->relam;
  ReleaseSysCache(tuple);
  if (method < FirstUnpinnedObjectId) return {};
  return {psprintf("index %s is not of a built-in kind, and may be approximate",
                   quote_identifier(get_rel_name(index)))};
}

Refusal check_stored_type(Oid type) {
  if (is_anonymous(type)) return {"a value of an anonymous record type cannot be shared"};
  if (type == INTERNALOID) return {"a value of type internal cannot be shared"};
  return {};
}

void Inspection::query(Query *query) { visit(as<Node>(query)); }

void Inspection::expression(Node *expression) {
  if (expression != nullptr && visit(expression).ticks) refuse(ticking);
}

void Inspection::leaf(Oid relation) {
  refuse(check_leaf(relation));
  relations_ = lappend_oid(relations_, relation);
}

void Inspection::stored_type(Oid type) { refuse(check_stored_type(type)); }

Refusal Inspection::refusal() const {
  if (refusal_ || !prints_record_) return refusal_;
  for (const Oid type : pg::oids(types_))
    if (type != INTERNALOID && !is_printable(type)) return refuse_printing(type);
  return {};
}

Inspection::Traits Inspection::visit(Node *node) {
  if (refusal_) return {};
  check_stack_depth();
  if (IsA(node, RangeTblEntry)) {
    visit_range(as<RangeTblEntry>(node));
    return {.evaluable = false};
  }
  if (IsA(node, Query)) visit_query(as<Query>(node));
  Traits traits = visit_children(node);
  if (refusal_) return {};
  if (!can_evaluate(node)) traits.evaluable = false;
  visit_leaf(node, traits);
  visit_calls(node, traits);
  if (introduces_type(node)) visit_type_of(node);
  settle(node, traits);
  return traits;
}

Inspection::Traits Inspection::visit_children(Node *node) {
  Traits traits;
  const auto visit_child = [&](Node *child) {
    const Traits found = visit(child);
    traits.evaluable &= found.evaluable;
    traits.ticks |= found.ticks;
    return static_cast<bool>(refusal_);
  };
  if (IsA(node, Query))
    pg::walk_query(as<Query>(node), QTW_EXAMINE_RTES_BEFORE, visit_child);
  else
    pg::walk_children(node, visit_child);
  return traits;
}

void Inspection::visit_query(Query *query) {
  CHECK_FOR_INTERRUPTS();
  if (query->commandType != CMD_SELECT || query->hasModifyingCTE)
    refuse({"the statement modifies data"});
  if (query->rowMarks != NIL) refuse({"the query locks rows"});
}

void Inspection::visit_range(RangeTblEntry *entry) {
  if (entry->rtekind == RTE_NAMEDTUPLESTORE) return refuse({"reads a transition table"});
  if (entry->rtekind == RTE_TABLEFUNC) return refuse({"reads XMLTABLE or JSON_TABLE"});
  if (entry->tablesample != nullptr) return refuse({"reads a table sample"});
  if (OidIsValid(entry->relid)) refuse(check_leaf(entry->relid));
  for (auto *function : pg::each<RangeTblFunction>(entry->functions))
    for (const Oid type : pg::oids(function->funccoltypes)) visit_type(type);
}

void Inspection::visit_leaf(Node *node, Traits &traits) {
  if (IsA(node, Var)) {
    const AttrNumber column = as<Var>(node)->varattno;
    if (column < 0 && column != TableOidAttributeNumber)
      refuse({"reads a system column other than tableoid"});
  } else if (IsA(node, Param) && as<Param>(node)->paramkind == PARAM_EXTERN) {
    stored_type(as<Param>(node)->paramtype);
    if (bms_is_member(as<Param>(node)->paramid, parameter_ids_)) return;
    parameter_ids_ = bms_add_member(parameter_ids_, as<Param>(node)->paramid);
    parameters_ = lappend(parameters_, pg::copy(node));
  } else if (IsA(node, SQLValueFunction)) {
    if (reads_time_of_day(as<SQLValueFunction>(node)))
      traits.ticks = true;
    else
      evaluate(node);
  }
}

void Inspection::visit_calls(Node *node, Traits &traits) {
  if (IsA(node, CoerceViaIO)) return visit_conversion(node, traits);
  refuse(plan::each_function_of_node(node, [&](Oid function) {
    visit_function(function, node, traits);
    return refusal_;
  }));
  if (refusal_) return;
  if (IsA(node, CoerceToDomain)) visit_domain(exprType(node));
  if (IsA(node, XmlExpr)) visit_printed(node);
  if (pg::is_sql_json(node)) {
    visit_conversion(node, traits);
    if (may_convert_times(node)) refuse({"a JSON path may depend on the current time"});
  }
}

void Inspection::visit_function(Oid function, Node *caller, Traits &traits) {
  const FunctionFacts facts = facts_of(function);
  if (!facts.built_in_c || facts.reads == Reads::printing) traits.evaluable = false;
  traits.rounds = facts.rounds;
  apply(facts.reads, function, caller, traits);
  if (refusal_ || function < FirstUnpinnedObjectId || list_member_oid(functions_, function)) return;
  functions_ = lappend_oid(functions_, function);
  visit_defaults(function);
}

// The node prints its arguments, and reads the text as a value of its own type.
void Inspection::visit_conversion(Node *node, Traits &traits) {
  visit_printed(node);
  const Oid type = exprType(node);
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  getTypeInputInfo(type, &input, &parameter);
  const bool from_built_in = !pg::walk_children(node, [](Node *child) {
    return introduces_type(child) && exprType(child) >= FirstGenbkiObjectId;
  });
  if (type >= FirstGenbkiObjectId || !from_built_in) traits.evaluable = false;
  apply(reads_of_input(type), input, node, traits);
}

void Inspection::apply(Reads reads, Oid function, Node *caller, Traits &traits) {
  switch (reads) {
    case Reads::context:
      return;
    case Reads::printing:
      return visit_printed(caller);
    case Reads::today:
      return evaluate(current_date());
    case Reads::text_search:
      return evaluate(text_search_configuration());
    case Reads::session:
      traits.session_function = function;
      return;
    case Reads::clock:
      traits.ticks = true;
      return;
    case Reads::unknown:
      return refuse(refuse_unknown(function));
  }
}

// The planner adds the arguments that a call leaves out.
void Inspection::visit_defaults(Oid function) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for function %u", function);
  bool is_null = false;
  const Datum defaults = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_proargdefaults, &is_null);
  const char *tree = is_null ? nullptr : TextDatumGetCString(defaults);
  ReleaseSysCache(tuple);
  if (tree != nullptr) expression(as<Node>(stringToNode(tree)));
}

void Inspection::visit_domain(Oid domain) {
  auto *reference = pg::make<DomainConstraintRef>();
  InitDomainConstraintRef(domain, reference, CurrentMemoryContext, false);
  for (auto *constraint : pg::each<DomainConstraintState>(reference->constraints))
    expression(as<Node>(constraint->check_expr));
}

void Inspection::visit_printed(Node *caller) {
  const auto check = [&](Node *argument) {
    if (!introduces_type(argument)) return false;
    const Oid type = exprType(argument);
    if (is_anonymous(type))
      prints_record_ = true;
    else if (!is_printable(type))
      refuse(refuse_printing(type));
    return true;
  };
  // A node that introduces no type has that of a child, or one that is always printable.
  const auto descend = [&](const auto &self, Node *node) -> bool {
    if (IsA(node, SubLink) || IsA(node, SubPlan) || IsA(node, FieldSelect))
      prints_record_ = true;
    else if (!check(node))
      pg::walk_children(node, [&](Node *child) { return self(self, child); });
    return false;
  };
  pg::walk_children(caller, [&](Node *child) { return descend(descend, child); });
}

void Inspection::visit_type_of(Node *node) {
  const Oid type = exprType(node);
  visit_type(type);
  // Changing a type that some column has advances an epoch. A table's row type may be in no column.
  if (type < FirstNormalObjectId) return;
  // A table that is read is a dependency already, but a view is not.
  if (IsA(node, Var) && (as<Var>(node)->varattno != InvalidAttrNumber ||
                         get_rel_relkind(get_typ_typrelid(type)) != RELKIND_VIEW))
    return;
  const Oid element = get_element_type(type);
  const Oid relation = get_typ_typrelid(OidIsValid(element) ? element : type);
  if (!OidIsValid(relation) || get_rel_relkind(relation) == RELKIND_COMPOSITE_TYPE) return;
  refuse(versions::check_trackable(relation));
  relations_ = lappend_oid(relations_, relation);
}

void Inspection::visit_type(Oid type) { types_ = list_append_unique_oid(types_, type); }

void Inspection::settle(Node *node, Traits &traits) {
  const Oid session_function = std::exchange(traits.session_function, InvalidOid);
  if (traits.ticks) {
    if (!traits.evaluable) return refuse(ticking);
    if (!traits.rounds && !holds_still(node)) return;
    traits.ticks = false;
    evaluate(node);
  } else if (OidIsValid(session_function)) {
    if (traits.evaluable) return evaluate(node);
    refuse({psprintf("function %s() may read the session or the clock, and its argument varies",
                     get_func_name(session_function))});
  }
}

void Inspection::evaluate(Node *expression) {
  Node *own = pg::copy(expression);
  pg::each_node(own, complete_call);
  fix_opfuncids(own);
  evaluated_ = list_append_unique(evaluated_, own);
}

}  // namespace ptrc::reuse
