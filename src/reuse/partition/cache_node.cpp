// The awkward cases:
//
// Settings may change between two fetches from a cursor, so the lookup and the plan's whole run
// happen within one. The node above a partial aggregate reads it all at once; the rows of a
// complete one are kept here in a tuplestore.
//
// The planner chose workers and JIT for the whole window. Both are dropped when little is missing.
#include "reuse/partition/cache_node.h"

#include "pg/jit.h"
#include "pg/planner.h"
#include "reuse/maybe_cache.h"
#include "reuse/partition/round.h"
#include "rows/hash.h"
#include "store/sightings.h"

#pragma GCC visibility push(default)
extern "C" {
#include "utils/tuplestore.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

constexpr const char *kCutShort = "the rows were not read to the end";

class CacheNode {
 public:
  explicit CacheNode(CustomScanState *node) : node_(node) {}

  void begin(int eflags);
  TupleTableSlot *fetch();
  void rescan();
  void shut_down();
  void end();
  void explain(ExplainState *explain) const;

 private:
  EState *estate() const { return node_->ss.ps.state; }
  const Plan *plan() const { return node_->ss.ps.plan; }
  TupleTableSlot *slot() const { return node_->ss.ss_ScanTupleSlot; }

  plan::Refusal build_key(rows::Buffer &key) const;
  uint64 shape() const { return rows::hash(key_at_start_.bytes()); }
  int jit_flags_with(uint64 missing_pages) const;

  void start();
  void look_up();
  void buffer_all();
  bool next_row();
  bool next_stored();
  bool next_computed();
  void finish_fills();
  void publish();

  CustomScanState *node_;
  PlanState *child_ = nullptr;
  Blueprint blueprint_{};
  rows::RowFormat format_;
  Gates gates_;
  rows::Buffer key_at_start_;
  int jit_flags_ = 0;

  bool has_started_ = false;
  Round *round_ = nullptr;  // null if the blueprint was refused
  bool needs_child_ = true;
  bool needs_workers_ = true;
  bool child_is_done_ = false;
  bool awaits_whole_ = false;
  TimestampTz started_at_ = 0;
  store::Microseconds time_ = 0;

  size_t serving_ = 0;
  size_t offset_ = 0;
  Tuplestorestate *buffered_ = nullptr;
  TupleTableSlot *buffered_row_ = nullptr;
};

plan::Refusal CacheNode::build_key(rows::Buffer &key) const {
  return blueprint_.recipe.build_key(key, estate()->es_param_list_info, estate());
}

int CacheNode::jit_flags_with(uint64 missing_pages) const {
  const double missing_share = static_cast<double>(missing_pages) / blueprint_.pages;
  const Cost saved = (1 - missing_share) * plan()->lefttree->total_cost;
  return pg::jit_flags_for(jit_flags_, estate()->es_plannedstmt->planTree->total_cost - saved);
}

void CacheNode::begin(int eflags) {
  blueprint_ = Blueprint::from_list(pg::as<CustomScan>(plan())->custom_private);
  format_ = rows::RowFormat(slot()->tts_tupleDescriptor, rows::Toast::fetch);
  rows::RowFormat::prepare(slot());
  jit_flags_ = estate()->es_jit_flags;
  if (!blueprint_.refusal) {
    estate()->es_param_exec_vals[blueprint_.parameter].value = PointerGetDatum(&gates_);
    // The nodes above and below choose now whether to compile. Expect hits if there were entries.
    if ((eflags & EXEC_FLAG_EXPLAIN_ONLY) == 0 && !build_key(key_at_start_) && jit_flags_ != 0 &&
        store::sightings_of(shape()).count > 0)
      estate()->es_jit_flags = jit_flags_with(0);
  }
  child_ = plan::begin_child(node_, eflags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
}

void CacheNode::start() {
  has_started_ = true;
  if (blueprint_.refusal) return store::count_bypass(plan::Layer::partition);
  look_up();

  if (jit_flags_ != 0) estate()->es_jit_flags = jit_flags_with(round_->missing_pages());
  for (Gate *gate : gates_) gate->obey(&round_->verdict_for(*gate));

  // With no partition in the window, a complete aggregate may still have a row to return.
  needs_child_ =
      round_->missing_pages() > 0 || (!blueprint_.is_partial && round_->servings().empty());
  needs_workers_ = std::cmp_greater_equal(round_->missing_pages(), min_parallel_table_scan_size);
  started_at_ = GetCurrentTimestamp();
  if (!needs_child_)
    finish_fills();
  else if (!blueprint_.is_partial)
    buffer_all();
}

// Partitions were pruned with the settings of the executor's start.
void CacheNode::look_up() {
  round_ = pg::make<Round>(blueprint_, format_, &node_->ss.ps);
  rows::Buffer key;
  plan::Refusal refusal = build_key(key);
  if (!refusal && !rows::same(key.bytes(), key_at_start_.bytes()))
    refusal = {"a setting or a parameter changed while the query ran"};
  if (refusal)
    round_->bypass(gates_, refusal.reason);
  else
    round_->look_up(gates_, key.bytes());
}

void CacheNode::buffer_all() {
  Tuplestorestate *rows = tuplestore_begin_heap(false, false, work_mem);
  while (next_computed()) tuplestore_puttupleslot(rows, slot());
  buffered_ = rows;
  buffered_row_ =
      ExecInitExtraTupleSlot(estate(), slot()->tts_tupleDescriptor, &TTSOpsMinimalTuple);
}

bool CacheNode::next_computed() {
  if (!needs_child_ || child_is_done_) return false;
  bool &may_start_workers = estate()->es_use_parallel_mode;
  const bool was_allowed = std::exchange(may_start_workers, may_start_workers && needs_workers_);
  TupleTableSlot *row = ExecProcNode(child_);
  may_start_workers = was_allowed;

  if (TupIsNull(row)) {
    child_is_done_ = true;
    if (round_ != nullptr) finish_fills();
    return false;
  }
  if (round_ != nullptr) round_->collect(row);
  format_.forward(row, slot());
  return true;
}

// The result cache may yet find the whole too large, so the fills wait for the end of the run.
void CacheNode::finish_fills() {
  time_ = GetCurrentTimestamp() - started_at_;
  awaits_whole_ = storing_whole(estate());
  if (!awaits_whole_) publish();
}

void CacheNode::shut_down() {
  if (!std::exchange(awaits_whole_, false)) return;
  if (!storing_whole(estate())) return publish();
  round_->give_up(
      "stored whole: no partition changed within ptrc.partition_cache_last_version_interval");
}

void CacheNode::publish() {
  round_->publish(time_);
  if (jit_flags_ != 0 && round_->count(Outcome::hit) + round_->count(Outcome::stored) > 0)
    store::note_sighting(shape());
}

bool CacheNode::next_stored() {
  const std::span<const Serving> servings = round_->servings();
  for (; serving_ < servings.size(); serving_++, offset_ = 0) {
    const auto &[rows, labels] = servings[serving_];
    while (offset_ < rows.size()) {
      CHECK_FOR_INTERRUPTS();
      offset_ = format_.read(rows.data() + offset_, slot()) - rows.data();
      if (!labels || labels->contains(round_->label_scale().value(
                         slot()->tts_values[blueprint_.slicing.column])))
        return true;
    }
  }
  return false;
}

bool CacheNode::next_row() {
  if (buffered_ == nullptr ? next_computed()
                           : tuplestore_gettupleslot(buffered_, true, false, buffered_row_)) {
    if (buffered_ != nullptr) format_.forward(buffered_row_, slot());
    return true;
  }
  return round_ != nullptr && next_stored();
}

TupleTableSlot *CacheNode::fetch() {
  if (unlikely(!has_started_)) pg::in_context(estate()->es_query_cxt, [&] { start(); });
  PlanState *state = &node_->ss.ps;
  ExprContext *context = state->ps_ExprContext;
  while (next_row()) {
    CHECK_FOR_INTERRUPTS();
    ResetExprContext(context);
    context->ecxt_scantuple = slot();
    if (ExecQual(state->qual, context))
      return state->ps_ProjInfo == nullptr ? slot() : ExecProject(state->ps_ProjInfo);
    InstrCountFiltered1(state, 1);
  }
  return nullptr;
}

// The aggregate reads nothing of the enclosing query, so the verdicts stand.
void CacheNode::rescan() {
  if (!has_started_) return;
  serving_ = offset_ = 0;
  if (round_ != nullptr) round_->give_up(kCutShort);
  if (buffered_ != nullptr) return tuplestore_rescan(buffered_);
  child_is_done_ = false;
  if (needs_child_) plan::rescan_child(child_, node_->ss.ps.chgParam);
}

void CacheNode::end() {
  if (round_ != nullptr) {
    round_->give_up(kCutShort);
    round_->release();
  }
  if (buffered_ != nullptr) tuplestore_end(buffered_);
  ExecEndNode(child_);
}

void CacheNode::explain(ExplainState *explain) const {
  for (Gate *gate : gates_) gate->take_public_name();
  if (blueprint_.refusal)
    return explain_outcome(explain, plan::Layer::partition, Outcome::bypass,
                           blueprint_.refusal.reason);
  if (round_ == nullptr || !explain->analyze) return;

  const int hit = round_->count(Outcome::hit);
  const int stored = round_->count(Outcome::stored);
  const int missed = round_->count(Outcome::miss);
  const int bypassed = round_->count(Outcome::bypass);
  if (explain->format == EXPLAIN_FORMAT_TEXT)
    return ExplainPropertyText(
        "Partitions",
        psprintf("hit=%d stored=%d missed=%d bypassed=%d", hit, stored, missed, bypassed), explain);
  ExplainPropertyInteger("Partitions Hit", nullptr, hit, explain);
  ExplainPropertyInteger("Partitions Stored", nullptr, stored, explain);
  ExplainPropertyInteger("Partitions Missed", nullptr, missed, explain);
  ExplainPropertyInteger("Partitions Bypassed", nullptr, bypassed, explain);
}

struct State {
  CustomScanState base;
  CacheNode cache{&base};
};

CacheNode &cache_of(CustomScanState *node) { return reinterpret_cast<State *>(node)->cache; }

const CustomExecMethods exec_methods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "Partition Cache";
  methods.BeginCustomScan = [](CustomScanState *node, EState *, int eflags) {
    cache_of(node).begin(eflags);
  };
  methods.ExecCustomScan = [](CustomScanState *node) { return cache_of(node).fetch(); };
  methods.ReScanCustomScan = [](CustomScanState *node) { cache_of(node).rescan(); };
  methods.ShutdownCustomScan = [](CustomScanState *node) { cache_of(node).shut_down(); };
  methods.EndCustomScan = [](CustomScanState *node) { cache_of(node).end(); };
  methods.ExplainCustomScan = [](CustomScanState *node, List *, ExplainState *explain) {
    cache_of(node).explain(explain);
  };
  return methods;
}();

}  // namespace

const CustomScanMethods cache_node_methods = {
    "Partition Cache", [](CustomScan *) { return plan::create_state<State>(&exec_methods); }};

}  // namespace ptrc::reuse::partition
