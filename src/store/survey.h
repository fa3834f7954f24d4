// Passes over the whole pool, for the background worker and the views. None holds the lock for
// long.
#pragma once

#include "pg/function.h"
#include "store/contents.h"

namespace ptrc::store {

// Frees expired entries, and takes note of those that writes have overtaken.
void sweep();

struct Listing {
  const Contents &contents;
  TimestampTz expires;
  uint64 hits;
  bool valid;
};

// Each unexpired entry, pinned during the call. `visit` runs in a short-lived memory context.
void each_entry(pg::FunctionRef<void(const Listing &)> visit);

Amount amount_of(Layer layer);

struct Usage {
  uint64 size = 0;  // what is left for entries, after the index
  uint64 free_bytes = 0;
  uint64 proven_bytes = 0;
  uint64 stale_bytes = 0;
  uint64 entries = 0;
  uint64 max_entries = 0;
  uint64 pinned = 0;  // blocks, including evicted entries and scratch blocks
  uint64 claims = 0;
};

Usage usage();

}  // namespace ptrc::store
