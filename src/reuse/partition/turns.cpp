#include "reuse/partition/turns.h"

namespace ptrc::reuse::partition {
namespace {

struct One {
  CustomScanState base;
  PlanState *input;
  TupleTableSlot *held;  // the first row of the next turn
  int unit;
  bool exhausted;

  static One &of(void *node) { return *static_cast<One *>(node); }

  static void begin(CustomScanState *node, EState * /*estate*/, int eflags) {
    plan::may_return_any_slot(node);
    node->ss.ps.ExecProcNode = fetch;
    of(node).input = plan::begin_child(node, eflags);
  }

  static TupleTableSlot *fetch(PlanState *node) {
    One &one = of(node);
    if (unlikely(one.held != nullptr)) return std::exchange(one.held, nullptr);
    TupleTableSlot *row = one.read();
    if (likely(row == nullptr || unit_of(row) == one.unit)) return row;
    one.held = row;
    return nullptr;
  }

  TupleTableSlot *read() {
    TupleTableSlot *row = ExecProcNode(input);
    if (likely(!TupIsNull(row))) return row;
    exhausted = true;
    return nullptr;
  }

  bool start_turn() {
    if (held == nullptr && !exhausted) held = read();
    if (held != nullptr) unit = unit_of(held);
    return held != nullptr;
  }

  void rewind(Bitmapset *changed) {
    held = nullptr;
    exhausted = false;
    plan::rescan_child(input, changed);
  }
};

struct Each {
  CustomScanState base;
  PlanState *aggregate;
  One *one;
  bool in_turn;
  bool has_run;

  static Each &of(void *node) { return *static_cast<Each *>(node); }

  static void begin(CustomScanState *node, EState * /*estate*/, int eflags) {
    plan::may_return_any_slot(node);
    Each &each = of(node);
    each.aggregate = plan::begin_child(node, eflags);
    each.one = &One::of(castNode(CustomScanState, outerPlanState(each.aggregate)));
  }

  static TupleTableSlot *fetch(CustomScanState *node) {
    Each &each = of(node);
    for (;;) {
      TupleTableSlot *row = each.in_turn ? ExecProcNode(each.aggregate) : nullptr;
      if (!TupIsNull(row)) return row;
      each.in_turn = each.one->start_turn();
      if (!each.in_turn) return nullptr;
      if (std::exchange(each.has_run, true)) each.reset_aggregate();
    }
  }

  // An aggregate whose input has changed parameters drops its groups and leaves that input alone.
  void reset_aggregate() const {
    Bitmapset *&changed = one->base.ss.ps.chgParam;
    changed = bms_make_singleton(0);
    ExecReScan(aggregate);
    bms_free(std::exchange(changed, nullptr));
  }

  static void rescan(CustomScanState *node) {
    of(node).in_turn = false;
    of(node).one->rewind(node->ss.ps.chgParam);
  }
};

void end_child(CustomScanState *node) { ExecEndNode(pg::nth<PlanState>(node->custom_ps, 0)); }

const CustomExecMethods one_exec_methods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "One Partition";
  methods.BeginCustomScan = One::begin;
  methods.ExecCustomScan = [](CustomScanState *node) { return One::fetch(&node->ss.ps); };
  methods.ReScanCustomScan = [](CustomScanState *node) {
    One::of(node).rewind(node->ss.ps.chgParam);
  };
  methods.EndCustomScan = end_child;
  return methods;
}();

const CustomExecMethods each_exec_methods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "Each Partition";
  methods.BeginCustomScan = Each::begin;
  methods.ExecCustomScan = Each::fetch;
  methods.ReScanCustomScan = Each::rescan;
  methods.EndCustomScan = end_child;
  return methods;
}();

const CustomScanMethods one_methods = {
    "One Partition", [](CustomScan *) { return plan::create_state<One>(&one_exec_methods); }};
const CustomScanMethods each_methods = {
    "Each Partition", [](CustomScan *) { return plan::create_state<Each>(&each_exec_methods); }};

}  // namespace

void register_turns() {
  RegisterCustomScanMethods(&one_methods);
  RegisterCustomScanMethods(&each_methods);
}

Plan *take_turns(plan::Splicer &splicer, Plan *aggregate) {
  aggregate->lefttree = &splicer.wrap(aggregate->lefttree, &one_methods)->scan.plan;
  return &splicer.wrap(aggregate, &each_methods)->scan.plan;
}

}  // namespace ptrc::reuse::partition
