#include "partial/statement.h"

#include "partial/partial.h"
#include "pg/settings.h"
#include "plan/purity.h"
#include "plan/walk.h"
#include "rows/temp_file.h"

namespace ptrc::partial {
namespace {

Statement *newest = nullptr;

// With blocks this small, an allocation above 1 kB gets a block of its own and is not rounded up,
// which the budget counts on. The first block's size is not one of the server's usual two: it
// recycles such contexts, and they keep the rounding that they were first created with.
MemoryContext new_context(MemoryContext parent) {
  return AllocSetContextCreateInternal(parent, "ptrc partial result cache", 0, 2048, 8192);
}

bool node_may_spill(const Plan *plan) {
  switch (nodeTag(plan)) {
    case T_Agg: {
      const auto *aggregate = pg::as<Agg>(plan);
      return aggregate->aggstrategy == AGG_HASHED || aggregate->groupingSets != NIL;
    }
    case T_CteScan:
    case T_FunctionScan:
    case T_HashJoin:
    case T_IncrementalSort:
    case T_Material:
    case T_ModifyTable:  // its triggers
    case T_ProjectSet:
    case T_RecursiveUnion:
    case T_Sort:
    case T_TableFuncScan:
    case T_WindowAgg:
      return true;
    default:
      return false;
  }
}

bool expression_may_spill(Node *node) {
  if (IsA(node, Aggref)) {
    const auto *aggregate = pg::as<Aggref>(node);
    if (aggregate->aggorder != NIL || aggregate->aggdistinct != NIL) return true;
  }
  return static_cast<bool>(plan::each_function_of_node(node, [](Oid function) {
    return plan::Refusal{function >= FirstNormalObjectId ? "it may run a query" : nullptr};
  }));
}

bool needs_temp_files(PlannedStmt *statement) {
  bool found = false;
  plan::each_node(statement, [&](Plan *plan) {
    found = found || node_may_spill(plan);
    plan::each_expression(plan, [&](Node *expression) {
      found = found || pg::any_node(expression, expression_may_spill);
    });
  });
  return found;
}

}  // namespace

Statement::Statement(EState *estate, size_t budget)
    : estate_(estate),
      context_(new_context(estate->es_query_cxt)),
      budget_(budget),
      older_(std::exchange(newest, this)) {
  on_free_.arg = this;
  on_free_.func = [](void *freed) {
    Statement **link = &newest;
    while (*link != freed) link = &(*link)->older_;
    *link = (*link)->older_;
  };
  MemoryContextRegisterResetCallback(estate->es_query_cxt, &on_free_);
}

Statement *Statement::find(const EState *estate) {
  Statement *statement = newest;
  while (statement != nullptr && statement->estate_ != estate) statement = statement->older_;
  return statement;
}

Statement &Statement::of(EState *estate, int processes) {
  if (Statement *known = find(estate)) return *known;
  settings::warn_if_rates_cross();
  const uint64 budget = settings::whole(settings::partial_result_cache_max_mem_size) / processes;
  return *pg::make_in<Statement>(estate->es_query_cxt, estate,
                                 static_cast<size_t>(std::min<uint64>(budget, SIZE_MAX / 4)));
}

bool Statement::may_spill() {
  if (!rows::temp_files_are_limited()) return true;
  if (!needs_temp_files_) needs_temp_files_ = needs_temp_files(estate_->es_plannedstmt);
  return !*needs_temp_files_;
}

const uint32 &Statement::watch_settings() {
  watches_settings_ = true;
  return settings_changes_;
}

void Statement::before_run(const QueryDesc *query, uint64 count) {
  // Other statements run while a cursor is open, and a tuplestore is a temporary file too.
  if (count != 0 || query->dest->mydest == DestTuplestore) needs_temp_files_ = true;
  resumptions_++;

  const bool runs_once = count == 0 && resumptions_ == 1;
  if (!watches_settings_ || runs_once) return;
  const std::string_view now = pg::in_context(context_, settings::snapshot_of_all);
  if (now != settings_) settings_changes_++;
  if (!settings_.empty()) pfree(const_cast<char *>(settings_.data()));
  settings_ = now;
}

void before_run(QueryDesc *query, uint64 count) {
  if (Statement *statement = Statement::find(query->estate)) statement->before_run(query, count);
}

}  // namespace ptrc::partial
