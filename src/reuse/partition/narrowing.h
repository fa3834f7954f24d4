// Making a table scan read only some values of a column.
#pragma once

#include "reuse/partition/scale.h"

namespace ptrc::reuse::partition {

// A sequential, index, index-only or bitmap scan.
bool is_plain_scan(const Plan *plan);

// A copy of a plain scan of `table` that leaves out the rows whose `column` is not in `values`, a
// tame set. Where it already searches a btree for that column, it searches less of it.
Plan *narrowed(const Plan *scan, Oid table, const char *column, const ValueSet &values);

}  // namespace ptrc::reuse::partition
