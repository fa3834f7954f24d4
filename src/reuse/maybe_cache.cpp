// The awkward cases:
//
// A consumer may stop early, so rows are stored only at the child's end. A plan that cannot return
// more than so many rows has ended with the last of them, which is all that SELECT INTO reads.
//
// Before or between fetches from a cursor, other statements may change settings. A fill then
// confirms its key, and a lookup bypasses if they are not those of the executor's start.
//
// Below a Gather the leader looks up before the workers start. All replay a hit. Of a miss, the
// process that first fetches from the node collects the rows, and reports how that ended.
#include "reuse/maybe_cache.h"

#include <atomic>

#include "pg/portals.h"
#include "reuse/row_source.h"

namespace ptrc::reuse {
namespace {

using pg::as;

enum Field : uint8 { kLayer, kRefusal, kRecipe, kStoredColumns, kRowBound };

constexpr int kUnbounded = -1;

// Among the flags of the node, clear of those that the server defines.
constexpr uint32 kWithoutChild = 1U << 30;

uint64 executor_runs = 0;
const EState *collecting_whole = nullptr;

template <typename T>
T *field_of(const Plan *plan, Field field) {
  return pg::nth<T>(as<CustomScan>(plan)->custom_private, field);
}

int number_of(const Plan *plan, Field field) { return field_of<Integer>(plan, field)->ival; }

// In the parallel query's shared memory. The leader's decision follows it.
struct alignas(8) Shared {
  std::atomic<bool> taken;
  std::atomic<Outcome> outcome;
  std::array<char, 160> reason;

  char *decision() { return reinterpret_cast<char *>(this + 1); }
};

class MaybeCache {
 public:
  explicit MaybeCache(CustomScanState *node) : node_(node) {}

  void begin(int eflags);
  TupleTableSlot *fetch();
  void rescan();
  void end();
  void explain(ExplainState *explain) const;

  size_t decide_for_workers();
  void share(void *memory);
  void follow(void *memory);
  void leave_workers();

  void look_up();
  void oversee(const Oversight *oversight, Attempt *begun);
  const Attempt &attempt() const { return *attempt_; }

 private:
  enum class Phase : uint8 { undecided, decided, replaying, filling, passing };

  const Plan *plan() const { return node_->ss.ps.plan; }
  EState *estate() const { return node_->ss.ps.state; }
  TupleTableSlot *slot() const { return node_->ss.ps.ps_ResultTupleSlot; }

  void decide(store::Wait wait);
  void act();
  bool takes_charge();
  void start_replay(rows::Bytes rows);
  void start_child();
  TupleTableSlot *fill();
  void finish_fill();
  void stop_filling();
  void report();

  CustomScanState *node_;
  PlanState *child_ = nullptr;
  Recipe recipe_{};
  const Oversight *oversight_ = nullptr;
  Attempt own_attempt_;
  Attempt *attempt_ = &own_attempt_;

  Phase phase_ = Phase::undecided;
  bool may_go_backward_ = false;
  bool child_needs_rescan_ = false;
  bool collected_all_ = false;
  uint64 confirmed_at_ = 0;  // executor_runs
  int64 row_bound_ = kUnbounded;
  rows::RowFormat format_;
  List *varlena_columns_ = NIL;
  Collector collector_;
  Replay replay_;

  Shared *shared_ = nullptr;
  bool in_charge_ = false;
  Outcome reported_outcome_ = Outcome::none;  // by a worker
  const char *reported_reason_ = nullptr;
};

struct State {
  CustomScanState base;
  MaybeCache cache{&base};
};

MaybeCache &cache_of(CustomScanState *node) { return reinterpret_cast<State *>(node)->cache; }

void MaybeCache::begin(int eflags) {
  plan::may_return_any_slot(node_);
  if ((node_->flags & kWithoutChild) == 0) child_ = plan::begin_child(node_, eflags);
  may_go_backward_ = (eflags & EXEC_FLAG_BACKWARD) != 0;
  if (refusal_of(plan())) {
    recipe_.layer = layer_of(plan());
    return;
  }
  recipe_ = recipe_of(plan());
  // The result layer has looked up already, unless this is a cursor.
  if (recipe_.layer != plan::Layer::result || pg::starting_cursor())
    own_attempt_.note_start(recipe_, Execution::of(estate()));
  row_bound_ = number_of(plan(), kRowBound);
  const int stored = number_of(plan(), kStoredColumns);
  TupleDesc columns = slot()->tts_tupleDescriptor;
  format_ = stored == columns->natts
                ? rows::RowFormat(columns, rows::Toast::fetch)
                : rows::RowFormat(columns, bms_add_range(nullptr, 1, stored), rows::Toast::fetch);
  rows::RowFormat::prepare(slot());
  for (int i = 0; child_ != nullptr && i < stored; i++)
    if (TupleDescAttr(columns, i)->attlen == -1)
      varlena_columns_ = lappend_int(varlena_columns_, i + 1);
}

void MaybeCache::oversee(const Oversight *oversight, Attempt *begun) {
  oversight_ = oversight;
  if (begun == nullptr) return;
  attempt_ = begun;
  phase_ = Phase::decided;
}

void MaybeCache::decide(store::Wait wait) {
  phase_ = Phase::decided;
  collected_all_ = false;
  if (const plan::Refusal refusal = refusal_of(plan()))
    attempt_->bypass(recipe_, refusal.reason);
  else if (estate()->es_epq_active != nullptr)
    attempt_->bypass(recipe_, "a row that was updated meanwhile is being checked again");
  else
    attempt_->begin(recipe_, Execution::of(estate()), wait);
}

// Whether this process is the one to count the outcome and collect the rows.
bool MaybeCache::takes_charge() {
  in_charge_ = shared_ != nullptr ? !shared_->taken.exchange(true) : !IsParallelWorker();
  return in_charge_;
}

void MaybeCache::act() {
  confirmed_at_ = executor_runs;
  if (takes_charge())
    attempt_->count();
  else if (attempt_->filling())
    attempt_->end();
  if (attempt_->filling() && oversight_ != nullptr)
    if (const plan::Refusal refusal = oversight_->veto(estate()->es_plannedstmt))
      attempt_->give_up(refusal.reason);
  report();

  if (attempt_->outcome() == Outcome::hit)
    return start_replay(Payload::of(attempt_->payload()).rows);
  start_child();
  if (!attempt_->filling()) return;
  collector_.restart();
  phase_ = Phase::filling;
}

void MaybeCache::look_up() {
  if (phase_ == Phase::undecided) decide(store::Wait::yes);
  if (phase_ == Phase::decided) act();
}

void MaybeCache::start_replay(rows::Bytes rows) {
  replay_.start(rows, may_go_backward_);
  phase_ = Phase::replaying;
}

void MaybeCache::start_child() {
  if (child_ == nullptr) elog(ERROR, "a cached result was started without its plan");
  // A child with changed parameters rescans itself.
  if (std::exchange(child_needs_rescan_, false) && child_->chgParam == nullptr) ExecReScan(child_);
  phase_ = Phase::passing;
}

TupleTableSlot *MaybeCache::fetch() {
  for (;;) {
    switch (phase_) {
      case Phase::replaying:
        return ScanDirectionIsBackward(estate()->es_direction) ? replay_.backward(format_, slot())
                                                               : replay_.forward(format_, slot());
      case Phase::passing:
        return ExecProcNode(child_);
      case Phase::filling:
        return fill();
      case Phase::undecided:
        decide(store::Wait::yes);
        break;
      case Phase::decided:
        act();
        break;
    }
  }
}

TupleTableSlot *MaybeCache::fill() {
  if (ScanDirectionIsBackward(estate()->es_direction))
    attempt_->give_up("the cursor was moved backward");
  if (std::exchange(confirmed_at_, executor_runs) != executor_runs) attempt_->confirm();
  if (!attempt_->filling()) {
    stop_filling();
    return ExecProcNode(child_);
  }

  if (oversight_ != nullptr) collecting_whole = estate();
  TupleTableSlot *row = collector_.fetch(child_);
  const bool fits =
      TupIsNull(row) || size_out_of_line(row, varlena_columns_) <= attempt_->size_limit();
  if (fits && !TupIsNull(row)) collector_.keep(row, format_);
  if (!fits || collector_.rows().size() > attempt_->size_limit()) {
    attempt_->give_up_as_too_large();
    stop_filling();
  } else if (TupIsNull(row) || static_cast<int64>(collector_.row_count()) == row_bound_) {
    finish_fill();
  }
  return row;
}

void MaybeCache::finish_fill() {
  const rows::Bytes rows = collector_.rows();
  collected_all_ = true;
  if (attempt_->admits(collector_.row_count(), rows.size(), collector_.time())) {
    const uint64 size = rows.size();
    rows::Buffer appendix;
    if (oversight_ != nullptr) oversight_->append(appendix, &node_->ss.ps);
    const std::array<rows::Bytes, 3> pieces = {rows::bytes_of(size), rows, appendix.bytes()};
    attempt_->publish_admitted(pieces, collector_.row_count(), collector_.time());
  }
  stop_filling();
}

void MaybeCache::stop_filling() {
  phase_ = Phase::passing;
  if (!collected_all_) collector_.release();
  if (oversight_ != nullptr && attempt_->outcome() != Outcome::stored) collecting_whole = nullptr;
  report();
}

void MaybeCache::rescan() {
  Bitmapset *changed = node_->ss.ps.chgParam;
  if (child_ != nullptr) {
    if (changed != nullptr) UpdateChangedParamSet(child_, changed);
    child_needs_rescan_ = true;
  }
  if (phase_ == Phase::undecided || phase_ == Phase::decided) return;

  // A cursor must return the same rows in the same order, and workers have one decision to follow.
  const bool must_stay = recipe_.layer == plan::Layer::result || shared_ != nullptr;
  const bool same_key = changed == nullptr && confirmed_at_ == executor_runs;
  if (!must_stay && (!same_key || phase_ == Phase::filling)) {
    attempt_->end();
    phase_ = Phase::undecided;
  } else if (phase_ == Phase::replaying) {
    replay_.rewind();
  } else if (collected_all_ && same_key) {
    start_replay(collector_.rows());
  } else {
    if (attempt_->filling()) attempt_->end();
    start_child();
  }
}

void MaybeCache::end() {
  attempt_->end();
  if (child_ != nullptr) ExecEndNode(child_);
}

void MaybeCache::explain(ExplainState *explain) const {
  if (reported_outcome_ != Outcome::none)
    explain_outcome(explain, recipe_.layer, reported_outcome_, reported_reason_);
  else if (phase_ == Phase::decided || attempt_->outcome() == Outcome::none)
    explain_outcome(explain, recipe_.layer, Outcome::none, refusal_of(plan()).reason);
  else
    attempt_->explain(explain, recipe_.layer);
}

size_t MaybeCache::decide_for_workers() {
  // Waiting for one node after another would hold up the whole parallel plan.
  if (phase_ == Phase::undecided) decide(store::Wait::no);
  return sizeof(Shared) + attempt_->decision_size();
}

void MaybeCache::share(void *memory) {
  shared_ = new (memory) Shared{};
  shared_->taken = phase_ != Phase::decided;
  attempt_->write_decision(shared_->decision());
}

void MaybeCache::follow(void *memory) {
  shared_ = static_cast<Shared *>(memory);
  attempt_->follow(recipe_, Execution::of(estate()), shared_->decision());
  phase_ = Phase::decided;
}

void MaybeCache::report() {
  if (oversight_ != nullptr) oversight_->report(&node_->ss.ps);
  if (shared_ == nullptr || !in_charge_) return;
  if (attempt_->reason() != nullptr)
    strlcpy(shared_->reason.data(), attempt_->reason(), shared_->reason.size());
  shared_->outcome = attempt_->outcome();
}

// The shared memory is about to go away.
void MaybeCache::leave_workers() {
  if (shared_ == nullptr || IsParallelWorker()) return;
  if (!in_charge_ && shared_->outcome != Outcome::none) {
    reported_outcome_ = shared_->outcome;
    reported_reason_ = reported_outcome_ == Outcome::bypass
                           ? attempt_->reason()
                           : pnstrdup(shared_->reason.data(), shared_->reason.size() - 1);
  }
  shared_ = nullptr;
}

const CustomExecMethods exec_methods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "Maybe Cache";
  methods.BeginCustomScan = [](CustomScanState *node, EState *, int eflags) {
    cache_of(node).begin(eflags);
  };
  methods.ExecCustomScan = [](CustomScanState *node) { return cache_of(node).fetch(); };
  methods.ReScanCustomScan = [](CustomScanState *node) { cache_of(node).rescan(); };
  methods.EndCustomScan = [](CustomScanState *node) { cache_of(node).end(); };
  methods.ExplainCustomScan = [](CustomScanState *node, List *, ExplainState *explain) {
    cache_of(node).explain(explain);
  };
  methods.EstimateDSMCustomScan = [](CustomScanState *node, ParallelContext *) -> Size {
    return cache_of(node).decide_for_workers();
  };
  methods.InitializeDSMCustomScan = [](CustomScanState *node, ParallelContext *, void *memory) {
    cache_of(node).share(memory);
  };
  methods.InitializeWorkerCustomScan = [](CustomScanState *node, shm_toc *, void *memory) {
    cache_of(node).follow(memory);
  };
  methods.ShutdownCustomScan = [](CustomScanState *node) { cache_of(node).leave_workers(); };
  return methods;
}();

const CustomScanMethods scan_methods = {
    "Maybe Cache", [](CustomScan *) { return plan::create_state<State>(&exec_methods); }};

// The most rows that a plan can return, where its shape tells.
int row_bound(Plan *top) {
  const Plan *plan = plan::unwrap(top);
  if (IsA(plan, Agg)) {
    const auto *aggregate = as<Agg>(plan);
    return aggregate->aggstrategy == AGG_PLAIN && aggregate->groupingSets == NIL ? 1 : kUnbounded;
  }
  if (IsA(plan, Result)) return plan->lefttree == nullptr ? 1 : row_bound(plan->lefttree);
  if (!IsA(plan, Limit) || as<Limit>(plan)->limitOption == LIMIT_OPTION_WITH_TIES)
    return kUnbounded;
  const auto *count = as<Const>(as<Limit>(plan)->limitCount);
  if (count == nullptr || !IsA(count, Const) || count->constisnull) return kUnbounded;
  const int64 limit = DatumGetInt64(count->constvalue);
  return limit > 0 && limit <= INT_MAX ? static_cast<int>(limit) : kUnbounded;
}

int stored_columns(const Plan *child, const Placement &placement) {
  int count = list_length(child->targetlist);
  while (placement.without_junk && count > 0 &&
         pg::nth<TargetEntry>(child->targetlist, count - 1)->resjunk)
    count--;
  return count;
}

CustomScan *make_node(plan::Splicer &splicer, Plan *child, std::initializer_list<void *> fields) {
  CustomScan *node = splicer.wrap(child, &scan_methods);
  for (void *field : fields) node->custom_private = lappend(node->custom_private, field);
  // DECLARE lets a cursor go backward whenever its plan can.
  if (ExecSupportsBackwardScan(child)) node->flags |= CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
  return node;
}

}  // namespace

void register_maybe_cache() { plan::register_wrapper(&scan_methods); }

void note_executor_run() {
  executor_runs++;
  collecting_whole = nullptr;
}

CustomScan *make_maybe_cache(plan::Splicer &splicer, Plan *child, const Recipe &recipe,
                             Placement placement) {
  Assert(!placement.below_gather || recipe.inputs == NIL);
  CustomScan *node =
      make_node(splicer, child,
                {makeInteger(static_cast<int>(recipe.layer)), nullptr, recipe.to_list(),
                 makeInteger(stored_columns(child, placement)), makeInteger(row_bound(child))});
  node->scan.plan.parallel_aware = placement.below_gather;
  return node;
}

CustomScan *make_bypass(plan::Splicer &splicer, Plan *child, plan::Layer layer,
                        plan::Refusal refusal) {
  return make_node(splicer, child,
                   {makeInteger(static_cast<int>(layer)), makeString(pstrdup(refusal.reason))});
}

bool is_maybe_cache(const Plan *plan) {
  return IsA(plan, CustomScan) && as<CustomScan>(plan)->methods == &scan_methods;
}

plan::Layer layer_of(const Plan *maybe_cache) {
  return static_cast<plan::Layer>(number_of(maybe_cache, kLayer));
}

plan::Refusal refusal_of(const Plan *maybe_cache) {
  const auto *reason = field_of<String>(maybe_cache, kRefusal);
  return {reason == nullptr ? nullptr : reason->sval};
}

Recipe recipe_of(const Plan *maybe_cache) {
  return Recipe::from_list(field_of<List>(maybe_cache, kRecipe));
}

const Attempt &look_up(PlanState *maybe_cache) {
  cache_of(as<CustomScanState>(maybe_cache)).look_up();
  return attempt_of(maybe_cache);
}

bool storing_whole(const EState *estate) { return collecting_whole == estate; }

void leave_out_child(CustomScan &copy) { copy.flags |= kWithoutChild; }

void oversee(PlanState *maybe_cache, const Oversight *oversight, Attempt *begun) {
  cache_of(as<CustomScanState>(maybe_cache)).oversee(oversight, begun);
}

const Attempt &attempt_of(const PlanState *maybe_cache) {
  return reinterpret_cast<const State *>(maybe_cache)->cache.attempt();
}

Payload Payload::of(rows::Bytes payload) {
  const auto size = rows::load<uint64>(payload.data());
  return {payload.subspan(sizeof(size), size), payload.subspan(sizeof(size) + size)};
}

}  // namespace ptrc::reuse
