// The paths that aggregate below a Partition Cache node, and finish the groups above it.
#pragma once

#include "reuse/partition/analysis.h"

namespace ptrc::reuse::partition {

// Replaces the planner's ways of grouping. Its scans and joins below them stay.
void replace_paths(const Grouping &grouping, const Analysis &analysis);

}  // namespace ptrc::reuse::partition
