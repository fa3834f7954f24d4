// The Partition Cache node. It returns the stored rows of the units that hit, and runs the plan
// below it once for all the others, with the gates of the hits shut.
#pragma once

#include "pg/server.h"

namespace ptrc::reuse::partition {

// The node's private data is a Blueprint.
extern const CustomScanMethods cache_node_methods;

inline bool is_cache_node(const Plan *plan) {
  return IsA(plan, CustomScan) &&
         reinterpret_cast<const CustomScan *>(plan)->methods == &cache_node_methods;
}

}  // namespace ptrc::reuse::partition
