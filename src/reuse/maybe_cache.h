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

bool is_maybe_cache(const Plan *plan);
Recipe recipe_of(const Plan *maybe_cache);

// Whether the top node of this execution is collecting the whole result, to store it.
bool storing_whole(const EState *estate);

}  // namespace ptrc::reuse
