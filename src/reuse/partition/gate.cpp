#include "reuse/partition/gate.h"

#include "reuse/partition/narrowing.h"

namespace ptrc::reuse::partition {
namespace {

using pg::as;

enum Number : uint8 { kParameter, kUnit, kLeaf, kIndex, kIndexNode };

int number_of(const Plan *gate, Number number) {
  return list_nth_int(pg::nth<List>(as<CustomScan>(gate)->custom_private, 0), number);
}

const char *attribute_of(const Plan *gate) {
  return strVal(lsecond(as<CustomScan>(gate)->custom_private));
}

struct State {
  CustomScanState base;
  Gate gate{&base};
};

Gate &gate_of(void *node) { return static_cast<State *>(node)->gate; }

rows::Bytes encode(const Verdict &verdict) {
  rows::Buffer out;
  out.append_value(static_cast<uint64>(verdict.to_scan));
  verdict.scanned.write(out);
  verdict.reused.write(out);
  return out.bytes();
}

const Verdict *decode(const char *orders) {
  const char *at = orders + sizeof(uint64);
  const ValueSet scanned = ValueSet::read(at);
  const ValueSet reused = ValueSet::read(at);
  return pg::make<Verdict>(static_cast<Extent>(rows::load<uint64>(orders)), scanned, reused);
}

// Whether a search from the first missing value to the last leaves out at least half of the window.
bool is_worth_an_index(const Verdict &verdict) {
  const Range search = {verdict.scanned.ranges.front().low, verdict.scanned.ranges.back().high};
  double left_out = 0;
  for (const Range range : verdict.reused.ranges)
    if (range.high < search.low || range.low > search.high) left_out += range.size();
  return search.size() <= left_out;
}

}  // namespace

struct GateMethods {
  static void begin(CustomScanState *node, EState *estate, int eflags) {
    Gate &gate = gate_of(node);
    gate.eflags_ = eflags;
    plan::may_return_any_slot(node);
    node->ss.ps.ExecProcNode = fetch;
    const Datum gates = estate->es_param_exec_vals[number_of(gate.plan(), kParameter)].value;
    if (gates != 0) reinterpret_cast<Gates *>(DatumGetPointer(gates))->push_back(&gate);
    if ((eflags & EXEC_FLAG_EXPLAIN_ONLY) != 0) gate.start_scan(gate.plan()->lefttree);
  }

  static TupleTableSlot *fetch(PlanState *node) {
    const Gate &gate = gate_of(node);
    if (likely(gate.scan_ != nullptr)) return ExecProcNode(gate.scan_);
    if (gate.verdict_ == nullptr) elog(ERROR, "a partition's gate has no orders");
    return nullptr;
  }

  static void rescan(CustomScanState *node) {
    if (PlanState *scan = gate_of(node).scan_) plan::rescan_child(scan, node->ss.ps.chgParam);
  }

  static void mark(CustomScanState *node) {
    if (PlanState *scan = gate_of(node).scan_) ExecMarkPos(scan);
  }

  static void restore(CustomScanState *node) {
    if (PlanState *scan = gate_of(node).scan_) ExecRestrPos(scan);
  }

  static void end(CustomScanState *node) {
    for (auto *scan : pg::each<PlanState>(node->custom_ps)) ExecEndNode(scan);
  }

  static void explain(CustomScanState *node, List * /*ancestors*/, ExplainState *explain) {
    const Gate &gate = gate_of(node);
    const Verdict verdict = gate.verdict_ != nullptr ? *gate.verdict_ : Verdict{};
    ExplainPropertyText("Partition", get_rel_name(gate.leaf()), explain);
    if (verdict.is_outside_window()) return ExplainPropertyBool("Outside Window", true, explain);
    explain_outcome(explain, plan::Layer::partition, verdict.outcome, verdict.reason);
    if (verdict.to_scan != Extent::part) return;
    ExplainPropertyText("Reused", verdict.scale->print(verdict.reused), explain);
    ExplainPropertyText("Scanned", verdict.scale->print(verdict.scanned), explain);
  }

  static Size orders_size(CustomScanState *node, ParallelContext * /*context*/) {
    return encode(*gate_of(node).verdict_).size();
  }

  static void give_orders(CustomScanState *node, ParallelContext * /*context*/, void *orders) {
    std::ranges::copy(encode(*gate_of(node).verdict_), static_cast<char *>(orders));
  }

  // The server goes on to the node's children afterwards, and so finds the scan.
  static void take_orders(CustomScanState *node, shm_toc * /*contents*/, void *orders) {
    pg::in_context(node->ss.ps.state->es_query_cxt,
                   [&] { gate_of(node).obey(decode(static_cast<char *>(orders))); });
  }
};

namespace {

const CustomExecMethods exec_methods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "Partition Gate";
  methods.BeginCustomScan = GateMethods::begin;
  methods.ExecCustomScan = [](CustomScanState *node) { return GateMethods::fetch(&node->ss.ps); };
  methods.ReScanCustomScan = GateMethods::rescan;
  methods.MarkPosCustomScan = GateMethods::mark;
  methods.RestrPosCustomScan = GateMethods::restore;
  methods.EndCustomScan = GateMethods::end;
  methods.ExplainCustomScan = GateMethods::explain;
  methods.EstimateDSMCustomScan = GateMethods::orders_size;
  methods.InitializeDSMCustomScan = GateMethods::give_orders;
  methods.InitializeWorkerCustomScan = GateMethods::take_orders;
  return methods;
}();

Node *create_gate(CustomScan * /*plan*/) { return plan::create_state<State>(&exec_methods); }

// Not a wrapper in the sense of plan/splice.h: no other cache may take its rows for the scan's.
const CustomScanMethods scan_methods = {"Partition Gate", create_gate};
const CustomScanMethods public_methods = {"Maybe Cache", create_gate};

}  // namespace

void register_gate() { RegisterCustomScanMethods(&scan_methods); }

CustomScan *make_gate(plan::Splicer &splicer, Plan *scan, const GatePlan &plan) {
  // Taken before the gate's own, as a later Splicer counts on from the highest that it finds.
  const int index_node_id = plan.index != InvalidOid ? splicer.next_node_id() : 0;
  CustomScan *gate = splicer.wrap(scan, &scan_methods);
  gate->scan.plan.parallel_aware = plan.below_gather;
  List *numbers = NIL;
  for (const int number : {plan.parameter, plan.unit, static_cast<int>(plan.leaf),
                           static_cast<int>(plan.index), index_node_id})
    numbers = lappend_int(numbers, number);
  gate->custom_private = lappend(lappend(NIL, numbers), makeString(pstrdup(plan.attribute)));
  return gate;
}

int Gate::unit() const { return number_of(plan(), kUnit); }

Oid Gate::leaf() const { return static_cast<Oid>(number_of(plan(), kLeaf)); }

// Another cache may have put a node of its own on the scan.
bool Gate::can_narrow() const { return is_plain_scan(plan()->lefttree); }

void Gate::start_scan(Plan *scan) {
  node_->custom_ps = lappend(NIL, ExecInitNode(scan, node_->ss.ps.state, eflags_));
}

void Gate::obey(const Verdict *verdict) {
  verdict_ = verdict;
  Plan *scan = plan()->lefttree;
  EState *estate = node_->ss.ps.state;
  if (verdict->to_scan == Extent::nothing) {
    if (estate->es_instrument == 0 || IsParallelWorker()) return;
    // EXPLAIN ANALYZE shows the scan as never executed.
    const int jit_flags = std::exchange(estate->es_jit_flags, 0);
    start_scan(scan);
    estate->es_jit_flags = jit_flags;
    return;
  }
  if (verdict->to_scan == Extent::part) {
    const Oid index = is_worth_an_index(*verdict) ? number_of(plan(), kIndex) : InvalidOid;
    scan = narrowed(scan, {leaf(), attribute_of(plan()), verdict->scanned, index,
                           number_of(plan(), kIndexNode)});
  }
  start_scan(scan);
  scan_ = pg::nth<PlanState>(node_->custom_ps, 0);
}

void Gate::take_public_name() {
  auto *renamed =
      pg::make_in<CustomScan>(node_->ss.ps.state->es_query_cxt, *as<CustomScan>(plan()));
  renamed->methods = &public_methods;
  renamed->scan.plan.parallel_aware = false;
  node_->ss.ps.plan = &renamed->scan.plan;
}

}  // namespace ptrc::reuse::partition
