// ptrc's entry point and hooks. Each hook calls the one that was installed before it.
#include "partial/partial.h"
#include "pg/executor_hooks.h"
#include "pg/settings.h"
#include "plan/refusal.h"

extern "C" {
PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init(void);
}

namespace ptrc {
namespace {

planner_hook_type next_planner = nullptr;

PlannedStmt *plan_statement(Query *query, const char *text, int options, ParamListInfo params) {
  return plan::reporting_for(text, [&] {
    PlannedStmt *statement = next_planner(query, text, options, params);
    partial::place(statement);
    return statement;
  });
}

void init() {
  settings::define();
  partial::init();

  next_planner = planner_hook != nullptr ? planner_hook : standard_planner;
  planner_hook = plan_statement;
  pg::before_executor_run<partial::before_run>();
}

}  // namespace
}  // namespace ptrc

void _PG_init(void) { ptrc::init(); }
