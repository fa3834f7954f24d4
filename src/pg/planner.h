// The planner's internals, and the parts of them that differ between majors.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/prep.h"
#include "optimizer/tlist.h"
#include "partitioning/partbounds.h"
#include "utils/selfuncs.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// The GROUP BY items that a plan has to compare. From 16 on, redundant ones stay in the query.
inline List *compared_group_clause(const PlannerInfo *root) {
#if PG_VERSION_NUM >= 160000
  return root->processed_groupClause;
#else
  return root->parse->groupClause;
#endif
}

// Gives `path` the rows and costs of `source`.
inline void copy_estimates(Path *path, const Path *source) {
  path->rows = source->rows;
  path->startup_cost = source->startup_cost;
  path->total_cost = source->total_cost;
#if PG_VERSION_NUM >= 180000
  path->disabled_nodes = source->disabled_nodes;
#endif
}

// Whether a join returns unmatched or matched rows of its inner input, each judged on its own.
inline bool is_driven_by_inner(JoinType type) {
#if PG_VERSION_NUM >= 180000
  if (type == JOIN_RIGHT_SEMI) return true;
#endif
#if PG_VERSION_NUM >= 160000
  if (type == JOIN_RIGHT_ANTI) return true;
#endif
  return type == JOIN_RIGHT;
}

// The same of its outer input.
inline bool is_driven_by_outer(JoinType type) {
  return type == JOIN_LEFT || type == JOIN_SEMI || type == JOIN_ANTI;
}

}  // namespace ptrc::pg
