// A gate stands above the scan of each leaf, and lets through only what the cache does not have.
//
// It starts its scan once the Partition Cache node has looked up, so a leaf that hits is never
// opened. Parallel workers get the leader's orders through the parallel query's shared memory.
#pragma once

#include "plan/splice.h"
#include "reuse/attempt.h"
#include "reuse/partition/scale.h"

namespace ptrc::reuse::partition {

enum class Extent : uint8 { all, part, nothing };

// What became of a unit in this execution.
struct Verdict {
  Extent to_scan = Extent::all;
  // With Extent::part: the values of the slicing axis that are scanned, and those served instead.
  ValueSet scanned{};
  ValueSet reused{};
  const Scale *scale = nullptr;

  Outcome outcome = Outcome::none;
  const char *reason = nullptr;

  bool is_outside_window() const { return to_scan == Extent::nothing && outcome == Outcome::none; }
};

struct GatePlan {
  int parameter;  // holds the Gates of the node above
  int unit;
  Oid leaf;
  Oid index;              // from index_for_narrowing()
  const char *attribute;  // of the slicing axis
  bool below_gather;
};

void register_gate();
CustomScan *make_gate(plan::Splicer &splicer, Plan *scan, const GatePlan &plan);

class Gate {
 public:
  explicit Gate(CustomScanState *node) : node_(node) {}

  int unit() const;
  Oid leaf() const;
  bool can_narrow() const;

  // Call once, before the first fetch. EXPLAIN reads `verdict` later.
  void obey(const Verdict *verdict);

  // Makes EXPLAIN call the node Maybe Cache. Workers find a node's code by its name, and that name
  // is taken, so the gate goes by another until then.
  void take_public_name();

 private:
  friend struct GateMethods;

  const Plan *plan() const { return node_->ss.ps.plan; }
  void start_scan(Plan *scan);

  CustomScanState *node_;
  int eflags_ = 0;
  const Verdict *verdict_ = nullptr;
  PlanState *scan_ = nullptr;  // null unless it is to be read
};

// Those that survived the pruning at the executor's start. Each adds itself.
using Gates = pg::Vector<Gate *>;

}  // namespace ptrc::reuse::partition
