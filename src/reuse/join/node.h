// The Join Cache node. It stands above a Hash Join, and either runs that, perhaps making a table of
// an input on the way, or does the join itself against a table from the pool.
#pragma once

#include "plan/splice.h"
#include "reuse/join/input.h"

namespace ptrc::reuse::join {

// Registers the node. Call from _PG_init.
void register_node();

// `candidates` are tried in order. The caller puts the node in the join's place.
CustomScan *make_node(plan::Splicer &splicer, HashJoin *join, std::span<const Candidate> candidates,
                      bool below_gather);

// Empty unless `plan` is such a node.
std::span<const Candidate> candidates_of(const Plan *plan);

}  // namespace ptrc::reuse::join
