// The Maybe Cache node: it serves its child's rows from the pool, or stores them as they pass.
//
// It looks up at the first fetch, and again after each rescan. Rows are stored only if the child
// was read to its end. It may stand wherever the parent takes rows one at a time from any kind of
// node: not above a Hash or a bitmap index scan, nor below Gather above a plan that gives each
// process a share of the rows.
#pragma once

#include "plan/splice.h"
#include "reuse/attempt.h"

namespace ptrc::reuse {

// Registers the node. Call from _PG_init.
void register_maybe_cache();

// Call at each ExecutorRun: since the last one, settings may have changed under a fill.
void note_executor_run();

struct Placement {
  // The node may run in parallel workers. It bypasses there without this, and with it the recipe
  // must have no inputs.
  bool below_gather = false;

  // Leaves out the junk columns at the end of the child's target list, which read NULL in a hit.
  bool without_junk = false;
};

// The caller puts the node in the child's place. The child's columns must have passed
// Inspection::stored_type().
CustomScan *make_maybe_cache(plan::Splicer &splicer, Plan *child, const Recipe &recipe,
                             Placement placement = {});

// A node that only passes rows on, for EXPLAIN to say why.
CustomScan *make_bypass(plan::Splicer &splicer, Plan *child, plan::Layer layer,
                        plan::Refusal refusal);

bool is_maybe_cache(const Plan *plan);
plan::Layer layer_of(const Plan *maybe_cache);
plan::Refusal refusal_of(const Plan *maybe_cache);  // set for a node from make_bypass()
Recipe recipe_of(const Plan *maybe_cache);          // for any other

// Does what the first fetch would before it reads a row, for a caller that reads a hit in place.
const Attempt &look_up(PlanState *maybe_cache);

// Whether the top node of this execution is collecting the whole result, or has just stored it.
bool storing_whole(const EState *estate);

// The rest is for the result layer, which may look up before the executor starts.

// Makes a shallow copy of a node fit only for a hit: it will not start its child.
void leave_out_child(CustomScan &copy);

struct Oversight {
  // Asked on a miss; a refusal stops the fill.
  plan::Refusal (*veto)(PlannedStmt *statement);
  // Writes what is stored after the rows.
  void (*append)(rows::Buffer &out, const PlanState *maybe_cache);
  // Told when the attempt has been acted on, and when its fill has ended.
  void (*report)(const PlanState *maybe_cache);
};

// Call before the first fetch. If `begun` is not null, the node carries on with that attempt.
void oversee(PlanState *maybe_cache, const Oversight *oversight, Attempt *begun);

const Attempt &attempt_of(const PlanState *maybe_cache);

// The two parts of an entry that the node stored.
struct Payload {
  rows::Bytes rows;
  rows::Bytes appendix;

  static Payload of(rows::Bytes payload);
};

}  // namespace ptrc::reuse
