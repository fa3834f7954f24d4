// Starting a statement that has a result node.
//
// The lookup comes before the executor starts, so that a hit sets up no plan, no workers and no
// JIT. The server's privilege checks still run, on the whole range table, and so do other
// extensions' hooks. A cursor looks up at its first fetch instead, for settings may change before
// then.
#include "pg/portals.h"
#include "pg/queries.h"
#include "pg/settings.h"
#include "reuse/maybe_cache.h"
#include "reuse/partition/partition.h"
#include "reuse/result/last_query.h"
#include "reuse/result/result.h"
#include "reuse/result/saved_plans.h"
#include "reuse/result/scan.h"
#include "reuse/result/tags.h"

namespace ptrc::reuse::result {
namespace {

using pg::as;

// Lives as long as the executor's state.
struct Start {
  PlannedStmt statement;  // a shallow copy, for the executor to start from
  CustomScan node;        // likewise
  Recipe recipe;
  Attempt attempt;
  MemoryContextCallback on_end;
};

bool is_result_node(const Plan *plan) {
  return is_maybe_cache(plan) && layer_of(plan) == plan::Layer::result;
}

bool has_result_state(const QueryDesc *query) { return is_result_node(query->planstate->plan); }

void report(const PlanState *node) {
  const Attempt &attempt = attempt_of(node);
  const QueryDesc *query = note_outcome(node->state, attempt.entry_id(), attempt.reason());
  if (query != nullptr && attempt.entry_id() != 0) save_plan(query->plannedstmt);

  const Shape shape = refusal_of(node->plan) ? 0 : Tags::of(node->plan).shape;
  if (shape == 0) return;
  if (attempt.outcome() == Outcome::hit)
    note_worthwhile(shape);
  else if (attempt.cost() || attempt.outcome() == Outcome::bypass)
    note_no_gain(shape, attempt.cost());
}

const Oversight oversight = {
    .veto = partition::prefers_partitions,
    .append = describe_result,
    .report = report,
};

bool may_be_positioned(const Plan *top) {
  return pg::starting_nameable_cursor() && supports_current_of(top->lefttree);
}

// Whether to start the plan without its node. If so, the statement has been counted.
bool leaves_node_out(const QueryDesc *query) {
  const Plan *top = query->plannedstmt->planTree;
  const bool shown = query->instrument_options != 0;
  if (!may_be_positioned(top)) {
    if (shown) return false;
    if (!refusal_of(top)) return skips(Tags::of(top).shape);
  }
  // Looking at the counters must not move them.
  if (!uses_own_function(query->plannedstmt)) store::count_bypass(plan::Layer::result);
  return true;
}

const char *why_no_lookup(const Plan *top) {
  if (is_result_node(top) && refusal_of(top)) return refusal_of(top).reason;
  return is_result_node(top) || settings::result_cache_enabled ? kTooCheap
                                                               : "the result cache was off for it";
}

// Whoever reads the query's plan afterwards sees the statement as it was planned.
void start_from(PlannedStmt *copy, QueryDesc *query, int eflags, ExecutorStart_hook_type start) {
  PlannedStmt *const planned = std::exchange(query->plannedstmt, copy);
  start(query, eflags);
  query->plannedstmt = planned;
}

// Changes `own.statement` to suit what the pool holds, and returns the attempt to carry on with.
Attempt *look_up(Start &own, const QueryDesc *query) {
  const Execution execution = {query->snapshot, query->params, query->sourceText,
                               query->plannedstmt, nullptr};
  if (pg::starting_cursor()) {
    if (own.statement.jitFlags == 0) return nullptr;
    own.attempt.begin(own.recipe, execution, store::Wait::no);
    if (own.attempt.outcome() == Outcome::hit) own.statement.jitFlags = 0;
    own.attempt.end();
    return nullptr;
  }

  own.attempt.begin(own.recipe, execution, store::Wait::yes);
  if (own.attempt.outcome() != Outcome::hit) return &own.attempt;
  own.statement.jitFlags = 0;
  const bool explained = query->instrument_options != 0 && !pg::starting_portal();
  if (!explained) {
    own.node = *as<CustomScan>(own.statement.planTree);
    leave_out_child(own.node);
    own.statement.planTree = as<Plan>(&own.node);
    pg::keep_top_node_only(own.statement);
  }
  return &own.attempt;
}

}  // namespace

void init() {
  init_saved_plans();
  init_last_query();
}

void start_executor(QueryDesc *query, int eflags, ExecutorStart_hook_type start) {
  Plan *const top = query->plannedstmt->planTree;
  if (likely(!is_result_node(top)) || (eflags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
    return start(query, eflags);

  MemoryContext context = pg::new_context(CurrentMemoryContext, "ptrc result");
  Start &own = *pg::in_context(context, [] { return pg::make<Start>(); });
  own.on_end = {[](void *ended) { note_end(static_cast<QueryDesc *>(ended)); }, query, nullptr};
  MemoryContextRegisterResetCallback(context, &own.on_end);
  own.statement = *query->plannedstmt;
  Attempt *begun = nullptr;
  if (leaves_node_out(query)) {
    own.statement.planTree = top->lefttree;
  } else if (!refusal_of(top)) {
    own.recipe = recipe_of(top);
    begun = look_up(own, query);
  }

  start_from(&own.statement, query, eflags, start);
  MemoryContextSetParent(context, query->estate->es_query_cxt);
  if (has_result_state(query)) oversee(query->planstate, &oversight, begun);
}

void before_run(QueryDesc *query) {
  if (query->operation != CMD_SELECT || !pg::answers_client(query)) return;
  const Plan *top = query->plannedstmt->planTree;
  const bool has_node = is_result_node(top) && has_result_state(query);
  note_query(query, has_node ? nullptr : why_no_lookup(top), has_node);
  if (has_node) report(query->planstate);
}

}  // namespace ptrc::reuse::result
