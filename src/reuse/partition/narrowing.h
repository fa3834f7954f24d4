// Making a table scan read only some values of a column.
#pragma once

#include "pg/planner.h"
#include "reuse/partition/scale.h"

namespace ptrc::reuse::partition {

// A sequential, index, index-only or bitmap scan.
bool is_plain_scan(const Plan *plan);

// A btree or BRIN index of `table` that finds a range of `column`, or InvalidOid.
Oid index_for_narrowing(const RelOptInfo *table, const Var *column, const Scale &scale);

struct Narrowing {
  Oid table;
  const char *column;
  ValueSet values;  // tame

  // If valid, a sequential scan becomes a bitmap scan of this index, with one more node.
  Oid index;
  int index_node_id;
};

// A copy of a plain scan that leaves out the rows whose column is not one of the values. Where it
// already searches a btree for that column, it searches less of it.
Plan *narrowed(const Plan *scan, const Narrowing &narrowing);

}  // namespace ptrc::reuse::partition
