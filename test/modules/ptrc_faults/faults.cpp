// Makes ptrc go wrong from outside, to show that the fuzzer notices. Loaded after ptrc, its hooks
// run around ptrc's. With every cache off, no fault changes an answer.
extern "C" {
#include "postgres.h"

#include "executor/executor.h"
#include "fmgr.h"
#include "nodes/extensible.h"
#include "pgstat.h"
#include "utils/guc.h"
#include "utils/rel.h"

#undef PGDLLEXPORT
#define PGDLLEXPORT __attribute__((visibility("default")))
PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init(void);
}

#include <array>
#include <utility>

namespace {

enum Fault { kNone, kShortKey, kLostRow, kLostUpdate, kLostConnection };

constexpr std::array<config_enum_entry, 6> kFaults = {{
    {"none", kNone, false},
    {"short_key", kShortKey, false},
    {"lost_row", kLostRow, false},
    {"lost_update", kLostUpdate, false},
    {"lost_connection", kLostConnection, false},
    {nullptr, 0, false},
}};

int planted = kNone;
ExecutorStart_hook_type next_executor_start = nullptr;

CustomExecMethods faulty_methods;
void (*real_rescan)(CustomScanState *) = nullptr;
ExecProcNodeMtd real_fetch = nullptr;

bool is_node(const Plan *plan, const char *name) {
  return IsA(plan, CustomScan) &&
         strcmp(reinterpret_cast<const CustomScan *>(plan)->methods->CustomName, name) == 0;
}

List *&key_of(Plan *plan) { return reinterpret_cast<CustomScan *>(plan)->custom_exprs; }

bool has_compound_key(Plan *plan) {
  return is_node(plan, "Partial Result Cache") && list_length(key_of(plan)) > 1;
}

PlanState *child_of(CustomScanState *node) {
  return static_cast<PlanState *>(linitial(node->custom_ps));
}

// The cache would empty itself on hearing that a parameter outside its key has changed.
void rescan_unaware(CustomScanState *node) {
  if (node->ss.ps.chgParam != nullptr)
    UpdateChangedParamSet(child_of(node), std::exchange(node->ss.ps.chgParam, nullptr));
  real_rescan(node);
}

TupleTableSlot *fetch_losing_probed_rows(PlanState *node) {
  TupleTableSlot *row = real_fetch(node);
  if (TupIsNull(row)) return row;
  const auto *plain =
      reinterpret_cast<ScanState *>(child_of(reinterpret_cast<CustomScanState *>(node)));
  const TupleTableSlot *scanned = plain->ps.ps_ExprContext->ecxt_scantuple;
  return scanned == plain->ss_ScanTupleSlot ? row : real_fetch(node);
}

// Each subquery is a plan of its own, with any cache at its top.
void shorten_keys(const PlannedStmt *statement) {
  for (int index = 0; index < list_length(statement->subplans); index++) {
    auto *plan = static_cast<Plan *>(list_nth(statement->subplans, index));
    if (plan == nullptr || !has_compound_key(plan)) continue;
    if (planted == kLostConnection) elog(FATAL, "planted fault");
    llast(key_of(plan)) = linitial(key_of(plan));
  }
}

void corrupt(PlanState *node) {
  if (node == nullptr) return;
  if (planted == kShortKey && has_compound_key(node->plan)) {
    auto *cache = reinterpret_cast<CustomScanState *>(node);
    faulty_methods = *std::exchange(cache->methods, &faulty_methods);
    real_rescan = std::exchange(faulty_methods.ReScanCustomScan, rescan_unaware);
  } else if (planted == kLostRow && is_node(node->plan, "One-Pass Scan")) {
    real_fetch = std::exchange(node->ExecProcNodeReal, fetch_losing_probed_rows);
  }
  corrupt(IsA(node, CustomScanState) && reinterpret_cast<CustomScanState *>(node)->custom_ps != NIL
              ? child_of(reinterpret_cast<CustomScanState *>(node))
              : node->lefttree);
}

// The table's statistics, from which ptrc learns of writes, are never told of this one.
void hide_update(const EState *estate) {
  for (int index = 0; index < list_length(estate->es_opened_result_relations); index++) {
    Relation table =
        static_cast<ResultRelInfo *>(list_nth(estate->es_opened_result_relations, index))
            ->ri_RelationDesc;
    pgstat_unlink_relation(table);
    table->pgstat_enabled = false;
  }
}

void start_executor(QueryDesc *query, int eflags) {
  if (planted == kShortKey || planted == kLostConnection) shorten_keys(query->plannedstmt);
  next_executor_start(query, eflags);
  if (planted == kLostUpdate && query->operation == CMD_UPDATE) hide_update(query->estate);
  for (int index = 0; index < list_length(query->estate->es_subplanstates); index++)
    corrupt(static_cast<PlanState *>(list_nth(query->estate->es_subplanstates, index)));
}

}  // namespace

void _PG_init(void) {
  DefineCustomEnumVariable("ptrc_faults.plant", "The way in which ptrc is made to go wrong.",
                           nullptr, &planted, kNone, kFaults.data(), PGC_SUSET, 0, nullptr, nullptr,
                           nullptr);
  next_executor_start = std::exchange(ExecutorStart_hook, start_executor);
  if (next_executor_start == nullptr) next_executor_start = standard_ExecutorStart;
}
