// The partition cache: an aggregate over a partitioned table is stored partition by partition.
//
//   Finalize Aggregate
//     Partition Cache            returns the stored rows, and sorts new ones into entries
//       Gather
//         Partial Aggregate      keeps the partitions' groups apart
//           any joins
//             Append
//               Maybe Cache      a gate, shut if its partition hit
//                 Seq Scan
//
// All partitions that miss share one run of the plan that the planner chose for the scans and
// joins, so a miss is as parallel as it was, and each joined table is read once.
#pragma once

#include "reuse/planning.h"

namespace ptrc::reuse::partition {

// Registers the nodes, and hooks into the planner's grouping step. Call from _PG_init.
void init();

// Completes the nodes that the hook put in. Call it on every plan made with the cache on, before
// any other cache has changed it.
void place(const Planning &planning, PlannedStmt *statement);

// Why the statement is better stored by partition than whole, if it is: a partition changed lately.
plan::Refusal prefers_partitions(PlannedStmt *statement);

}  // namespace ptrc::reuse::partition
