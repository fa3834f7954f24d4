// The hint of the statement being planned, whose text may be part of a long script.
#pragma once

#include "pg/server.h"
#include "reuse/result/hint.h"

namespace ptrc::reuse::result {

Hint hint_of(const Query *query, const char *text);

}  // namespace ptrc::reuse::result
