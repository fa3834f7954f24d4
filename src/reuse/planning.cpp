#include "reuse/planning.h"

#include "pg/plans.h"
#include "pg/settings.h"
#include "plan/purity.h"
#include "reuse/inspection.h"
#include "store/store.h"

namespace ptrc::reuse {
namespace {

const Planning *current = nullptr;

void warn_of_no_pool() {
  static bool warned = false;
  if (IsParallelWorker() || std::exchange(warned, true)) return;
  ereport(WARNING, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                    errmsg("ptrc's cross-query caches are off because they have no memory"),
                    errhint("Raise ptrc.shared_memory_size above 0 and restart the server.")));
}

plan::Refusal check_calls(PlannedStmt *statement) {
  return plan::each_function(statement, [](Oid function) -> plan::Refusal {
    if (function != F_SET_CONFIG && !pg::inspects_storage(function)) return {};
    return {psprintf("the statement calls %s()", get_func_name(function))};
  });
}

}  // namespace

void begin(Planning &planning) {
  if (store::available()) {
    planning.stamp = versions::take_stamp();
  } else if (store::counting()) {
    planning.refusal = {"ptrc.shared_memory_size is 0"};
    if (!plan::reporting()) warn_of_no_pool();
  } else {
    planning.refusal = {"ptrc is not in shared_preload_libraries"};
    if (!plan::reporting()) settings::warn_if_not_preloaded();
  }
}

PlannedStmt *while_planning(Planning *planning, pg::FunctionRef<PlannedStmt *()> work) {
  if (planning == nullptr && current == nullptr) return work();
  const Planning *const outer = std::exchange(current, planning);
  PlannedStmt *volatile statement = nullptr;
  PG_TRY();
  { statement = work(); }
  PG_FINALLY();
  { current = outer; }
  PG_END_TRY();
  return statement;
}

const Planning *current_planning() { return current; }

plan::Refusal check_statement(const Planning &planning, PlannedStmt *statement) {
  if (planning.refusal) return planning.refusal;
  for (auto *entry : pg::each<RangeTblEntry>(statement->rtable))
    if (OidIsValid(entry->relid) && entry->relkind == RELKIND_VIEW)
      if (const plan::Refusal refusal = check_mode(entry->relid)) return refusal;
  return check_calls(statement);
}

bool supports_current_of(const Plan *top) {
  if (top == nullptr) return false;
  check_stack_depth();
  switch (nodeTag(top)) {
    case T_Append:
      for (auto *child : pg::each<Plan>(pg::as<Append>(top)->appendplans))
        if (supports_current_of(child)) return true;
      return false;
    case T_Result:
    case T_Limit:
      return supports_current_of(top->lefttree);
    case T_SubqueryScan:
      return supports_current_of(pg::as<SubqueryScan>(top)->subplan);
    case T_SeqScan:
    case T_SampleScan:
    case T_IndexScan:
    case T_IndexOnlyScan:
    case T_BitmapHeapScan:
    case T_TidScan:
    case T_TidRangeScan:
    case T_ForeignScan:
    case T_CustomScan:
      return pg::as<Scan>(top)->scanrelid != 0;
    default:
      return false;
  }
}

}  // namespace ptrc::reuse
