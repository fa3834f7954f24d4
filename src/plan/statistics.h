// What the catalogs say about a table's rows. The table must be locked.
#pragma once

#include "pg/server.h"

namespace ptrc::plan {

// Scaled to the table's present size, as the planner does.
double table_rows(Relation table);
double table_rows(Oid table);

// NULL counts as a value. Empty with neither statistics nor a unique index.
std::optional<double> distinct_values(Oid table, AttrNumber column, double rows);

// Whether a unique index covers no more than these columns, numbered from 1.
bool is_unique(Oid table, const Bitmapset *columns);

}  // namespace ptrc::plan
