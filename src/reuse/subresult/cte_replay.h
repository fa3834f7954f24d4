// The CTE Replay node. It stands above the scan of a CTE that is cached.
//
// A CTE scan copies every row into a store of its own, which outgrows work_mem and costs several
// times as much as reading a table. On a hit the rows are in the pool already, so each scan of the
// CTE reads them there, through its own filter and projection. On a miss the scan runs as usual.
#pragma once

#include "plan/splice.h"

namespace ptrc::reuse::subresult {

// Whether a CTE with this plan has enough rows for the node to be worth setting up.
inline bool is_worth_replaying(const Plan *cte) { return cte->plan_rows >= 100; }

// Registers the node. Call from _PG_init.
void register_cte_replay();

// Call once the Maybe Cache nodes are in place.
void place_cte_replays(PlannedStmt *statement, plan::Splicer &splicer);

}  // namespace ptrc::reuse::subresult
