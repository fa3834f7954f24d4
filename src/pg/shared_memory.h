// Fixed shared memory, and the processes that use it.
#pragma once

#include <atomic>

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "storage/condition_variable.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "storage/proc.h"
#include "storage/shmem.h"
#include "storage/spin.h"
#include "utils/wait_event.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// Only lock-free atomics work between processes.
static_assert(std::atomic<uint64>::is_always_lock_free);

inline constexpr size_t cache_line = 64;

// Backends and background workers are numbered from 0 up to this. Auxiliary processes run no
// queries.
inline int max_processes() { return MaxBackends; }
inline PGPROC *process(int number) { return &ProcGlobal->allProcs[number]; }
inline int number_of(const PGPROC *process) {
  return static_cast<int>(process - ProcGlobal->allProcs);
}
inline int my_process() { return number_of(MyProc); }

// Finds a named piece of shared memory, aligned to a cache line, or creates it and calls
// `initialize`.
template <typename T, typename Initialize>
T *attach_shared(const char *name, size_t size, const Initialize &initialize) {
  bool found = false;
  auto *memory = static_cast<T *>(ShmemInitStruct(name, size, &found));
  if (!found) initialize(memory);
  return memory;
}

template <typename T>
T *attach_zeroed(const char *name, size_t size) {
  return attach_shared<T>(name, size, [&](void *memory) { memset(memory, 0, size); });
}

// The event that pg_stat_activity shows. Before 17 all extensions share one.
inline uint32 wait_event([[maybe_unused]] const char *name) {
#if PG_VERSION_NUM >= 170000
  return WaitEventExtensionNew(name);
#else
  return PG_WAIT_EXTENSION;
#endif
}

}  // namespace ptrc::pg
