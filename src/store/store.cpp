// Finding and publishing entries.
#include "store/store.h"

#include "pg/encoding.h"
#include "rows/hash.h"
#include "store/claims.h"
#include "store/entry.h"
#include "store/eviction.h"
#include "store/sightings.h"

namespace ptrc::store {
namespace {

constexpr int longest_sql = 4096;

constexpr Published no_pool{0, "ptrc has no shared memory"};
constexpr Published too_large{0, "the result is larger than ptrc.shared_memory_size allows"};
constexpr Published pool_full{
    0, "the shared pool is full of entries that are in use or save more time"};
constexpr Published overtaken{0, "a table that the query reads changed while it ran"};

uint64 hash_of(Bytes bytes) {
  return rows::hash({reinterpret_cast<rows::Bytes::pointer>(bytes.data()), bytes.size()});
}

// Only the same key at the same versions is worth waiting for, or would have been a hit.
uint64 fill_of(const Key &key, Versions versions) { return key.hash ^ hash_of(as_bytes(versions)); }

template <typename Test>
Descriptor *keep_if(Descriptor *pinned, const Test &test) {
  if (pinned == nullptr || test(*pinned)) return pinned;
  pool->unpin(*pinned);
  return nullptr;
}

bool is_unexpired(const Descriptor &entry) { return !entry.has_expired(GetCurrentTimestamp()); }

Descriptor *pin_at(const Key &key, Versions versions) {
  return keep_if(pool->pin(key), [&](const Descriptor &entry) {
    return entry.contents->has_versions(versions) && is_unexpired(entry);
  });
}

Contents header_for(const Key &key, Versions versions, const Description &description,
                    size_t payload_size) {
  const int sql_size = static_cast<int>(std::min<size_t>(description.sql.size(), longest_sql));
  return {.id = 0,
          .created = GetCurrentTimestamp(),
          .cost = std::max<Microseconds>(description.cost, 0),
          .row_count = description.row_count,
          .key_size = key.bytes.size(),
          .payload_size = payload_size,
          .version_count = static_cast<uint32>(versions.size()),
          .relation_count = static_cast<uint32>(description.relations.size()),
          .sql_size = static_cast<uint32>(pg_mbcliplen(description.sql.data(), sql_size, sql_size)),
          .sql_encoding = GetDatabaseEncoding(),
          .database = MyDatabaseId,
          .role = GetUserId(),
          .layer = key.layer};
}

// A pinned, unlisted entry that starts with `header`.
Descriptor *reserve(Contents header, uint32 sightings) {
  return pool->locked([&] {
    Descriptor *entry = make_room({header.size(), header.cost, sightings}, header.created);
    if (entry != nullptr) {
      header.id = entry->contents->id;
      *entry->contents = header;
    }
    return entry;
  });
}

void copy_in(Contents &contents, const Key &key, Versions versions, const Description &description,
             std::span<const Bytes> pieces) {
  auto *start = reinterpret_cast<std::byte *>(&contents);
  std::byte *next = start + sizeof(Contents);
  for (const Bytes part : {as_bytes(versions), as_bytes(description.relations), key.bytes,
                           as_bytes(std::span(description.sql.data(), contents.sql_size))})
    next = std::ranges::copy(part, next).out;
  next = start + contents.payload_at();
  for (const Bytes piece : pieces) next = std::ranges::copy(piece, next).out;
}

// result_scan() promises the rows in the order in which they were returned.
bool can_stand_for(const Descriptor &old, const Contents &fresh) {
  return old.contents->has_versions(fresh.versions()) && !old.has_expired(fresh.created) &&
         (fresh.layer != Layer::result || Contents::same(old.contents->payload(), fresh.payload()));
}

// Needs the lock. Returns the id of the entry that now holds these rows.
EntryId list(Descriptor &entry, const Key &key, Queue queue, Existing existing) {
  if (!versions::are_latest(entry.contents->versions())) {
    if (key.layer != Layer::result) return 0;
    count(key.layer, {.invalidations = 1});
    queue = Queue::stale;
  } else if (Descriptor *old = pool->indexed(key)) {
    if (existing == Existing::keep && can_stand_for(*old, *entry.contents))
      return old->contents->id;
    if (old->contents->has_versions(entry.contents->versions())) {
      entry.hits = old->hits.load();
      entry.used = old->used.load();
    }
    supersede(*old);
  }
  entry.hash = key.hash;
  entry.expires = expiry_from(entry.contents->created);
  pool->list(entry, queue);
  count(key.layer, {.stores = 1});
  return entry.contents->id;
}

}  // namespace

Key::Key(Layer key_layer, const void *data, size_t size)
    : layer(key_layer),
      bytes(static_cast<const std::byte *>(data), size),
      hash(hash_of(bytes) + static_cast<uint64>(key_layer) * 0x9E3779B97F4A7C15) {}

bool available() { return pool != nullptr; }

size_t largest_payload() { return pool == nullptr ? 0 : pool->heap_size() / 4 * 3; }

Lookup lookup(const Key &key, Versions versions, Wait wait, MemoryContext owner) {
  if (pool == nullptr) return {nullptr, no_claim()};
  Descriptor *found = pin_at(key, versions);
  if (found != nullptr || wait == Wait::no) return {hold_pin(found, owner), no_claim()};

  const uint64 fill = fill_of(key, versions);
  Claim *claim = try_claim(fill, owner);
  if (claim == nullptr) {
    await_claim(fill);
    claim = no_claim();
  }
  // Even with the claim in hand: its last holder may have published since the first look.
  Entry *entry = hold_pin(pin_at(key, versions), owner);
  if (entry != nullptr) claim->release();
  return {entry, claim};
}

Entry *find(const Key &key, MemoryContext owner) {
  return pool == nullptr ? nullptr : hold_pin(keep_if(pool->pin(key), is_unexpired), owner);
}

Entry *find(EntryId id, MemoryContext owner) {
  if (pool == nullptr) return nullptr;
  const auto matches = [&](const Descriptor &entry) {
    return entry.contents->id == id && is_unexpired(entry);
  };
  return hold_pin(keep_if(pool->pin(Pool::number_in(id)), matches), owner);
}

Entry *share(EntryId id, MemoryContext owner) {
  if (pool == nullptr) return nullptr;
  const auto matches = [&](const Descriptor &entry) { return entry.contents->id == id; };
  return hold_pin(keep_if(pool->pin_again(Pool::number_in(id)), matches), owner);
}

Entry *scratch(size_t size, MemoryContext owner) {
  if (pool == nullptr || size > largest_payload()) return nullptr;
  return hold_pin(reserve(header_for({}, {}, {}, size), 1), owner);
}

// Serial numbers are taken many at a time, since every SELECT may ask for one.
EntryId unused_id() {
  constexpr uint32 batch = 256;
  static EntryId next = 0;
  static uint32 left = 0;
  if (left == 0) {
    next = pool != nullptr ? pool->take_serials(batch) : next + Pool::serial_step;
    left = batch;
  }
  left--;
  return std::exchange(next, next + Pool::serial_step);
}

bool is_unused_id(EntryId id) { return Pool::number_in(id) == 0; }

// Nothing between reserving the entry and unpinning it can raise an error.
Published publish(const Key &key, Versions versions, const Description &description,
                  std::span<const Bytes> pieces, Existing existing) {
  if (pool == nullptr) return no_pool;
  const bool is_latest = versions::are_latest(versions);
  if (!is_latest && key.layer != Layer::result) return overtaken;

  size_t payload_size = 0;
  for (const Bytes piece : pieces) payload_size += piece.size();
  const Contents header = header_for(key, versions, description, payload_size);
  if (payload_size > largest_payload() || Heap::footprint(header.size()) > pool->heap_size())
    return too_large;

  const uint64 fill = fill_of(key, versions);
  const uint32 sightings = is_latest ? note_sighting(fill).count : 1;
  Descriptor *entry = reserve(header, sightings);
  if (entry == nullptr) return pool_full;
  copy_in(*entry->contents, key, versions, description, pieces);
  const Queue queue = sightings > 1 ? Queue::proven : Queue::probation;
  const EntryId id = pool->locked([&] { return list(*entry, key, queue, existing); });
  pool->unpin(*entry);
  if (id == 0) return overtaken;
  note_published(fill);
  return {id};
}

}  // namespace ptrc::store
