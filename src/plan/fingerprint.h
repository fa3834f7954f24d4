// A finished plan's subtree as canonical bytes, by which it is recognised inside another query.
//
// Two subtrees with the same bytes return the same rows from the same data, given the same values
// of the listed parameters and the same behaviour of the functions that they call. The bytes cover
// the subqueries, initPlans and CTEs that the subtree reaches, wherever those are attached. They do
// not depend on aliases, range table positions, parameter or plan numbers, token positions,
// estimates, or the nodes that only repeat their child's rows: Materialize, Memoize and ptrc's own.
//
// Whether the functions are fit to share is for the caller to judge, from `expressions`.
#pragma once

#include "pg/memory.h"
#include "plan/refusal.h"
#include "rows/buffer.h"

namespace ptrc::plan {

// Lives in the context that was current when it was taken, and points into the plan.
struct Fingerprint {
  Refusal refusal{};  // if set, the rest means nothing
  rows::Bytes bytes{};

  List *relations = NIL;  // OIDs of the leaves read, ascending, each once
  List *indexes = NIL;    // OIDs of the indexes read, likewise

  // Param nodes, each once, in the order in which the bytes number them. Their values belong in a
  // key, in this order.
  List *bound_params = NIL;    // the statement's own: $1, or a PL/pgSQL variable
  List *outside_params = NIL;  // set by a nested loop or subquery above; never an initPlan's output

  // Every expression that the bytes cover, in an order that equal bytes share. Plain columns are
  // left out, but for one that a subquery returns as its value.
  List *expressions = NIL;

  // It has a parallel-aware node but not that node's Gather, so that each process returns a share
  // of the rows. The bytes stand for all the shares together, and equal those of a serial plan.
  bool partial = false;
};

struct FingerprintOptions {
  // If set, the bytes stand for these output columns only (numbered from 1), in this order.
  std::optional<std::span<const AttrNumber>> columns{};

  // Further expressions to cover, after the plan. Their Vars must be OUTER_VAR.
  List *extra = NIL;
};

// Takes fingerprints within one statement, each in time linear in what it covers.
class Fingerprinter {
 public:
  explicit Fingerprinter(PlannedStmt *statement);

  Fingerprint of(Plan *root, const FingerprintOptions &options = {});

 private:
  friend class PlanEncoder;

  // The canonical number that a parameter or subplan has in the fingerprint of that `round`.
  struct Number {
    uint32 round;
    int32 value;
  };

  SubPlan *init_plan_setting(int param_id);

  PlannedStmt *statement_;
  uint32 round_ = 0;
  std::span<Number> params_;
  std::span<Number> subplans_;
  std::span<SubPlan *> init_plans_{};  // by the parameter that they set; filled on first use
  MemoryContext context_ = CurrentMemoryContext;
};

}  // namespace ptrc::plan
