// The One-Pass Scan node. It stands above a plain scan and at first only passes that scan's rows
// on. Once the plain scans have cost about what a build will, it reads the input once more into a
// table, and answers every later rescan by probing. A query therefore loses a small factor at most.
//
// A probed row goes through the plain scan's own expression context and projection, so the nodes
// above cannot tell where it came from.
#include "partial/one_pass/node.h"

#include "partial/explain.h"
#include "partial/methods.h"
#include "partial/one_pass/builder.h"
#include "partial/one_pass/key_hasher.h"
#include "partial/stopwatch.h"
#include "pg/packed.h"
#include "plan/statistics.h"
#include "rows/row.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/detoast.h"
}
#pragma GCC visibility pop

namespace ptrc::partial::one_pass {
namespace {

using pg::as;

// Costs, in rows read by a plain scan.
constexpr double kRescanCost = 8;
constexpr double kSetUpCost = 500;

// A build costs two to three plain scans, and more where rows are narrow and so quick to scan. One
// scan is proof enough if the plan promises many more, and a wrong promise would cost little.
constexpr double scans_before_build(double expected_scans, double bytes_per_row) {
  return expected_scans >= 32 && bytes_per_row >= 80 ? 1 : 2;
}

enum Private { kOptions, kReader, kGuard, kKeys, kFilter, kColumns, kInput, kProcesses };

enum class Phase : uint8 { start, plain, probe, done };

class ScanNode {
 public:
  CustomScanState base;
  WorkerTallies workers;
  Exchange *exchange;

  static ScanNode &of(void *state) { return *static_cast<ScanNode *>(state); }

  void begin(EState *estate, int eflags);
  void rescan();
  void shut_down();
  void end();
  void explain(List *ancestors, ExplainState *es) const;

 private:
  TupleTableSlot *fetch();
  TupleTableSlot *start();
  TupleTableSlot *scan_plainly();
  TupleTableSlot *probe();

  double rows_read() const { return plain_->instrument->nfiltered1 + rows_returned_; }
  bool build_is_due();
  void inherit();
  void build();
  void hand_on(uint64 rows, double seconds);
  void prepare_probing();
  void set_format(rows::Toast toast);
  void limit_fetching(TupleTableSlot *row);
  bool read_record(rows::Buffer &record);
  void start_over(PlanState *&state, Plan *copy) const;
  bool reaches_key();
  void forget_input();
  Tally tally() const;
  void explain_counts(ExplainState *es) const;

  template <typename Work>
  auto at_set_up(const Work &work) const;

  Phase phase_;
  bool built_;
  bool asked_exchange_;
  bool sharing_;  // the table that is built will be offered to later statements
  uint64 fetched_bytes_;
  Design design_;
  PlanState *plain_;
  Statement *statement_;  // null under EvalPlanQual

  double rows_returned_;
  double read_before_scan_;
  double read_before_input_;  // the value of rows_read() when the input last changed
  double scans_of_input_;
  std::optional<double> input_rows_;  // known once a plain scan has reached the end
  std::optional<double> estimated_input_rows_;

  Account *account_;
  Table *table_;
  KeyHasher hasher_;
  rows::RowFormat format_;
  TupleTableSlot *row_;
  ExprState *filter_;

  PlanState *reader_;
  PlanState *guard_;
  std::optional<bool> guard_passed_;

  // If not null, the input is forgotten when this counter of the statement's moves on.
  const uint32 *surroundings_;
  uint32 seen_surroundings_;

  Tally tally_;
  const char *gave_up_;
  MissStopwatch stopwatch_;
};

void ScanNode::begin(EState *estate, int eflags) {
  design_ = design_of(base.ss.ps.plan);
  if (design_.reader != nullptr) {
    plain_ = plan::begin_child(&base, eflags);
  } else {
    // The loop no longer asks its Materialize node to keep the rows, now that it has parameters.
    reader_ = plain_ = plan::begin_child(&base, eflags | EXEC_FLAG_REWIND);
    ExecAssignExprContext(estate, plain_);
  }
  plan::may_return_any_slot(&base);
  base.ss.ps.ps_ExprContext = nullptr;

  // A recheck after a concurrent update feeds the scan one row that the table would not have.
  if (estate->es_epq_active != nullptr) {
    base.ss.ps.ExecProcNode = [](PlanState *state) { return ExecProcNode(of(state).plain_); };
    return;
  }
  base.ss.ps.ExecProcNode = [](PlanState *state) { return of(state).fetch(); };
  const List *fields = as<CustomScan>(base.ss.ps.plan)->custom_private;
  statement_ = &Statement::of(estate, intVal(list_nth(fields, kProcesses)));
  statement_->count_one_pass_scan();
  exchange = exchange_of(&base.ss.ps);
  if (design_.options.reads_settings) surroundings_ = &statement_->watch_settings();
  if (design_.options.reads_clock) surroundings_ = &statement_->watch_clock();
  // It counts the rows that the filter removes.
  if (plain_->instrument == nullptr) plain_->instrument = InstrAlloc(1, 0, false);
}

void ScanNode::rescan() {
  if (statement_ == nullptr) return plan::rescan_child(plain_, base.ss.ps.chgParam);
  if (design_.input_parameters != nullptr &&
      bms_overlap(base.ss.ps.chgParam, design_.input_parameters))
    forget_input();
  plan::defer_changes(&base, plain_);
  phase_ = Phase::start;
}

void ScanNode::forget_input() {
  if (std::exchange(built_, false)) table_->clear();
  guard_passed_.reset();
  input_rows_.reset();
  read_before_input_ = rows_read();
  scans_of_input_ = 0;
}

TupleTableSlot *ScanNode::fetch() {
  switch (phase_) {
    case Phase::probe:
      return probe();
    case Phase::plain:
      return scan_plainly();
    case Phase::start:
      return start();
    default:
      return nullptr;
  }
}

TupleTableSlot *ScanNode::start() {
  CHECK_FOR_INTERRUPTS();
  if (unlikely(surroundings_ != nullptr) &&
      std::exchange(seen_surroundings_, *surroundings_) != *surroundings_)
    forget_input();
  if (unlikely(exchange != nullptr && !asked_exchange_)) inherit();
  if (!built_ && build_is_due()) build();
  if (!built_) {
    if (plain_->chgParam == nullptr) ExecReScan(plain_);
    tally_.misses++;
    scans_of_input_++;
    read_before_scan_ = rows_read();
    stopwatch_.begin_miss();
    phase_ = Phase::plain;
    return scan_plainly();
  }

  // The scan's own subqueries learn of new parameters through its rescan.
  if (plain_->initPlan != NIL || plain_->subPlan != NIL) ExecReScan(plain_);
  tally_.hits++;
  phase_ = Phase::done;
  if (table_->empty() || !reaches_key()) return nullptr;
  ResetExprContext(plain_->ps_ExprContext);
  const std::optional<uint32> hash = hasher_.of_values(plain_->ps_ExprContext);
  if (!hash) return nullptr;
  table_->seek(*hash);
  phase_ = Phase::probe;
  return probe();
}

TupleTableSlot *ScanNode::scan_plainly() {
  TupleTableSlot *row = stopwatch_.time([&] { return ExecProcNode(plain_); });
  if (!TupIsNull(row)) {
    rows_returned_++;
    return row;
  }
  input_rows_ = rows_read() - read_before_scan_;
  phase_ = Phase::done;
  return nullptr;
}

TupleTableSlot *ScanNode::probe() {
  ExprContext *context = plain_->ps_ExprContext;
  while (const char *record = table_->next()) {
    CHECK_FOR_INTERRUPTS();
    ResetExprContext(context);
    record = format_.read(record, row_);
    if (design_.options.keeps_tid) row_->tts_tid = rows::load<ItemPointerData>(record);
    context->ecxt_scantuple = row_;
    if (!ExecQual(filter_, context)) continue;
    return plain_->ps_ProjInfo != nullptr ? ExecProject(plain_->ps_ProjInfo) : row_;
  }
  phase_ = Phase::done;
  return nullptr;
}

// Reading on where no plain scan has gone could make a CTE raise an error, or run for ever. A
// table has no such rows, but reading more of it may cost a serializable transaction its commit.
bool ScanNode::build_is_due() {
  if (gave_up_ != nullptr) return false;
  const double spent = rows_read() - read_before_input_ + scans_of_input_ * kRescanCost;
  if (spent < kSetUpCost) return false;
  Relation table = as<ScanState>(plain_)->ss_currentRelation;
  const double bytes = table != nullptr ? table->rd_rel->relpages * double{BLCKSZ} : 0;
  const auto scans = [&](double rows) {
    return scans_before_build(design_.options.expected_scans, bytes / std::max(rows, 1.0));
  };
  if (input_rows_) return spent >= scans(*input_rows_) * *input_rows_;

  if (!IsA(plain_, SeqScanState) || IsolationIsSerializable()) return false;
  if (!estimated_input_rows_) estimated_input_rows_ = plan::table_rows(table);
  return spent >= (scans(*estimated_input_rows_) + 1) * *estimated_input_rows_;
}

// Compiling what is set up in mid-query would start the JIT compiler over again.
template <typename Work>
auto ScanNode::at_set_up(const Work &work) const {
  EState *estate = base.ss.ps.state;
  const int jit_flags = std::exchange(estate->es_jit_flags, 0);
  auto result = pg::in_context(estate->es_query_cxt, work);
  estate->es_jit_flags = jit_flags;
  return result;
}

// A copy of the scan is set up only once, since the executor keeps its memory until the end.
void ScanNode::start_over(PlanState *&state, Plan *copy) const {
  if (state != nullptr) return ExecReScan(state);
  state = at_set_up([&] { return ExecInitNode(copy, base.ss.ps.state, 0); });
}

void ScanNode::set_format(rows::Toast toast) {
  format_ =
      at_set_up([&] { return rows::RowFormat(row_->tts_tupleDescriptor, design_.columns, toast); });
}

void ScanNode::prepare_probing() {
  pg::in_context(statement_->context(), [&] {
    account_ = pg::make<Account>(statement_->budget());
    table_ = pg::make<Table>(*account_);
  });
  filter_ = at_set_up([&] {
    const auto *scan = as<ScanState>(plain_);
    TupleDesc descriptor = scan->ss_ScanTupleSlot->tts_tupleDescriptor;
    row_ = ExecInitExtraTupleSlot(base.ss.ps.state, descriptor, &TTSOpsVirtual);
    rows::RowFormat::prepare(row_);
    if (scan->ss_currentRelation != nullptr)
      row_->tts_tableOid = RelationGetRelid(scan->ss_currentRelation);
    set_format(sharing_ ? rows::Toast::fetch : rows::Toast::keep_pointer);
    hasher_ = {design_, plain_};
    return design_.options.uses_own_filter ? plain_->qual : ExecInitQual(design_.filter, plain_);
  });
}

void ScanNode::inherit() {
  asked_exchange_ = true;
  const rows::Bytes payload = exchange->fetch();
  sharing_ = payload.empty();
  if (payload.empty()) return;
  prepare_probing();
  table_->adopt(payload);
  built_ = true;
}

void ScanNode::hand_on(uint64 rows, double seconds) {
  if (!built_) return exchange->decline(gave_up_);
  if (statement_->was_resumed())
    return exchange->decline("the table was built after a cursor's first fetch");
  if (table_->on_disk())
    return exchange->decline("the table exceeds the statement's memory budget");
  const auto pieces = table_->pieces();
  size_t size = 0;
  for (const rows::Bytes piece : pieces) size += piece.size();
  if (exchange->wants(rows, size, seconds)) exchange->store(pieces, rows, seconds);
}

void ScanNode::build() {
  if (table_ == nullptr) prepare_probing();
  start_over(reader_, design_.reader);
  Builder builder = pg::in_context(statement_->context(),
                                   [&] { return Builder(*table_, *account_, *statement_); });
  double seconds = stopwatch_.seconds();
  gave_up_ = timed(seconds, [&] {
    return builder.build([&](rows::Buffer &record) { return read_record(record); }).reason;
  });

  built_ = gave_up_ == nullptr;
  tally_.stores += built_;
  tally_.peak_disk = std::max(tally_.peak_disk, builder.peak_disk());
  tally_.state = !built_             ? CacheState::disabled
                 : table_->on_disk() ? CacheState::disk
                                     : CacheState::memory;
  if (sharing_) hand_on(builder.count(), seconds);
}

// A table to be shared must hold the values that are stored out of line. The plain scans never
// fetch those of other keys, so only a modest amount is worth it.
void ScanNode::limit_fetching(TupleTableSlot *row) {
  for (const int number : pg::members(design_.columns)) {
    if (TupleDescAttr(row->tts_tupleDescriptor, number - 1)->attlen != -1) continue;
    bool is_null = false;
    const Datum value = slot_getattr(row, number, &is_null);
    if (!is_null && VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
      fetched_bytes_ += toast_datum_size(value);
  }
  if (fetched_bytes_ <= statement_->budget().limit() / 8) return;
  sharing_ = false;
  exchange->decline("too many of its values are stored out of line");
  set_format(rows::Toast::keep_pointer);
}

bool ScanNode::read_record(rows::Buffer &record) {
  TupleTableSlot *row = nullptr;
  std::optional<uint32> hash;
  while (!hash) {
    row = ExecProcNode(reader_);
    if (TupIsNull(row)) return false;
    if (reader_ == plain_)
      ResetExprContext(reader_->ps_ExprContext);
    else
      row = as<ScanState>(reader_)->ss_ScanTupleSlot;
    hash = hasher_.of_columns(row, reader_->ps_ExprContext);
  }
  if (sharing_) limit_fetching(row);
  record.extend(sizeof(Header));
  format_.append(record, row);
  if (design_.options.keeps_tid) {
    record.append_value(row->tts_tid);
    record.pad(format_.alignment());
  }
  const Header header{*hash, static_cast<uint32>(record.size())};
  memcpy(record.data(), &header, sizeof(header));
  return true;
}

// Whether the plain scan would get as far as evaluating the key.
bool ScanNode::reaches_key() {
  if (design_.guard == nullptr) return true;
  if (!guard_passed_ || design_.options.guard_has_parameters) {
    start_over(guard_, design_.guard);
    const TupleTableSlot *row = ExecProcNode(guard_);
    guard_passed_ = !TupIsNull(row);
  }
  return *guard_passed_;
}

Tally ScanNode::tally() const {
  Tally tally = tally_;
  if (account_ != nullptr) tally.peak_memory = account_->peak();
  return tally;
}

void ScanNode::shut_down() {
  if (asked_exchange_) exchange->decline("the scan did not repeat often enough to build a table");
}

void ScanNode::end() {
  if (statement_ != nullptr) {
    workers.send(tally());
    count_in_stats(tally(), static_cast<double>(tally_.hits) * stopwatch_.seconds_per_miss());
    forget_input();
  }
  if (exchange != nullptr) exchange->close();
  if (reader_ != plain_) ExecEndNode(reader_);
  ExecEndNode(guard_);
  ExecEndNode(plain_);
}

void ScanNode::explain(List *ancestors, ExplainState *es) const {
  explain_key(design_.key_values, base.ss.ps.plan, ancestors, es);
  if (es->analyze) explain_counts(es);
  if (gave_up_ != nullptr)
    ExplainPropertyText("Cache Reason", gave_up_, es);
  else if (exchange != nullptr)
    exchange->explain(es);
}

void ScanNode::explain_counts(ExplainState *es) const {
  const Tally total = workers.total(tally());
  ExplainLine line(es);
  line.flag("Built", total.stores > 0 || total.hits > 0);
  line.count("Plain Scans", "Plain Scans", total.misses);
  line.count("Probes", "Probes", total.hits);
  line.usage(total);
  line.end();
}

constexpr const char *kName = "One-Pass Scan";
constexpr CustomExecMethods exec_methods = methods_of<ScanNode>(kName);
constexpr CustomScanMethods scan_methods = {
    kName, [](CustomScan *) { return plan::create_state<ScanNode>(&exec_methods); }};

}  // namespace

void register_node() { plan::register_wrapper(&scan_methods); }

CustomScan *make_node(plan::Splicer &splicer, Plan *scan, const Design &design,
                      Integer *processes) {
  CustomScan *node = splicer.wrap(scan, &scan_methods);
  node->custom_exprs = design.key_values;
  node->custom_private = pg::list_of(
      {pg::pack(design.options), design.reader, design.guard, design.key_columns, design.filter,
       pg::pack_set(design.columns), pg::pack_set(design.input_parameters), processes, NIL});
  return node;
}

bool is_node(const Plan *plan) {
  return IsA(plan, CustomScan) && as<CustomScan>(plan)->methods == &scan_methods;
}

Design design_of(const Plan *node) {
  const auto *scan = as<CustomScan>(node);
  const List *fields = scan->custom_private;
  return {pg::unpack<Options>(list_nth(fields, kOptions)),
          pg::nth<Plan>(fields, kReader),
          pg::nth<Plan>(fields, kGuard),
          scan->custom_exprs,
          pg::nth<List>(fields, kKeys),
          pg::nth<List>(fields, kFilter),
          pg::unpack_set(list_nth(fields, kColumns)),
          pg::unpack_set(list_nth(fields, kInput))};
}

Cost cost_of(Cost scan, double runs, double rows) {
  constexpr double kScansWithBuild = 2;
  return std::min(runs, kScansWithBuild) * scan + runs * rows * cpu_tuple_cost;
}

}  // namespace ptrc::partial::one_pass
