// The executor's hooks, whose signatures differ between majors.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

// Chains an ExecutorRun hook that calls `before` with the number of rows asked for (0: all).
template <void (*before)(QueryDesc *query, uint64 count)>
void before_executor_run() {
  static ExecutorRun_hook_type next = nullptr;
  next = ExecutorRun_hook != nullptr ? ExecutorRun_hook : standard_ExecutorRun;
#if PG_VERSION_NUM >= 180000
  ExecutorRun_hook = [](QueryDesc *query, ScanDirection direction, uint64 count) {
    before(query, count);
    next(query, direction, count);
  };
#else
  ExecutorRun_hook = [](QueryDesc *query, ScanDirection direction, uint64 count, bool once) {
    before(query, count);
    next(query, direction, count, once);
  };
#endif
}

}  // namespace ptrc::pg
