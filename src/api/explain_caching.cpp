// ptrc.explain_caching(): plans a query, and lists what each cache decided and why.
#include "api/call.h"
#include "pg/nodes.h"
#include "pg/privileges.h"
#include "plan/refusal.h"

#pragma GCC visibility push(default)
extern "C" {
#include "tcop/tcopprot.h"
PG_FUNCTION_INFO_V1(ptrc_explain_caching);
}
#pragma GCC visibility pop

namespace ptrc::api {
namespace {

RawStmt *parse_one_query(const char *text) {
  List *statements = pg_parse_query(text);
  if (list_length(statements) != 1)
    ereport(ERROR,
            (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
             errmsg("explain_caching() takes one statement, not %d", list_length(statements))));
  return pg::nth<RawStmt>(statements, 0);
}

// Parameters such as $1 are allowed, and give the generic plan.
void plan_without_running(const char *text) {
  Oid *parameter_types = nullptr;
  int parameter_count = 0;
  List *queries = pg_analyze_and_rewrite_varparams(parse_one_query(text), text, &parameter_types,
                                                   &parameter_count, nullptr);
  for (auto *query : pg::each<Query>(queries)) {
    if (query->commandType == CMD_UTILITY)
      ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                      errmsg("explain_caching() takes a SELECT, INSERT, UPDATE, DELETE or MERGE")));
    // Estimates come from statistics, so ask for the privileges that EXPLAIN would.
    pg::check_table_privileges(pg_plan_query(query, text, CURSOR_OPT_PARALLEL_OK, nullptr));
  }
}

// Makes an error's position point into the query, rather than into the call.
void locate_error(void *text) {
  const int position = geterrposition();
  if (position <= 0) return;
  errposition(0);
  internalerrposition(position);
  internalerrquery(static_cast<const char *>(text));
}

void add_decision(Rows &rows, const plan::Decision &decision) {
  rows.add(text_or_null(plan::name_of(decision.layer)), text_or_null(decision.op),
           text_or_null(decision.cached ? "cache" : "bypass"), text_or_null(decision.reason));
}

}  // namespace
}  // namespace ptrc::api

Datum ptrc_explain_caching(PG_FUNCTION_ARGS) {
  using namespace ptrc;
  char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
  api::Rows rows(fcinfo);

  ErrorContextCallback context = {error_context_stack, api::locate_error, sql};
  error_context_stack = &context;
  const auto decisions = plan::collect_decisions(sql, [&] { api::plan_without_running(sql); });
  error_context_stack = context.previous;

  for (const plan::Decision &decision : decisions) api::add_decision(rows, decision);
  return 0;
}
