// The planner's choice of JIT, made again for the cost that remains once a cache does its part.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "jit/jit.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// Never more than the `planned` flags.
inline int jit_flags_for(int planned, Cost remaining) {
  if (remaining <= jit_above_cost) return PGJIT_NONE;
  if (remaining <= jit_optimize_above_cost) planned &= ~PGJIT_OPT3;
  if (remaining <= jit_inline_above_cost) planned &= ~PGJIT_INLINE;
  return planned;
}

}  // namespace ptrc::pg
