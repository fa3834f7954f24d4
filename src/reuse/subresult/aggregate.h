// Parting an aggregate's groups from what one query does with them.
//
// The planner folds a query's filter on a grouped subquery into that subquery's HAVING, and its
// arithmetic into the target list. Left there, they would give each such query an entry of its own.
#pragma once

#include "plan/splice.h"

namespace ptrc::reuse::subresult {

struct SplitAggregate {
  Agg *groups;       // returns the grouping columns and the aggregates' values, for every group
  List *targetlist;  // the rest of the original, over those columns, which are OUTER_VAR
  List *qual;
};

// Leaves `aggregate` as it is, though the parts share its input. Nothing if it cannot be split, or
// if `groups` would be no different.
std::optional<SplitAggregate> split(Agg *aggregate);

// If `targetlist` returns each of its input's columns once and nothing else: where each one goes.
std::optional<std::span<const AttrNumber>> as_reordering(const List *targetlist, const Plan *input);

// A node to replace the original: it applies the rest to `groups`, which stands for split.groups.
Plan *reassemble(PlannedStmt *statement, plan::Splicer &splicer, const Agg *original,
                 const SplitAggregate &split, Plan *groups);

}  // namespace ptrc::reuse::subresult
