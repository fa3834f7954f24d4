// Reading a stored result by its id, without the query that made it.
#pragma once

#include "rows/buffer.h"
#include "store/store.h"

namespace ptrc::reuse::result {

// Writes what scan() must know of a result: its columns, and the privileges that its query needed.
void describe_result(rows::Buffer &out, const PlanState *maybe_cache);

// Raises an error unless the entry exists, the user may read it, and it has these columns.
void scan(store::EntryId id, TupleDesc columns, Tuplestorestate *out);

}  // namespace ptrc::reuse::result
