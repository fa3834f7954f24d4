// The version slots in shared memory.
//
// A relation's slot is its OID, offset by its database, modulo the size of the array: relations
// created near each other in time never share one, and sharing costs only misses.
#pragma once

#include "pg/server.h"

namespace ptrc::versions {

using SlotId = uint32;

constexpr SlotId relation_slots = 1 << 17;
constexpr SlotId database_slots = 1021;
constexpr SlotId cluster_slot = relation_slots + database_slots;
constexpr SlotId slot_count = cluster_slot + 1;

inline SlotId database_slot() { return relation_slots + MyDatabaseId % database_slots; }
inline SlotId relation_slot(Oid relation) {
  // Databases cloned from one template have the same OIDs.
  constexpr uint32 golden_ratio = 0x9E3779B1;
  return (relation + MyDatabaseId * golden_ratio) % relation_slots;
}

// The version and the number of writers now committing share one word, the state, so that a writer
// changes both at once and a reader sees both at once.
class alignas(32) Slot {
 public:
  void init() {
    pg_atomic_init_u64(&state_, 0);
    pg_atomic_init_u64(&newest_, 0);
    pg_atomic_init_u64(&changed_at_, 0);
  }

  // Before the writer's changes become visible.
  void raise(FullTransactionId writer, TimestampTz now) {
    pg_atomic_fetch_add_u64(&state_, one_version + 1);
    uint64 seen = pg_atomic_read_u64(&newest_);
    while (seen < writer.value && !pg_atomic_compare_exchange_u64(&newest_, &seen, writer.value)) {
    }
    pg_atomic_write_u64(&changed_at_, now);
  }
  // After they have, and its invalidation messages are sent.
  void lower() { pg_atomic_fetch_sub_u64(&state_, 1); }
  void advance() { pg_atomic_fetch_add_u64(&state_, one_version); }

  uint64 state() { return pg_atomic_read_u64(&state_); }
  static constexpr bool is_quiet(uint64 state) { return state % one_version == 0; }

  // Read after a quiet state and a barrier, it is at or above every writer counted in that state.
  uint64 newest_writer() { return pg_atomic_read_u64(&newest_); }
  TimestampTz changed_at() { return static_cast<TimestampTz>(pg_atomic_read_u64(&changed_at_)); }

 private:
  // Backends and prepared transactions each number under 2^18.
  static constexpr uint64 one_version = uint64{1} << 20;

  pg_atomic_uint64 state_;
  pg_atomic_uint64 newest_;
  pg_atomic_uint64 changed_at_;
};

struct SlotArray {
  std::array<Slot, slot_count> slots;
  // Writers from this full transaction id on are counted in the slots. 0 until recovery has ended.
  pg_atomic_uint64 first_tracked_xid;
};

// Null unless the library was preloaded with a pool.
extern SlotArray *slot_array;

inline Slot &slot(SlotId id) { return slot_array->slots[id]; }

// The caller holds AddinShmemInitLock.
void attach_slots();

// Fixed by the first call after recovery has ended; 0 before.
uint64 first_tracked_xid();

}  // namespace ptrc::versions
