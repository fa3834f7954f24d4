// The Partial Result Cache node. Each rescan is one call, whose key is the values of the
// correlation parameters:
//
//   look_up --hit--> replay --end--> done
//      |                `--the entry was a prefix, and more is wanted--.
//      |--miss--> fill <-----------------------------------------------'
//      `--the cache is off--> pass
//
// The child is never read further than the consumer asks, since the next row might raise an error
// that the query would not. When a prefix proves too short the child starts over rather than skip
// the rows already returned, since it need not return them in the same order.
//
// A scalar or EXISTS subquery asks the node directly, and is rescanned only if that is no hit.
// While the cache is off it calls the child, and the node only hears of the key.
#include "partial/cache_node.h"

#include "partial/cache.h"
#include "partial/explain.h"
#include "partial/methods.h"
#include "partial/partial.h"
#include "partial/stopwatch.h"
#include "pg/packed.h"
#include "pg/subplan_calls.h"
#include "rows/key.h"
#include "rows/row.h"

namespace ptrc::partial {
namespace {

enum Private { kOptions, kColumns, kProcesses };

enum class Phase : uint8 { look_up, replay, fill, pass, done };

struct KeyPart {
  const ParamExecData *parameter;
  rows::ValueType type;
};

class CacheNode {
 public:
  CustomScanState base;
  WorkerTallies workers;
  Exchange *exchange;

  static CacheNode &of(void *state) { return *static_cast<CacheNode *>(state); }

  void begin(EState *estate, int eflags);
  void rescan();
  void shut_down();
  void end();
  void explain(List *ancestors, ExplainState *es) const;

  // A key that is one value of type `Word` is its own bytes. For `void`, it is encoded.
  template <typename Word>
  static TupleTableSlot *fetch(PlanState *state) {
    CacheNode &node = of(state);
    if (node.phase_ == Phase::done) return nullptr;
    CHECK_FOR_INTERRUPTS();
    return node.phase_ == Phase::look_up ? node.look_up<Word>() : node.resume();
  }

  // What to call in place of a subquery of this kind, if anything.
  ExecEvalSubroutine direct_call(SubLinkType kind) const;

 private:
  template <typename Word, SubLinkType kind>
  static void call(ExprState *, ExprEvalStep *step, ExprContext *context) {
    pg::SubplanCall &call = pg::SubplanCall::of(step);
    CacheNode &node = of(call.plan());
    if (unlikely(!node.is_at_rest())) return call.run(step, context);
    if (likely(node.cache_->is_on())) {
      call.set_parameters(context);
      if (node.answer<Word, kind>(*step->resvalue, *step->resnull)) return;
    } else if (node.base.ss.ps.instrument == nullptr) {
      call.run_instead(node.child_, step, context);
      return node.with_key<Word>([&](rows::Bytes key) __attribute__((always_inline)) {
        node.cache_->count_bypass(key);
      });
    }
    call.run(step, context);
  }

  template <SubLinkType kind>
  ExecEvalSubroutine direct_call() const {
    return !is_word_key()                   ? call<void, kind>
           : key_parts_[0].type.length <= 4 ? call<uint32, kind>
                                            : call<uint64, kind>;
  }

  bool is_at_rest() const;
  template <typename Word, SubLinkType kind>
  bool answer(Datum &value, bool &is_null);
  bool read_scalar(const Entry &entry, Datum &value, bool &is_null);

  void prepare_key(List *parameters, EState *estate);
  bool is_word_key() const;
  rows::Bytes encode_key();

  template <typename Word, typename Use>
  auto with_key(const Use &use);
  template <typename Word>
  TupleTableSlot *look_up();
  TupleTableSlot *look_up(rows::Bytes key);
  TupleTableSlot *replay();
  TupleTableSlot *resume();
  TupleTableSlot *start_child(Lookup lookup);
  TupleTableSlot *fill();
  TupleTableSlot *pass();
  void leave_fill();
  void check_surroundings();
  void explain_counts(ExplainLine &line) const;

  Phase phase_;
  Extent extent_;
  Consumer consumer_;
  const char *next_row_;
  const char *rows_end_;

  Cache *cache_;  // null under EvalPlanQual
  PlanState *child_;
  TupleTableSlot *slot_;
  rows::RowFormat format_;
  rows::ValueType scalar_type_;  // of the first column
  std::span<KeyPart> key_parts_;
  Bitmapset *key_parameters_;

  // The cache is emptied when this counter of the statement's moves on.
  const uint32 *surroundings_;
  uint32 seen_surroundings_;

  rows::Buffer key_;
  rows::Buffer row_;
  MissStopwatch stopwatch_;
};

void CacheNode::begin(EState *estate, int eflags) {
  static constexpr uint32 kNeverChanges = 0;
  const CachePlan cache = CachePlan::of(base.ss.ps.plan);
  child_ = plan::begin_child(&base, eflags);
  slot_ = base.ss.ps.ps_ResultTupleSlot;
  rows::RowFormat::prepare(slot_);
  if (estate->es_epq_active == nullptr) exchange = exchange_of(&base.ss.ps);
  format_ = {ExecGetResultType(child_), cache.columns,
             exchange != nullptr ? rows::Toast::fetch : rows::Toast::keep_pointer};
  if (TupleDesc row = slot_->tts_tupleDescriptor; row->natts > 0)
    scalar_type_ = {TupleDescAttr(row, 0)->attlen, TupleDescAttr(row, 0)->attbyval};
  consumer_ = cache.options.consumer;
  surroundings_ = &kNeverChanges;
  prepare_key(cache.key, estate);

  // The node evaluates no expressions, so spare every rescan the resetting of a context.
  base.ss.ps.ps_ExprContext = nullptr;
  base.ss.ps.ExecProcNode = !is_word_key()                   ? fetch<void>
                            : key_parts_[0].type.length <= 4 ? fetch<uint32>
                                                             : fetch<uint64>;

  // A recheck after a concurrent update feeds the child rows that no parameter tells of.
  if (estate->es_epq_active != nullptr) {
    base.ss.ps.ExecProcNode = [](PlanState *state) { return of(state).pass(); };
    return;
  }
  Statement &statement = Statement::of(estate, intVal(cache.processes));
  cache_ = pg::in_context(statement.context(), [&] {
    return pg::make<Cache>(statement, cache.options.forecast, exchange);
  });
  if (cache.options.reads_settings) surroundings_ = &statement.watch_settings();
  if (cache.options.reads_clock) surroundings_ = &statement.watch_clock();
}

void CacheNode::prepare_key(List *parameters, EState *estate) {
  key_parts_ = pg::make_array<KeyPart>(list_length(parameters));
  size_t count = 0;
  for (auto *parameter : pg::each<Param>(parameters)) {
    key_parts_[count++] = {&estate->es_param_exec_vals[parameter->paramid],
                           rows::ValueType::of(parameter->paramtype)};
    key_parameters_ = bms_add_member(key_parameters_, parameter->paramid);
  }
}

bool CacheNode::is_word_key() const {
  return key_parts_.size() == 1 && key_parts_[0].type.by_value;
}

rows::Bytes CacheNode::encode_key() {
  key_.clear();
  if (!is_word_key()) {
    for (const auto &[parameter, type] : key_parts_)
      rows::append_key(key_, type, parameter->value, parameter->isnull);
  } else if (const auto &[parameter, type] = key_parts_[0]; !parameter->isnull) {
    if (type.length <= 4)
      key_.append_value(static_cast<uint32>(parameter->value));
    else
      key_.append_value(static_cast<uint64>(parameter->value));
  }
  return key_.bytes();
}

template <typename Word, typename Use>
pg_attribute_always_inline auto CacheNode::with_key(const Use &use) {
  if constexpr (!std::is_void_v<Word>) {
    if (const ParamExecData &parameter = *key_parts_[0].parameter; likely(!parameter.isnull)) {
      const auto word = static_cast<Word>(parameter.value);
      return use(rows::bytes_of(word));
    }
  }
  return use(encode_key());
}

// Whether a rescan would have nothing to do but note the new key.
pg_attribute_always_inline bool CacheNode::is_at_rest() const {
  return phase_ != Phase::fill && base.ss.ps.chgParam == nullptr &&
         *surroundings_ == seen_surroundings_;
}

// Gives the subquery's value if an entry settles it. If not, nothing has been counted.
template <typename Word, SubLinkType kind>
pg_attribute_always_inline bool CacheNode::answer(Datum &value, bool &is_null) {
  CHECK_FOR_INTERRUPTS();
  Entry entry;
  if (unlikely(!with_key<Word>([&](rows::Bytes key) __attribute__((always_inline)) {
        return cache_->peek(key, entry);
      })))
    return false;
  if constexpr (kind == EXISTS_SUBLINK) {
    if (entry.rows.empty() && entry.extent != Extent::complete) return false;
    value = BoolGetDatum(!entry.rows.empty());
    is_null = false;
  } else if (unlikely(!read_scalar(entry, value, is_null))) {
    return false;
  }
  cache_->count_hit();
  if (Instrumentation *instrument = base.ss.ps.instrument; unlikely(instrument != nullptr)) {
    InstrEndLoop(instrument);
    InstrStartNode(instrument);
    InstrStopNode(instrument, entry.rows.empty() ? 0 : 1);
  }
  return true;
}

// More than one row is an error, which is for the server to raise.
pg_attribute_always_inline bool CacheNode::read_scalar(const Entry &entry, Datum &value,
                                                       bool &is_null) {
  if (entry.extent != Extent::complete) return false;
  value = 0;
  is_null = true;
  if (entry.rows.empty()) return true;
  if (format_.read(entry.rows.data(), slot_) != entry.rows.data() + entry.rows.size()) return false;
  value = slot_->tts_values[0];
  is_null = slot_->tts_isnull[0];
  if (!is_null && !scalar_type_.by_value) value = datumCopy(value, false, scalar_type_.length);
  return true;
}

ExecEvalSubroutine CacheNode::direct_call(SubLinkType kind) const {
  if (kind == EXPR_SUBLINK) return direct_call<EXPR_SUBLINK>();
  if (kind == EXISTS_SUBLINK) return direct_call<EXISTS_SUBLINK>();
  return nullptr;
}

// The parameters are read here and not in rescan(), where they may not be set yet.
template <typename Word>
pg_attribute_always_inline TupleTableSlot *CacheNode::look_up() {
  if (unlikely(*surroundings_ != seen_surroundings_)) check_surroundings();
  return with_key<Word>([&](rows::Bytes key)
                            __attribute__((always_inline)) { return look_up(key); });
}

pg_attribute_always_inline TupleTableSlot *CacheNode::look_up(rows::Bytes key) {
  Entry entry;
  const Lookup lookup = cache_->look_up(key, entry);
  if (unlikely(lookup != Lookup::hit)) return start_child(lookup);
  next_row_ = entry.rows.data();
  rows_end_ = next_row_ + entry.rows.size();
  extent_ = entry.extent;
  phase_ = Phase::replay;
  return unlikely(entry.rows.empty()) ? resume() : replay();
}

pg_attribute_always_inline TupleTableSlot *CacheNode::replay() {
  next_row_ = format_.read(next_row_, slot_);
  if (next_row_ == rows_end_ && extent_ == Extent::complete) phase_ = Phase::done;
  return slot_;
}

pg_noinline TupleTableSlot *CacheNode::resume() {
  if (phase_ == Phase::pass) return pass();
  if (phase_ == Phase::fill) return fill();
  if (next_row_ != rows_end_) return replay();
  if (extent_ == Extent::prefix) return start_child(cache_->extend(encode_key()));
  phase_ = Phase::done;
  return nullptr;
}

TupleTableSlot *CacheNode::start_child(Lookup lookup) {
  if (child_->chgParam == nullptr) ExecReScan(child_);
  if (lookup == Lookup::bypass) {
    phase_ = Phase::pass;
    return pass();
  }
  phase_ = Phase::fill;
  stopwatch_.begin_miss();
  return fill();
}

TupleTableSlot *CacheNode::fill() {
  TupleTableSlot *row = stopwatch_.time([&] { return ExecProcNode(child_); });
  if (TupIsNull(row)) {
    cache_->finish(Extent::complete);
    phase_ = Phase::done;
    return nullptr;
  }
  row_.clear();
  format_.append(row_, row);
  if (!cache_->add_row(row_.bytes())) phase_ = Phase::pass;
  format_.forward(row, slot_);
  return slot_;
}

TupleTableSlot *CacheNode::pass() {
  TupleTableSlot *row = ExecProcNode(child_);
  if (TupIsNull(row)) return nullptr;
  format_.forward(row, slot_);
  return slot_;
}

pg_noinline void CacheNode::check_surroundings() {
  seen_surroundings_ = *surroundings_;
  cache_->empty();
}

pg_noinline void CacheNode::leave_fill() {
  if (consumer_ == Consumer::stops_at_match)
    cache_->finish(Extent::prefix);
  else
    cache_->abandon();
}

void CacheNode::rescan() {
  const Bitmapset *changed = base.ss.ps.chgParam;
  if (unlikely(cache_ == nullptr)) return plan::rescan_child(child_, changed);
  if (unlikely(phase_ == Phase::fill)) leave_fill();
  // What else can change is an initPlan's output or a CTE, which must not be computed early.
  if (unlikely(!pg::is_subset(changed, key_parameters_))) cache_->empty();
  plan::defer_changes(&base, child_);
  phase_ = Phase::look_up;
}

// This is the end of the statement's first run, which for a cursor is its first fetch.
void CacheNode::shut_down() {
  if (exchange == nullptr) return;
  if (phase_ == Phase::fill && consumer_ == Consumer::stops_at_match) {
    leave_fill();
    phase_ = Phase::pass;
  }
  cache_->share(stopwatch_.seconds());
}

void CacheNode::end() {
  if (exchange != nullptr) exchange->close();
  if (cache_ != nullptr) {
    const Tally tally = cache_->tally();
    workers.send(tally);
    count_in_stats(tally, static_cast<double>(tally.hits) * stopwatch_.seconds_per_miss());
    cache_->close();
  }
  ExecEndNode(child_);
}

void CacheNode::explain(List *ancestors, ExplainState *es) const {
  const CachePlan cache = CachePlan::of(base.ss.ps.plan);
  explain_key(cache.key, base.ss.ps.plan, ancestors, es);
  ExplainLine line(es);
  if (es->costs && cache.options.forecast) {
    line.percent("Estimated Hit Rate", cache.options.forecast->hit_rate());
    line.end();
  }
  if (es->analyze) explain_counts(line);
  if (exchange != nullptr) exchange->explain(es);
}

void CacheNode::explain_counts(ExplainLine &line) const {
  const Tally tally = workers.total(cache_->tally());
  line.count("Cache Hits", "Hits", tally.hits);
  line.count("Cache Misses", "Misses", tally.misses);
  line.count("Cache Evictions", "Evictions", tally.evictions);
  if (line.shows(tally.bypasses)) line.count("Cache Bypasses", "Bypasses", tally.bypasses);
  line.usage(tally);
  line.end();
}

constexpr const char *kName = "Partial Result Cache";
constexpr CustomExecMethods exec_methods = methods_of<CacheNode>(kName);
constexpr CustomScanMethods scan_methods = {
    kName, [](CustomScan *) { return plan::create_state<CacheNode>(&exec_methods); }};

}  // namespace

void register_cache_node() { plan::register_wrapper(&scan_methods); }

CustomScan *make_cache_node(plan::Splicer &splicer, Plan *child, const CachePlan &cache) {
  CustomScan *node = splicer.wrap(child, &scan_methods);
  node->custom_exprs = cache.key;
  node->custom_private =
      pg::list_of({pg::pack(cache.options), pg::pack_set(cache.columns), cache.processes, NIL});
  return node;
}

bool is_cache_node(const Plan *plan) {
  return IsA(plan, CustomScan) && pg::as<CustomScan>(plan)->methods == &scan_methods;
}

void shorten_calls(QueryDesc *query) {
  if (query->already_executed || Statement::find(query->estate) == nullptr) return;
  pg::take_over_subplan_calls(query->planstate, [](const SubPlanState *call) {
    if (!is_cache_node(call->planstate->plan)) return ExecEvalSubroutine{};
    return CacheNode::of(call->planstate).direct_call(call->subplan->subLinkType);
  });
}

// A prefix serves only the kind of consumer that left it.
Shareable shareable_entries(const Plan *node) {
  const CachePlan cache = CachePlan::of(node);
  pg::Vector<AttrNumber> columns;
  for (const int number : pg::members(cache.columns))
    columns.push_back(static_cast<AttrNumber>(number));
  return {node->lefttree, columns.span(), pg::list_of({pg::pack(cache.options.consumer)}),
          cache.key};
}

CachePlan CachePlan::of(const Plan *node) {
  const auto *scan = pg::as<CustomScan>(node);
  const List *fields = scan->custom_private;
  return {pg::unpack<CacheOptions>(list_nth(fields, kOptions)), scan->custom_exprs,
          pg::unpack_set(list_nth(fields, kColumns)), pg::nth<Integer>(fields, kProcesses)};
}

}  // namespace ptrc::partial
