// How often a key has been seen lately, by any connection, and how long its work took: evidence of
// repetition for keys that have no entry. It is approximate (it forgets, under pressure and with
// time), takes no lock, and touches one cache line.
#pragma once

#include "store/counters.h"

namespace ptrc::store {

struct Sightings {
  uint32 count = 0;       // saturates at 15
  Microseconds cost = 0;  // the last one noted, within 1%; 0 if none was
};

// Counts one more sighting, and includes it in the answer. `hash` is any well-mixed 64-bit hash.
Sightings note_sighting(uint64 hash);
// Remembers how long the work took, without counting a sighting.
void note_cost(uint64 hash, Microseconds cost);
Sightings sightings_of(uint64 hash);

void forget_sightings();

size_t sightings_shared_size();
void attach_sightings();

}  // namespace ptrc::store
