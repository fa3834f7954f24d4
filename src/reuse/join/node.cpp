#include "reuse/join/node.h"

#include "reuse/join/fill.h"
#include "reuse/join/probe.h"

namespace ptrc::reuse::join {
namespace {

using pg::as;

constexpr const char *node_name = "Join Cache";
constexpr int no_hit = -1;

// What the leader tells its workers. The decision of the attempt that hit comes after it.
struct alignas(MAXIMUM_ALIGNOF) Shared {
  int hit = no_hit;
  std::atomic<bool> taken = false;  // by the one process that does the join
  std::array<Fill::Progress, 2> fills;

  char *decision() { return reinterpret_cast<char *>(this + 1); }
};

class JoinCache {
 public:
  void begin(CustomScanState *node, int eflags) {
    join_ = castNode(HashJoinState, plan::begin_child(node, eflags));
    candidates_ = candidates_of(node->ss.ps.plan);
    for (size_t i = 0; i < candidates_.size(); i++)
      attempts_[i].note_start(candidates_[i].recipe, execution());
    plan::may_return_any_slot(node);
  }

  TupleTableSlot *next() {
    if (likely(plain_)) return ExecProcNode(&join_->js.ps);
    if (unlikely(!running_)) in_query_context([&] { start(); });
    if (idle_) return nullptr;
    return through(0, [&] { return through(1, [&] { return run_join(); }); });
  }

  // At once rather than at the next fetch, when a fill may be standing in for an input.
  void rescan(Bitmapset *changed) {
    for (Fill *fill : fills_)
      if (fill != nullptr) fill->interrupt();
    if (changed != nullptr) UpdateChangedParamSet(&join_->js.ps, changed);
    ExecReScan(&join_->js.ps);
    PlanState *hash = innerPlanState(join_);
    const bool probes_with_inner = hit_ != no_hit && candidates_[hit_].side == Side::outer;
    if (hash->chgParam != nullptr || probes_with_inner) ExecReScan(hash);
    if (probe_ != nullptr) probe_->restart();
    running_ = false;
  }

  // Comes after each run of the executor, and before the Gather above lets go of its memory.
  void shut_down() {
    finish_fills();
    shared_ = nullptr;
  }

  void end() {
    ExecEndNode(&join_->js.ps);
    for (Attempt &attempt : attempts_) attempt.end();
  }

  size_t shared_size() {
    in_query_context([&] { look_up(); });
    return sizeof(Shared) + (hit_ == no_hit ? 0 : attempts_[hit_].decision_size());
  }

  void lead(ParallelContext *parallel, void *memory) {
    shared_ = new (memory) Shared;
    shared_->hit = hit_;
    if (hit_ != no_hit) {
      attempts_[hit_].write_decision(shared_->decision());
      if (!candidates_[hit_].needs_workers) ReinitializeParallelWorkers(parallel, 0);
    }
    in_query_context([&] { prepare(); });
  }

  void lead_again() {
    finish_fills();
    if (shared_ == nullptr) return;
    shared_->taken = false;
    for (Fill::Progress &progress : shared_->fills) progress.scratch = 0;
  }

  void follow(void *memory) {
    shared_ = static_cast<Shared *>(memory);
    looked_up_ = prepared_ = true;
    hit_ = shared_->hit;
    in_query_context([&] {
      for (size_t i = 0; i < candidates_.size(); i++)
        fills_[i] = Fill::follow(join_, candidates_[i], &shared_->fills[i]);
      if (hit_ == no_hit) return;
      attempts_[hit_].follow(candidates_[hit_].recipe, execution(), shared_->decision());
      if (attempts_[hit_].outcome() != Outcome::hit)
        elog(ERROR, "the leader's join table is not in the pool");
    });
  }

  void explain(ExplainState *explain) const {
    const size_t shown = most_telling();
    attempts_[shown].explain(explain, plan::Layer::join);
    const char *input = name_of(candidates_[shown].side);
    const bool both_stored =
        attempts_[0].outcome() == Outcome::stored && attempts_[1].outcome() == Outcome::stored;
    if (both_stored) input = "both";
    if (!looked_up_ && candidates_.size() > 1) input = "either";
    ExplainPropertyText("Cached Input", input, explain);
  }

 private:
  template <typename Work>
  void in_query_context(const Work &work) {
    pg::in_context(join_->js.ps.state->es_query_cxt, work);
  }

  Execution execution() const { return Execution::of(join_->js.ps.state); }

  // Once for the whole execution: no candidate depends on a parameter that a rescan can change.
  void look_up() {
    if (std::exchange(looked_up_, true)) return;
    for (size_t i = 0; i < candidates_.size() && hit_ == no_hit; i++) {
      if (join_->js.ps.state->es_epq_active != nullptr)
        attempts_[i].bypass(candidates_[i].recipe, "a row is being rechecked");
      else
        attempts_[i].begin(candidates_[i].recipe, execution(), store::Wait::no);
      if (attempts_[i].outcome() == Outcome::hit) hit_ = static_cast<int>(i);
    }
    if (!IsParallelWorker()) attempts_[most_telling()].count();
  }

  void prepare() {
    if (std::exchange(prepared_, true)) return;
    for (size_t i = 0; i < candidates_.size(); i++) {
      const Candidate &candidate = candidates_[i];
      Fill::Progress *progress = shared_ == nullptr ? nullptr : &shared_->fills[i];
      fills_[i] = Fill::lead(join_, candidate, attempts_[i], progress);
    }
  }

  void start() {
    look_up();
    prepare();
    running_ = true;
    plain_ = hit_ == no_hit && fills_[0] == nullptr && fills_[1] == nullptr;
    if (hit_ == no_hit) return;
    const Candidate &candidate = candidates_[hit_];
    idle_ = candidate.one_process && shared_ != nullptr && shared_->taken.exchange(true);
    if (probe_ == nullptr && !idle_)
      probe_ = pg::make<Probe>(join_, candidate, attempts_[hit_].payload());
  }

  template <typename Work>
  TupleTableSlot *through(size_t fill, const Work &work) {
    return fills_[fill] == nullptr ? work() : fills_[fill]->around(work);
  }

  // In a hit the rows still count as the Hash Join's, whose filters and columns they have.
  TupleTableSlot *run_join() {
    if (probe_ == nullptr) return ExecProcNode(&join_->js.ps);
    Instrumentation *instrument = join_->js.ps.instrument;
    if (likely(instrument == nullptr)) return probe_->next();
    InstrStartNode(instrument);
    TupleTableSlot *row = probe_->next();
    InstrStopNode(instrument, row == nullptr ? 0 : 1);
    return row;
  }

  void finish_fills() {
    for (Fill *fill : fills_)
      if (fill != nullptr) in_query_context([&] { fill->finish(); });
  }

  // The attempt that speaks for the node.
  size_t most_telling() const {
    for (const Outcome outcome : {Outcome::hit, Outcome::stored, Outcome::miss})
      for (size_t i = 0; i < candidates_.size(); i++)
        if (attempts_[i].outcome() == outcome) return i;
    return 0;
  }

  HashJoinState *join_ = nullptr;
  std::span<const Candidate> candidates_;
  std::array<Attempt, 2> attempts_;  // these two are in the candidates' order
  std::array<Fill *, 2> fills_{};
  int hit_ = no_hit;
  Probe *probe_ = nullptr;
  Shared *shared_ = nullptr;

  bool looked_up_ = false;
  bool prepared_ = false;
  bool running_ = false;  // since the last rescan
  bool plain_ = false;    // there is nothing to do but run the join
  bool idle_ = false;     // another process does the join
};

struct State {
  CustomScanState base;
  JoinCache cache{};
};

JoinCache &cache_of(CustomScanState *node) { return reinterpret_cast<State *>(node)->cache; }

const CustomExecMethods exec_methods = {
    .CustomName = node_name,
    .BeginCustomScan = [](CustomScanState *node, EState *,
                          int eflags) { cache_of(node).begin(node, eflags); },
    .ExecCustomScan = [](CustomScanState *node) { return cache_of(node).next(); },
    .EndCustomScan = [](CustomScanState *node) { cache_of(node).end(); },
    .ReScanCustomScan = [](CustomScanState *node) { cache_of(node).rescan(node->ss.ps.chgParam); },
    .MarkPosCustomScan = nullptr,
    .RestrPosCustomScan = nullptr,
    .EstimateDSMCustomScan = [](CustomScanState *node,
                                ParallelContext *) { return cache_of(node).shared_size(); },
    .InitializeDSMCustomScan = [](CustomScanState *node, ParallelContext *parallel,
                                  void *memory) { cache_of(node).lead(parallel, memory); },
    .ReInitializeDSMCustomScan = [](CustomScanState *node, ParallelContext *,
                                    void *) { cache_of(node).lead_again(); },
    .InitializeWorkerCustomScan = [](CustomScanState *node, shm_toc *,
                                     void *memory) { cache_of(node).follow(memory); },
    .ShutdownCustomScan = [](CustomScanState *node) { cache_of(node).shut_down(); },
    .ExplainCustomScan = [](CustomScanState *node, List *,
                            ExplainState *explain) { cache_of(node).explain(explain); },
};

const CustomScanMethods scan_methods = {
    .CustomName = node_name,
    .CreateCustomScanState = [](CustomScan *) { return plan::create_state<State>(&exec_methods); },
};

}  // namespace

void register_node() { plan::register_wrapper(&scan_methods); }

CustomScan *make_node(plan::Splicer &splicer, HashJoin *join, std::span<const Candidate> candidates,
                      bool below_gather) {
  CustomScan *node = splicer.wrap(&join->join.plan, &scan_methods);
  node->scan.plan.parallel_aware = below_gather;
  for (const Candidate &candidate : candidates) {
    List *numbers = NIL;
    for (const int number :
         {static_cast<int>(candidate.side), candidate.estimated_kb, int{candidate.in_shares},
          int{candidate.one_process}, int{candidate.needs_workers}})
      numbers = lappend_int(numbers, number);
    for (const AttrNumber column : candidate.columns) numbers = lappend_int(numbers, column);
    node->custom_private =
        lappend(lappend(node->custom_private, numbers), candidate.recipe.to_list());
  }
  return node;
}

std::span<const Candidate> candidates_of(const Plan *plan) {
  if (!IsA(plan, CustomScan) || as<CustomScan>(plan)->methods != &scan_methods) return {};
  const List *data = as<CustomScan>(plan)->custom_private;
  const auto candidates = pg::make_array<Candidate>(list_length(data) / 2);
  for (int i = 0; i < list_length(data); i += 2) {
    const List *numbers = pg::nth<List>(data, i);
    const auto number = [&](int at) { return list_nth_int(numbers, at); };
    pg::Vector<AttrNumber> columns;
    for (int at = 5; at < list_length(numbers); at++)
      columns.push_back(static_cast<AttrNumber>(number(at)));
    candidates[i / 2] = {.side = static_cast<Side>(number(0)),
                         .recipe = Recipe::from_list(pg::nth<List>(data, i + 1)),
                         .columns = columns.span(),
                         .estimated_kb = number(1),
                         .in_shares = number(2) != 0,
                         .one_process = number(3) != 0,
                         .needs_workers = number(4) != 0};
  }
  return candidates;
}

}  // namespace ptrc::reuse::join
