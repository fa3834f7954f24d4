#include "reuse/subresult/cte_replay.h"

#include "plan/walk.h"
#include "reuse/maybe_cache.h"
#include "reuse/row_source.h"
#include "reuse/subresult/aggregate.h"

namespace ptrc::reuse::subresult {
namespace {

using pg::as;

constexpr const char *node_name = "CTE Replay";

// The CTE's columns in the order in which its entry holds them. Nothing unless the entry is all
// there is to the CTE: its root is the Maybe Cache, or only reorders that node's columns.
std::optional<std::span<const AttrNumber>> stored_columns(const Plan *cte) {
  if (is_maybe_cache(cte)) return as_reordering(cte->targetlist, cte->lefttree);
  if (!IsA(cte, SubqueryScan) || cte->qual != NIL) return std::nullopt;
  const Plan *input = as<SubqueryScan>(cte)->subplan;
  return is_maybe_cache(input) ? as_reordering(cte->targetlist, input) : std::nullopt;
}

// For EXPLAIN ANALYZE, which would say that the node was never executed.
void count_as_run(PlanState *node, uint64 row_count) {
  if (node->instrument == nullptr || node->instrument->running) return;
  InstrStartNode(node->instrument);
  InstrStopNode(node->instrument, static_cast<double>(row_count));
}

class CteReplay {
 public:
  void begin(CustomScanState *node, int eflags) {
    scan_ = castNode(CteScanState, plan::begin_child(node, eflags));
    may_go_backward_ = (eflags & EXEC_FLAG_BACKWARD) != 0;
    plan::may_return_any_slot(node);
  }

  TupleTableSlot *next() {
    if (unlikely(!decided_)) pg::in_context(scan().state->es_query_cxt, [&] { decide(); });
    if (row_ == nullptr) return ExecProcNode(&scan());
    if (likely(scan().instrument == nullptr)) return replay();
    InstrStartNode(scan().instrument);
    TupleTableSlot *row = replay();
    InstrStopNode(scan().instrument, row == nullptr ? 0 : 1);
    return row;
  }

  // At once, because the subqueries in the scan's expressions learn of new parameters from it.
  void rescan(Bitmapset *changed) {
    if (changed != nullptr) UpdateChangedParamSet(&scan(), changed);
    ExecReScan(&scan());
    replay_.rewind();
  }

  void end() { ExecEndNode(&scan()); }

 private:
  PlanState &scan() const { return scan_->ss.ps; }

  // Once for the whole execution: a cached CTE depends on no parameter that a rescan can change.
  void decide() {
    decided_ = true;
    PlanState *cte = scan_->cteplanstate;
    PlanState *cache = IsA(cte, SubqueryScanState) ? as<SubqueryScanState>(cte)->subplan : cte;
    const auto stored = stored_columns(cte->plan);
    if (!stored || cte->chgParam != nullptr || cache->chgParam != nullptr) return;
    const Attempt &attempt = look_up(cache);
    if (attempt.outcome() != Outcome::hit) return;
    // The CTE's own pin would not outlast a rescan.
    const store::Entry *entry = store::share(attempt.entry_id(), CurrentMemoryContext);
    if (entry == nullptr) return;

    TupleDesc columns = ExecGetResultType(cte);
    format_ = rows::RowFormat(columns, *stored, rows::Toast::fetch);
    row_ = ExecInitExtraTupleSlot(scan().state, columns, &TTSOpsVirtual);
    rows::RowFormat::prepare(row_);
    replay_.start(Payload::of(attempt.payload()).rows, may_go_backward_);
    for (PlanState *node : {cte, cache}) count_as_run(node, entry->description().row_count);
  }

  TupleTableSlot *replay() {
    ExprContext *context = scan().ps_ExprContext;
    const bool backward = ScanDirectionIsBackward(scan().state->es_direction);
    while (backward ? replay_.backward(format_, row_) : replay_.forward(format_, row_)) {
      CHECK_FOR_INTERRUPTS();
      ResetExprContext(context);
      context->ecxt_scantuple = row_;
      if (ExecQual(scan().qual, context))
        return scan().ps_ProjInfo == nullptr ? row_ : ExecProject(scan().ps_ProjInfo);
      InstrCountFiltered1(scan_, 1);
    }
    return nullptr;
  }

  CteScanState *scan_ = nullptr;
  bool may_go_backward_ = false;
  bool decided_ = false;
  TupleTableSlot *row_ = nullptr;  // null unless the CTE hit
  rows::RowFormat format_;
  Replay replay_;
};

struct State {
  CustomScanState base;
  CteReplay replay{};
};

CteReplay &replay_of(CustomScanState *node) { return reinterpret_cast<State *>(node)->replay; }

const CustomExecMethods exec_methods = [] {
  CustomExecMethods methods{};
  methods.CustomName = node_name;
  methods.BeginCustomScan = [](CustomScanState *node, EState *, int eflags) {
    replay_of(node).begin(node, eflags);
  };
  methods.ExecCustomScan = [](CustomScanState *node) { return replay_of(node).next(); };
  methods.ReScanCustomScan = [](CustomScanState *node) {
    replay_of(node).rescan(node->ss.ps.chgParam);
  };
  methods.EndCustomScan = [](CustomScanState *node) { replay_of(node).end(); };
  return methods;
}();

const CustomScanMethods scan_methods = {
    node_name, [](CustomScan *) { return plan::create_state<State>(&exec_methods); }};

bool scans_cached_cte(PlannedStmt *statement, const Plan *plan) {
  if (!IsA(plan, CteScan)) return false;
  const Plan *cte = plan::subplan(statement, as<CteScan>(plan)->ctePlanId);
  return cte != nullptr && is_worth_replaying(cte) && stored_columns(cte);
}

void place_below(PlannedStmt *statement, plan::Splicer &splicer, Plan *&plan) {
  if (scans_cached_cte(statement, plan)) {
    CustomScan *node = splicer.wrap(plan, &scan_methods);
    node->flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
    plan = &node->scan.plan;
    return;
  }
  // Other custom nodes may count on what their children are, as a one-pass scan does.
  if (IsA(plan, CustomScan) && !is_maybe_cache(plan) &&
      (!plan::is_wrapper(plan) || IsA(plan->lefttree, CteScan)))
    return;
  plan::each_child(plan, [&](Plan *&child) { place_below(statement, splicer, child); });
}

}  // namespace

void register_cte_replay() { plan::register_wrapper(&scan_methods); }

void place_cte_replays(PlannedStmt *statement, plan::Splicer &splicer) {
  if (statement->subplans == NIL) return;
  place_below(statement, splicer, statement->planTree);
  for (int id = 1; id <= list_length(statement->subplans); id++)
    if (Plan *&root = plan::subplan(statement, id)) place_below(statement, splicer, root);
}

}  // namespace ptrc::reuse::subresult
