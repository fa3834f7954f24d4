#include "store/entry.h"

#include "pg/settings.h"
#include "store/holds.h"

namespace ptrc::store {
namespace {

struct HeldEntry : Entry, Hold {
  Descriptor *descriptor = nullptr;

  void hold(Descriptor *pinned, MemoryContext owner) {
    descriptor = pinned;
    take(owner, [](Hold &hold) { pool->unpin(*static_cast<HeldEntry &>(hold).descriptor); });
  }
};

Descriptor &descriptor_of(const Entry *entry) {
  const auto *held = static_cast<const HeldEntry *>(entry);
  if (!held->is_held()) elog(ERROR, "ptrc cache entry used after its release");
  return *held->descriptor;
}

const Contents &contents_of(const Entry *entry) { return *descriptor_of(entry).contents; }

}  // namespace

Entry *hold_pin(Descriptor *pinned, MemoryContext owner) {
  if (pinned == nullptr) return nullptr;
  auto *entry = try_make_hold<HeldEntry>(owner);
  if (entry == nullptr)
    pool->unpin(*pinned);
  else
    entry->hold(pinned, owner);
  return entry;
}

TimestampTz expiry_from(TimestampTz now) {
  return TimestampTzPlusMilliseconds(now, settings::result_cache_ttl);
}

Bytes Entry::payload() const { return contents_of(this).payload(); }
Versions Entry::versions() const { return contents_of(this).versions(); }
EntryId Entry::id() const { return contents_of(this).id; }
Layer Entry::layer() const { return contents_of(this).layer; }
Oid Entry::database() const { return contents_of(this).database; }
Oid Entry::role() const { return contents_of(this).role; }

std::span<std::byte> Entry::writable() const {
  Assert(!descriptor_of(this).is_listed());
  return {const_cast<std::byte *>(payload().data()), payload().size()};
}

Description Entry::description() const {
  const Contents &contents = contents_of(this);
  return {contents.sql(), contents.relations(), contents.row_count, contents.cost};
}

// A connection with a short TTL does not take away the time that another has given.
void Entry::touch() const {
  Descriptor &entry = descriptor_of(this);
  const TimestampTz now = GetCurrentTimestamp();
  entry.used.store(now, std::memory_order_relaxed);
  if (const TimestampTz expiry = expiry_from(now); entry.has_expired(expiry))
    entry.expires.store(expiry, std::memory_order_relaxed);
}

void Entry::record_hit() const {
  touch();
  descriptor_of(this).hits.fetch_add(1, std::memory_order_relaxed);
  count(layer(), {.hits = 1, .time_saved = static_cast<uint64>(contents_of(this).cost)});
}

void Entry::release() { static_cast<HeldEntry *>(this)->give_back(); }

}  // namespace ptrc::store
