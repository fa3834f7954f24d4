// Which entries make room for a new one.
//
// An entry starts on probation, and is proven once it has been hit, or if it was stored before and
// lost. A newcomer displaces stale entries, then those on probation. It displaces a proven entry
// only if it is proven itself and worth more, or to keep an eighth of the pool open to
// first-timers. So no flood of one-off results can touch a hot set that fits in the other seven
// eighths.
//
// Within a queue the victim is the least worthy of the few oldest, and the others go round again.
// Hits move nothing between queues: they leave a mark, which is noticed here.
#pragma once

#include "store/pool.h"

namespace ptrc::store {

struct Newcomer {
  size_t size;  // of its contents
  Microseconds cost;
  uint32 sightings;  // how often it has been offered lately, this time included

  bool is_proven() const { return sightings > 1; }
};

// These need the pool's lock.

// Pool::allocate(), after evicting what it takes. Null if the pool holds better entries.
Descriptor *make_room(const Newcomer &newcomer, TimestampTz now);

// Takes out of the index an entry that is being replaced, or that a write has overtaken.
void supersede(Descriptor &entry);

}  // namespace ptrc::store
