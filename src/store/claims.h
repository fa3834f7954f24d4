// When many connections miss one key, the first claims it and the others wait for its entry.
//
// The deadlock detector does not see these waits, so a waiter watches the claimant instead, and
// stops waiting when it is blocked on a lock, stalled on its client, or waiting in turn for a claim
// that leads back. ptrc.max_fill_wait bounds whatever that misses.
//
// Claims are only advice. Two keys may want the same slot, and then the second goes unclaimed.
#pragma once

#include "store/store.h"

namespace ptrc::store {

// `fill` is a hash of the key and its versions. Null if another process has claimed it.
Claim *try_claim(uint64 fill, MemoryContext owner);
// One that holds nothing.
Claim *no_claim();

// Returns when the claim is released, or is no longer worth waiting for.
void await_claim(uint64 fill);

// Undoes Claim::abandon().
void note_published(uint64 fill);

uint32 claims_held();

size_t claims_shared_size();
void attach_claims();

}  // namespace ptrc::store
