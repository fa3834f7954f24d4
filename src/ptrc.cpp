// ptrc's entry point and hooks. Each hook calls the one that was installed before it.
#include "partial/partial.h"
#include "pg/executor_hooks.h"
#include "pg/settings.h"
#include "pg/shared_memory.h"
#include "plan/refusal.h"
#include "reuse/correlated/correlated.h"
#include "reuse/maybe_cache.h"
#include "reuse/partition/partition.h"
#include "reuse/result/result.h"
#include "reuse/subresult/subresult.h"
#include "store/store.h"
#include "versions/versions.h"

extern "C" {
PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init(void);
}

namespace ptrc {
namespace {

planner_hook_type next_planner = nullptr;
ExecutorStart_hook_type next_executor_start = nullptr;
shmem_request_hook_type next_shmem_request = nullptr;
shmem_startup_hook_type next_shmem_startup = nullptr;

PlannedStmt *run_planner(const reuse::Planning &planning) {
  return next_planner(planning.query, planning.text, planning.cursor_options, planning.params);
}

PlannedStmt *plan_without_reuse(const reuse::Planning &planning, reuse::result::Candidate &result) {
  PlannedStmt *statement = reuse::while_planning(nullptr, [&] { return run_planner(planning); });
  result.examine_plan(statement);
  partial::place(statement);
  return statement;
}

PlannedStmt *plan_with_reuse(reuse::Planning &planning, reuse::result::Candidate &result) {
  reuse::begin(planning);
  if (PlannedStmt *saved = result.examine_query()) return saved;
  PlannedStmt *statement = reuse::while_planning(&planning, [&] { return run_planner(planning); });
  result.examine_plan(statement);
  reuse::partition::place(planning, statement);
  partial::place(statement);
  reuse::correlated::place(planning, statement);
  reuse::subresult::place(planning, statement);
  result.place(statement);
  return statement;
}

PlannedStmt *plan_statement(Query *query, const char *text, int options, ParamListInfo params) {
  return plan::reporting_for(text, [&] {
    reuse::Planning planning{query, text, options, params};
    reuse::result::Candidate result(planning);
    const bool reuses = result.wanted() || settings::subresult_cache_enabled ||
                        settings::partition_cache_enabled || plan::reporting();
    return reuses ? plan_with_reuse(planning, result) : plan_without_reuse(planning, result);
  });
}

void start_executor(QueryDesc *query, int eflags) {
  reuse::subresult::plan_for_hits(query);
  reuse::result::start_executor(query, eflags, next_executor_start);
}

void before_run(QueryDesc *query, uint64 count) {
  partial::before_run(query, count);
  partial::shorten_calls(query);
  reuse::note_executor_run();
  reuse::Attempt::note_run(query->estate);
  reuse::result::before_run(query);
}

bool has_pool() { return settings::shared_memory_size > 0; }

void request_shared_memory() {
  if (next_shmem_request != nullptr) next_shmem_request();
  RequestAddinShmemSpace(store::shared_size());
  if (has_pool()) RequestAddinShmemSpace(versions::shared_size());
}

void attach_shared_memory() {
  if (next_shmem_startup != nullptr) next_shmem_startup();
  store::attach();
  if (has_pool()) versions::attach();
}

void init_shared() {
  store::init();
  if (has_pool()) versions::init();
  next_shmem_request = std::exchange(shmem_request_hook, request_shared_memory);
  next_shmem_startup = std::exchange(shmem_startup_hook, attach_shared_memory);
}

void init() {
  settings::define();
  if (process_shared_preload_libraries_in_progress) init_shared();
  partial::init();
  reuse::register_maybe_cache();
  reuse::result::init();
  reuse::partition::init();
  reuse::correlated::init();
  reuse::subresult::init();

  next_planner = planner_hook != nullptr ? planner_hook : standard_planner;
  planner_hook = plan_statement;
  next_executor_start = ExecutorStart_hook != nullptr ? ExecutorStart_hook : standard_ExecutorStart;
  ExecutorStart_hook = start_executor;
  pg::before_executor_run<before_run>();
}

}  // namespace
}  // namespace ptrc

void _PG_init(void) { ptrc::init(); }
