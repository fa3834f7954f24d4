#include "store/survey.h"

#include "pg/memory.h"
#include "store/claims.h"
#include "store/entry.h"
#include "store/eviction.h"
#include "store/sightings.h"

namespace ptrc::store {
namespace {

// Calls `visit` under the lock for each listed entry, pausing between batches.
template <typename Visit>
void each_listed(const Visit &visit) {
  constexpr uint32 batch = 64;
  for (uint32 first = 1; first <= pool->highest_number(); first += batch) {
    CHECK_FOR_INTERRUPTS();
    pool->locked([&] {
      const uint32 last = std::min(first + batch - 1, pool->highest_number());
      for (uint32 number = first; number <= last; number++)
        if (pool->at(number).is_listed()) visit(pool->at(number));
    });
  }
}

}  // namespace

void sweep() {
  if (pool == nullptr) return;
  const TimestampTz now = GetCurrentTimestamp();
  each_listed([&](Descriptor &entry) {
    if (entry.queue != Queue::stale && !versions::are_latest(entry.contents->versions()))
      supersede(entry);
    if (entry.is_listed() && entry.has_expired(now)) pool->retire(entry);
  });
}

void flush() {
  if (pool == nullptr) return;
  each_listed([](Descriptor &entry) { pool->retire(entry); });
  // Fills under way may have read what the flush is meant to forget.
  versions::invalidate_all();
  forget_sightings();
}

void each_entry(pg::FunctionRef<void(const Listing &)> visit) {
  if (pool == nullptr) return;
  const TimestampTz now = GetCurrentTimestamp();
  MemoryContext context = pg::new_context(CurrentMemoryContext, "ptrc listing");
  for (uint32 number = 1; number <= pool->highest_number(); number++) {
    CHECK_FOR_INTERRUPTS();
    const Descriptor &entry = pool->at(number);
    if (hold_pin(pool->pin(number), context) != nullptr && !entry.has_expired(now)) {
      const bool valid =
          entry.queue != Queue::stale && versions::are_latest(entry.contents->versions());
      pg::in_context(context, [&] { visit({*entry.contents, entry.expires, entry.hits, valid}); });
    }
    MemoryContextReset(context);
  }
  MemoryContextDelete(context);
}

Amount amount_of(Layer layer) {
  return pool == nullptr ? Amount{} : pool->locked([&] { return pool->amount(layer); });
}

Usage usage() {
  if (pool == nullptr) return {};
  Usage usage = pool->locked([] {
    const Amount proven = pool->amount(Queue::proven);
    const Amount stale = pool->amount(Queue::stale);
    return Usage{.size = pool->heap_size(),
                 .free_bytes = pool->free_bytes(),
                 .proven_bytes = proven.bytes,
                 .stale_bytes = stale.bytes,
                 .entries = proven.entries + stale.entries + pool->amount(Queue::probation).entries,
                 .max_entries = pool->capacity()};
  });
  for (uint32 number = 1; number <= pool->highest_number(); number++)
    usage.pinned += pool->at(number).is_pinned() ? 1 : 0;
  usage.claims = claims_held();
  return usage;
}

}  // namespace ptrc::store
