#include "reuse/functions.h"

#include "pg/settings.h"
#include "plan/purity.h"
#include "reuse/types.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/pg_language.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse {
namespace {

using Names = std::initializer_list<std::string_view>;

// A name that ends in * stands for all that begin with the rest.
bool is_among(std::string_view name, Names names) {
  return std::ranges::any_of(names, [&](std::string_view listed) {
    return listed.ends_with('*') ? name.starts_with(listed.substr(0, listed.size() - 1))
                                 : name == listed;
  });
}

bool reads_context(std::string_view name) {
  // clang-format off
  return is_among(name, {
      // TimeZone, timezone_abbreviations, DateStyle, IntervalStyle
      "date", "date_add", "date_cmp_*", "date_eq_*", "date_ge_*", "date_gt_*", "date_le_*",
      "date_lt_*", "date_ne_*", "date_out", "date_part", "date_subtract", "date_trunc", "extract",
      "generate_series", "in_range", "interval_in", "interval_out", "interval_pl_timestamptz",
      "make_timestamptz", "overlaps", "time", "timestamp", "timestamp_*", "timestamptz",
      "timestamptz_*",
      // lc_monetary, lc_numeric, lc_time
      "cash_in", "cash_out", "money", "numeric", "to_char", "to_date", "to_number", "to_timestamp",
      // xmloption
      "xml", "xml_in", "xml_is_well_formed",
      // The database's encoding, and its types
      "pg_typeof",
      "convert", "convert_from", "convert_to", "getdatabaseencoding", "length", "enum_first",
      "enum_in", "enum_last", "enum_out", "enum_range"});
  // clang-format on
}

bool prints_arguments(std::string_view name) {
  return is_among(name, {"anytextcat",
                         "array_out",
                         "array_to_json",
                         "array_to_string",
                         "concat",
                         "concat_ws",
                         "format",
                         "json_agg*",
                         "json_build_*",
                         "json_object_agg*",
                         "jsonb_agg*",
                         "jsonb_build_*",
                         "jsonb_object_agg*",
                         "multirange_out",
                         "quote_literal",
                         "quote_nullable",
                         "range_out",
                         "record_out",
                         "row_to_json",
                         "textanycat",
                         "to_json",
                         "to_jsonb"});
}

bool searches_text(std::string_view name) {
  return is_among(name, {"json_to_tsvector", "jsonb_to_tsvector", "phraseto_tsquery",
                         "plainto_tsquery", "to_tsquery", "to_tsvector", "ts_headline",
                         "ts_match_tq", "ts_match_tt", "websearch_to_tsquery"});
}

Reads reads_of_stable(Oid function, std::string_view name) {
  switch (function) {
    case F_NOW:
    case F_TRANSACTION_TIMESTAMP:
    case F_STATEMENT_TIMESTAMP:
      return Reads::clock;
    case F_AGE_TIMESTAMP:
    case F_AGE_TIMESTAMPTZ:
    case F_DATE_IN:
      return Reads::today;
    case F_TIMETZ_TIMESTAMPTZ:
      return Reads::context;
    case F_CURRENT_DATABASE:
    case F_CURRENT_SCHEMA:
    case F_CURRENT_SETTING_TEXT:
    case F_CURRENT_SETTING_TEXT_BOOL:
    case F_CURRENT_USER:
    case F_SESSION_USER:
    case F_GET_CURRENT_TS_CONFIG:
    case F_TIME_IN:
    case F_TIMETZ_IN:
    case F_TIMESTAMP_IN:
    case F_TIMESTAMPTZ_IN:
      return Reads::session;
    default:
      if (reads_context(name)) return Reads::context;
      if (prints_arguments(name)) return Reads::printing;
      return searches_text(name) ? Reads::text_search : Reads::unknown;
  }
}

bool is_built_in(Oid function) { return function < FirstUnpinnedObjectId; }

bool is_compiled(const FormData_pg_proc &form) {
  return form.prolang == INTERNALlanguageId || form.prolang == ClanguageId;
}

// Built-in functions that are labelled IMMUTABLE, yet read the catalogs or the client's encoding.
bool is_mislabelled(Oid function) {
  constexpr std::array<Oid, 8> functions = {F_PG_PARTITION_ROOT, F_SATISFIES_HASH_PARTITION,
                                            F_JSON_SEND,         F_JSONB_SEND,
                                            F_JSONPATH_SEND,     F_TSQUERYSEND,
                                            F_TSVECTORSEND,      F_UNKNOWNSEND};
  return std::ranges::find(functions, function) != functions.end();
}

Reads reads_of(const FormData_pg_proc &form) {
  if (form.provolatile == PROVOLATILE_VOLATILE) return Reads::unknown;
  if (form.provolatile == PROVOLATILE_STABLE)
    return is_built_in(form.oid) ? reads_of_stable(form.oid, NameStr(form.proname))
                                 : Reads::unknown;
  if (is_mislabelled(form.oid)) return Reads::unknown;
  const bool trusted =
      is_built_in(form.oid) || is_compiled(form) || settings::trust_immutable_functions;
  return trusted ? Reads::context : Reads::unknown;
}

// The casts that to_json() would call are not named in the query.
bool has_cast_to_json(Oid type) {
  return type >= FirstNormalObjectId &&
         SearchSysCacheExists2(CASTSOURCETARGET, ObjectIdGetDatum(type), ObjectIdGetDatum(JSONOID));
}

}  // namespace

FunctionFacts facts_of(Oid function) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for function %u", function);
  const auto &form = *reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple));
  const FunctionFacts facts = {
      .reads = reads_of(form),
      .built_in_c = is_built_in(function) && is_compiled(form),
      .rounds = is_among(NameStr(form.proname), {"ceil", "ceiling", "date_bin", "date_trunc",
                                                 "floor", "round", "to_char", "trunc"})};
  ReleaseSysCache(tuple);
  return facts;
}

plan::Refusal refuse_unknown(Oid function) {
  const char volatility = func_volatile(function);
  if (volatility == PROVOLATILE_VOLATILE) return plan::refuse_function("volatile", function);
  if (volatility == PROVOLATILE_STABLE || is_built_in(function))
    return plan::refuse_function("stable", function);
  return {psprintf("function %s() is declared IMMUTABLE, but ptrc.trust_immutable_functions is off",
                   get_func_name(function))};
}

bool is_printable(Oid type) {
  return !any_type_within(type, [](Oid part) {
    if (has_cast_to_json(part)) return true;
    Oid output = InvalidOid;
    bool is_varlena = false;
    getTypeOutputInfo(part, &output, &is_varlena);
    const Reads reads = facts_of(output).reads;
    return reads != Reads::context && reads != Reads::printing;
  });
}

Reads reads_of_input(Oid type) {
  const Oid element = get_element_type(type);
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  getTypeInputInfo(OidIsValid(element) ? element : type, &input, &parameter);
  return facts_of(input).reads;
}

}  // namespace ptrc::reuse
