#include "versions/prepared.h"

#include "pg/transactions.h"

namespace ptrc::versions {

struct PreparedRecord {
  pg_atomic_uint64 owner;  // a full transaction id, or one of the two marks below
  uint32 count;
  std::array<SlotId, max_prepared_slots> slots;
};

namespace {

// No transaction that writes has either id.
constexpr uint64 unused = InvalidTransactionId;
constexpr uint64 reserved = BootstrapTransactionId;

std::span<PreparedRecord> records;

// Besides those of prepared transactions, each backend can hold one that it is filling or reaping.
size_t record_count() { return max_prepared_xacts > 0 ? max_prepared_xacts + MaxBackends : 0; }

// Records are taken lowest first, so a search need not look past the highest ever taken.
pg_atomic_uint64 *records_used = nullptr;

bool take(PreparedRecord &record, uint64 from) {
  return pg_atomic_compare_exchange_u64(&record.owner, &from, reserved);
}

void note_used(uint64 count) {
  uint64 seen = pg_atomic_read_u64(records_used);
  while (seen < count && !pg_atomic_compare_exchange_u64(records_used, &seen, count)) {
  }
}

bool reap(PreparedRecord &record) {
  const uint64 owner = pg_atomic_read_u64(&record.owner);
  if (owner == unused || owner == reserved) return false;
  // Its locks go last, after its rows are visible and its invalidation messages are sent.
  if (!pg::has_released_locks(static_cast<TransactionId>(owner)) || !take(record, owner)) {
    return false;
  }
  for (const SlotId id : std::span(record.slots).first(record.count)) slot(id).lower();
  release_record(&record);
  return true;
}

}  // namespace

size_t prepared_records_size() {
  return sizeof(pg_atomic_uint64) + record_count() * sizeof(PreparedRecord);
}

void attach_prepared_records() {
  bool found = false;
  records_used = static_cast<pg_atomic_uint64 *>(
      ShmemInitStruct("ptrc prepared transactions", prepared_records_size(), &found));
  records = {reinterpret_cast<PreparedRecord *>(records_used + 1), record_count()};
  if (found) return;
  pg_atomic_init_u64(records_used, 0);
  for (PreparedRecord &record : records) pg_atomic_init_u64(&record.owner, unused);
}

PreparedRecord *reserve_record() {
  for (;;) {
    reap_prepared();
    for (size_t index = 0; index < records.size(); index++) {
      if (!take(records[index], unused)) continue;
      note_used(index + 1);
      return &records[index];
    }
    CHECK_FOR_INTERRUPTS();
  }
}

void release_record(PreparedRecord *record) {
  pg_memory_barrier();
  pg_atomic_write_u64(&record->owner, unused);
}

void publish_record(PreparedRecord *record, FullTransactionId xid, std::span<const SlotId> slots) {
  Assert(slots.size() <= max_prepared_slots);
  record->count = slots.size();
  std::ranges::copy(slots, record->slots.begin());
  pg_write_barrier();
  pg_atomic_write_u64(&record->owner, xid.value);
}

bool reap_prepared() {
  bool reaped = false;
  for (PreparedRecord &record : records.first(pg_atomic_read_u64(records_used))) {
    reaped |= reap(record);
  }
  return reaped;
}

}  // namespace ptrc::versions
