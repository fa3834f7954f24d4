// The totals of ptrc.stats. Each process adds to a row of its own, so counting shares no cache
// line.
#pragma once

#include "plan/refusal.h"

namespace ptrc::store {

using plan::Layer;
using plan::name_of;

inline constexpr std::array all_layers{Layer::partial, Layer::result, Layer::subresult, Layer::join,
                                       Layer::partition};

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

// What lies in the pool now.
struct Amount {
  uint64 entries = 0;
  uint64 bytes = 0;
};

// Does nothing unless the library was preloaded. The per-query cache reports all its counts here at
// the end of a statement. The shared layers report only misses and bypasses: the pool counts the
// rest.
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
