// Expressions that may be evaluated for rows on which the query would not have evaluated them.
#pragma once

#include "pg/server.h"

namespace ptrc::plan {

// Whether `expression` is immutable, raises no error and gives nothing away, whatever its inputs.
// Of the executor's parameters it may read only those in `ready`: reading another may run a query.
bool is_infallible(Node *expression, const Bitmapset *ready);

}  // namespace ptrc::plan
