// A query tree as key bytes. Whitespace, comments, keyword case and token positions leave no mark.
#pragma once

#include "plan/refusal.h"
#include "rows/buffer.h"

namespace ptrc::reuse {

// Appends a SELECT to `out`, or refuses a node or a clause that it does not know.
plan::Refusal encode_query(rows::Buffer &out, Query *query);

}  // namespace ptrc::reuse
