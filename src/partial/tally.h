// A node's counts, and bringing those of parallel workers home to the leader.
#pragma once

#include "pg/memory.h"

namespace ptrc::partial {

// When processes differ, the node shows the last of these that any reached.
enum class CacheState : uint8 { memory, lru, disk, disabled };

constexpr const char *name_of(CacheState state) {
  constexpr std::array names = {"memory", "lru", "disk", "disabled"};
  return names[static_cast<int>(state)];
}

// For a one-pass scan, a hit is a probe, a miss is a plain scan and a store is a build.
struct Tally {
  uint64 hits = 0;
  uint64 misses = 0;
  uint64 bypasses = 0;
  uint64 stores = 0;
  uint64 evictions = 0;
  uint64 peak_memory = 0;
  uint64 peak_disk = 0;
  CacheState state = CacheState::memory;

  // For a process that ran at the same time.
  void add(const Tally &other);
};

// Adds a process's own counts to ptrc.stats.
void count_in_stats(const Tally &tally, double seconds_saved);

// One for each node. The methods are those of a custom scan, which must be parallel-aware for the
// executor to call them.
class WorkerTallies {
 public:
  static Size shared_size();
  void initialize(ParallelContext *parallel, void *memory, MemoryContext executor);
  void reinitialize(void *shared);
  void attach_worker(void *shared);

  // In a worker, sends its counts. Elsewhere, does nothing.
  void send(const Tally &own) const;

  // In the leader: its own counts and those of the workers that have finished.
  Tally total(Tally own) const;

 private:
  struct Shared;
  struct Mailbox;

  void collect(Shared &shared);

  Shared *shared_ = nullptr;  // in a worker
  Tally collected_;
};

}  // namespace ptrc::partial
