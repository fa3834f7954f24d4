#include "reuse/recipe.h"

#include "pg/packed.h"
#include "pg/session.h"
#include "pg/settings.h"
#include "rows/key.h"

namespace ptrc::reuse {
namespace {

using pg::as;
using plan::Refusal;

enum Field : uint8 { kHeader, kConstant, kParameters, kEvaluated, kFunctions, kInputs };

constexpr size_t kLargestValue = size_t{16} * 1024 * 1024;

struct Header {
  versions::Stamp stamp;
  uint32 relation_count;
  plan::Layer layer;
  Admission admission;
};

// The constant bytes begin with the relations.
std::span<const Oid> relations_in(rows::Bytes constant, size_t count) {
  return {reinterpret_cast<const Oid *>(constant.data()), count};
}

// Asks speculatively, so that PL/pgSQL raises no error for a record that is not assigned.
std::optional<NullableDatum> value_of(const Param *parameter, ParamListInfo params) {
  const int id = parameter->paramid;
  if (params == nullptr || id <= 0 || id > params->numParams) return {};
  ParamExternData workspace;
  const ParamExternData *found = params->paramFetch != nullptr
                                     ? params->paramFetch(params, id, true, &workspace)
                                     : &params->params[id - 1];
  if (found->ptype != parameter->paramtype) return {};
  return NullableDatum{found->value, found->isnull};
}

// A key holds a copy of the value, in full, however little of it the query reads.
bool is_too_large(Oid type, NullableDatum value) {
  return !value.isnull && get_typlen(type) == -1 &&
         toast_raw_datum_size(value.value) > kLargestValue;
}

void append_value(rows::Buffer &key, Oid type, NullableDatum value) {
  rows::append_key(key, rows::ValueType::of(type), value.value, value.isnull);
}

// A parameter without a value reads NULL here, and is refused by append_parameters().
Node *with_values(Node *expression, ParamListInfo params) {
  return pg::rewrite(expression, [&](Node *node) -> Node * {
    if (!IsA(node, Param)) return nullptr;
    const auto *parameter = as<Param>(node);
    const NullableDatum value = value_of(parameter, params).value_or(NullableDatum{0, true});
    const auto type = rows::ValueType::of(parameter->paramtype);
    return as<Node>(makeConst(parameter->paramtype, parameter->paramtypmod, parameter->paramcollid,
                              type.length, value.value, value.isnull, type.by_value));
  });
}

void append_values(rows::Buffer &key, List *expressions, ParamListInfo params,
                   ExprContext *context) {
  for (auto *expression : pg::each<Node>(expressions)) {
    Node *complete = params == nullptr ? expression : with_values(expression, params);
    NullableDatum value{};
    value.value = ExecEvalExpr(ExecInitExpr(as<Expr>(complete), nullptr), context, &value.isnull);
    append_value(key, exprType(expression), value);
  }
}

// Bad input, as opposed to a cancel, a lack of memory or a fault.
bool is_input_error(int code) {
  const int category = ERRCODE_TO_CATEGORY(code);
  return category == ERRCODE_DATA_EXCEPTION || category == ERRCODE_FEATURE_NOT_SUPPORTED ||
         category == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION;
}

Refusal append_evaluated(rows::Buffer &key, List *expressions, ParamListInfo params) {
  ExprContext *const context = CreateStandaloneExprContext();
  MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
  const bool failed = rejects_input([&] { append_values(key, expressions, params, context); });
  MemoryContextSwitchTo(caller);
  FreeExprContext(context, true);
  return failed ? Refusal{"an expression that reads a setting or the clock raises an error"}
                : Refusal{};
}

Refusal append_parameters(rows::Buffer &key, const List *parameters, ParamListInfo params) {
  for (auto *parameter : pg::each<Param>(parameters)) {
    const auto value = value_of(parameter, params);
    if (!value) return {"a parameter has no value"};
    if (is_too_large(parameter->paramtype, *value)) return {"a parameter is larger than 16MB"};
    append_value(key, parameter->paramtype, *value);
  }
  return {};
}

Refusal append_inputs(rows::Buffer &key, const List *inputs, const EState *estate) {
  for (auto *input : pg::each<Param>(inputs)) {
    const ParamExecData *value =
        estate == nullptr ? nullptr : &estate->es_param_exec_vals[input->paramid];
    if (value == nullptr || value->execPlan != nullptr)
      return {"a value from the enclosing query is not known yet"};
    append_value(key, input->paramtype, {value->value, value->isnull});
  }
  return {};
}

}  // namespace

bool rejects_input(pg::FunctionRef<void()> evaluate) {
  MemoryContext caller = CurrentMemoryContext;
  const uint32 interrupt_holdoff = InterruptHoldoffCount;
  const uint32 cancel_holdoff = QueryCancelHoldoffCount;
  volatile bool failed = false;
  PG_TRY();
  { evaluate(); }
  PG_CATCH();
  {
    if (!is_input_error(geterrcode())) PG_RE_THROW();
    MemoryContextSwitchTo(caller);
    FlushErrorState();
    InterruptHoldoffCount = interrupt_holdoff;
    QueryCancelHoldoffCount = cancel_holdoff;
    failed = true;
  }
  PG_END_TRY();
  return failed;
}

void append_context(rows::Buffer &key) {
  key.append_value(std::array<Oid, 2>{MyDatabaseId, GetUserId()});
  key.append_value(GinFuzzySearchLimit);
  for (const int choice : {DateStyle, DateOrder, IntervalStyle, extra_float_digits, bytea_output,
                           xmlbinary, xmloption, int{quote_all_identifiers}, int{Array_nulls}})
    key.append_value(static_cast<int8>(choice));
  key.append_string(pg_get_timezone_name(session_timezone));
  key.append_string(pg::timezone_abbreviations());
  for (const char *locale : {locale_monetary, locale_numeric, locale_time})
    key.append_string(locale);
}

Recipe Recipe::make(const Planning &planning, plan::Layer layer, Admission admission,
                    rows::Bytes tree, const Inspection &inspection, List *inputs) {
  List *relations = list_copy(inspection.relations());
  list_sort(relations, list_oid_cmp);
  list_deduplicate_oid(relations);

  rows::Buffer constant;
  constant.reserve(tree.size() + 256);
  for (const Oid relation : pg::oids(relations)) constant.append_value(relation);
  constant.append_value(InvalidOid);
  append_context(constant);
  // The names in a trusted function's body are resolved when it runs.
  const bool calls_trusted = settings::trust_immutable_functions && inspection.functions() != NIL;
  constant.append_string(calls_trusted ? namespace_search_path : "");
  constant.append_value(tree.size());
  constant.append(tree);
  return {.layer = layer,
          .admission = admission,
          .stamp = planning.stamp,
          .constant = constant.bytes(),
          .parameters = inspection.parameters(),
          .evaluated = inspection.evaluated(),
          .functions = inspection.functions(),
          .inputs = inputs,
          .relations = relations_in(constant.bytes(), list_length(relations))};
}

List *Recipe::to_list() const {
  Header header;
  memset(&header, 0, sizeof(header));
  header.stamp = stamp;
  header.relation_count = relations.size();
  header.layer = layer;
  header.admission = admission;
  List *list = lappend(lappend(NIL, pg::pack(header)), pg::pack_bytes(constant));
  for (List *nodes : {parameters, evaluated, functions, inputs}) list = lappend(list, nodes);
  return list;
}

Recipe Recipe::from_list(const List *list) {
  const auto header = pg::unpack<Header>(list_nth(list, kHeader));
  const rows::Bytes constant = pg::unpack_bytes(list_nth(list, kConstant));
  return {.layer = header.layer,
          .admission = header.admission,
          .stamp = header.stamp,
          .constant = constant,
          .parameters = pg::nth<List>(list, kParameters),
          .evaluated = pg::nth<List>(list, kEvaluated),
          .functions = pg::nth<List>(list, kFunctions),
          .inputs = pg::nth<List>(list, kInputs),
          .relations = relations_in(constant, header.relation_count)};
}

Refusal Recipe::append_session(rows::Buffer &key, ParamListInfo params) const {
  append_context(key);
  return evaluated == NIL ? Refusal{} : append_evaluated(key, evaluated, params);
}

Refusal Recipe::build_key(rows::Buffer &key, ParamListInfo params, EState *estate) const {
  key.reserve(key.size() + constant.size() + 128);
  key.append(constant);
  if (const Refusal refusal = append_session(key, params)) return refusal;
  if (const Refusal refusal = append_parameters(key, parameters, params)) return refusal;
  return append_inputs(key, inputs, estate);
}

}  // namespace ptrc::reuse
