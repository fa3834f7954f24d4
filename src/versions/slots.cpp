#include "versions/slots.h"

#include "pg/transactions.h"
#include "versions/versions.h"

namespace ptrc::versions {

SlotArray *slot_array = nullptr;

void attach_slots() {
  bool found = false;
  slot_array =
      static_cast<SlotArray *>(ShmemInitStruct("ptrc version slots", sizeof(SlotArray), &found));
  if (found) return;
  for (Slot &each : slot_array->slots) each.init();
  pg_atomic_init_u64(&slot_array->first_tracked_xid, 0);
}

uint64 first_tracked_xid() {
  uint64 first = pg_atomic_read_u64(&slot_array->first_tracked_xid);
  if (first != 0 || RecoveryInProgress()) return first;
  const uint64 next = ReadNextFullTransactionId().value;
  return pg_atomic_compare_exchange_u64(&slot_array->first_tracked_xid, &first, next) ? next
                                                                                      : first;
}

bool are_latest(std::span<const Dependency> dependencies) {
  return std::ranges::all_of(dependencies, [](const Dependency &dependency) {
    return Slot::is_quiet(dependency.version) &&
           slot(dependency.slot).state() == dependency.version;
  });
}

TimestampTz last_change(Oid relation) {
  return slot_array != nullptr ? slot(relation_slot(relation)).changed_at() : 0;
}

void invalidate(Oid relation) {
  if (slot_array != nullptr) slot(relation_slot(relation)).advance();
}

void invalidate_all() {
  if (slot_array != nullptr) slot(cluster_slot).advance();
}

}  // namespace ptrc::versions
