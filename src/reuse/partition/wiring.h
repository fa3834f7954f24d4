// Connects a Partition Cache node of a finished plan with the scans below it.
//
// Each leaf's scan gets a gate, and a last column that holds the number of its unit. The column
// is passed up through every join and sort, and the aggregate keeps the units' groups apart by it.
#pragma once

#include "plan/splice.h"
#include "reuse/partition/blueprint.h"

namespace ptrc::reuse::partition {

// Leaves the plan below `cache` as it was if it refuses. It is then still right, without the cache.
plan::Refusal wire(PlannedStmt *statement, plan::Splicer &splicer, CustomScan *cache,
                   Blueprint &blueprint);

}  // namespace ptrc::reuse::partition
