// The join types that not every major has.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

constexpr bool is_right_anti([[maybe_unused]] JoinType type) {
#if PG_VERSION_NUM >= 160000
  return type == JOIN_RIGHT_ANTI;
#else
  return false;
#endif
}

constexpr bool is_right_semi([[maybe_unused]] JoinType type) {
#if PG_VERSION_NUM >= 180000
  return type == JOIN_RIGHT_SEMI;
#else
  return false;
#endif
}

}  // namespace ptrc::pg
