// The totals of ptrc.stats. Each process adds to a row of its own, so counting shares no cache line.
#pragma once

#include "pg/server.h"

namespace ptrc::store {

enum class Layer : uint8 { partial, result, subresult, join, partition };
inline constexpr std::array all_layers{Layer::partial, Layer::result, Layer::subresult, Layer::join,
                                       Layer::partition};

constexpr const char *name_of(Layer layer) {
  constexpr std::array names{"partial", "result", "subresult", "join", "partition"};
  return names[static_cast<size_t>(layer)];
}

using Microseconds = int64;

struct Counts {
  uint64 hits = 0;
  uint64 misses = 0;
  uint64 stores = 0;
  uint64 evictions = 0;
  uint64 invalidations = 0;
  uint64 bypasses = 0;
  uint64 time_saved = 0;  // microseconds
};

// Does nothing unless the library was preloaded. The per-query cache reports all its counts here at
// the end of a statement. The shared layers report only misses and bypasses: the pool counts the rest.
void count(Layer layer, const Counts &counts);

inline void count_miss(Layer layer) { count(layer, {.misses = 1}); }
inline void count_bypass(Layer layer) { count(layer, {.bypasses = 1}); }

// Server-wide, since the last reset.
Counts totals(Layer layer);
void reset_totals();

// Whether there is shared memory to count in, as there is whenever the library was preloaded.
bool counting();

size_t counters_shared_size();
void attach_counters();

}  // namespace ptrc::store
