// The shared pool behind the cross-query caches.
//
// It maps a key, and the versions of the data that were read, to a block of bytes that never
// changes. Readers pin an entry and use those bytes in place. The pool knows nothing of snapshots:
// callers read the versions, test their snapshot, and come here only when it is current.
//
//   auto [entry, claim] = store::lookup(key, versions, Wait::yes, estate->es_query_cxt);
//   if (entry != nullptr) { entry->record_hit(); serve(entry->payload()); entry->release(); }
//   else { compute(); store::publish(key, versions, description, rows); claim->release(); }
//
// Pins and claims belong to a memory context, and are released at the latest when that is reset or
// deleted, when the transaction ends, or when the process exits. Without a pool every function here
// is safe to call: nothing is found and nothing is stored.
#pragma once

#include "pg/server.h"
#include "store/counters.h"
#include "versions/versions.h"

namespace ptrc::store {

// Called from _PG_init when preloading, even with no pool, and from the shared memory request and
// startup hooks. shared_size() also requests the pool's lock; attach() takes AddinShmemInitLock.
void init();
size_t shared_size();
void attach();

// False when the library was not preloaded, or ptrc.shared_memory_size is 0.
bool available();

using Bytes = std::span<const std::byte>;
using Versions = std::span<const versions::Dependency>;  // compared bytewise: keep the order fixed

// Borrows `bytes`. The store adds only the layer: the caller encodes database, role and settings.
struct Key {
  Key() = default;
  Key(Layer key_layer, const void *data, size_t size);

  Layer layer = Layer::result;
  Bytes bytes;
  uint64 hash = 0;
};

// Positive, below 2^63, and never used twice. Plain data, so it can be sent to a parallel worker.
using EntryId = uint64;

// What ptrc.query_cache shows of an entry, besides the database and role, which are the current
// ones.
struct Description {
  std::string_view sql;            // clipped by the store
  std::span<const Oid> relations;  // those that were read
  uint64 row_count = 0;
  Microseconds cost = 0;  // the time that a hit saves
};

// A pinned entry. It stays readable through eviction, flush and invalidation until released.
class Entry {
 public:
  Bytes payload() const;  // contiguous and 8-aligned; it may move while nobody has it pinned
  std::span<std::byte> writable() const;  // the payload of a scratch block
  Versions versions() const;
  Description description() const;
  EntryId id() const;
  Layer layer() const;
  Oid database() const;
  Oid role() const;

  // Counts a hit and its time saved in ptrc.stats, renews the TTL and protects the entry from
  // eviction. Call it once when the entry is really served.
  void record_hit() const;
  // Renews and protects likewise, but counts nothing in ptrc.stats.
  void touch() const;

  // May be called more than once, for as long as the owning context lives.
  void release();

 protected:
  Entry() = default;
};

// A promise to other connections that this one is computing a key, so that they may wait for it.
// Neither call does anything the second time.
class Claim {
 public:
  // Wakes the waiters. Call it after publish(), whatever that returned.
  void release();
  // The same, when the result will not be stored (too large, cut short, paused in a cursor). Call
  // it as soon as that is known. Nobody waits for this key again until it has been published.
  void abandon();

 protected:
  Claim() = default;
};

enum class Wait : bool { no, yes };

struct Lookup {
  Entry *entry;  // null on a miss
  Claim *claim;  // never null, though it may hold nothing
};

// The entry for `key` at exactly these versions. On a miss, claims the key; if another connection
// holds the claim, first waits for it (cancellably, at most once, and only while it is running).
// Wait::no neither claims nor waits. Counts neither a hit nor a miss.
Lookup lookup(const Key &key, Versions versions, Wait wait, MemoryContext owner);

// The newest entry for `key`, whatever its versions, for a caller that tests those itself. Or null.
Entry *find(const Key &key, MemoryContext owner);

// The entry with this id, valid or not, or null once it is expired, evicted or flushed. Entries of
// the result layer outlive their invalidation, for result_scan(); the others do not.
Entry *find(EntryId id, MemoryContext owner);

// For a parallel worker: pins an entry that its leader holds pinned, even if it has been evicted.
Entry *share(EntryId id, MemoryContext owner);

// A block of the pool to work in, uninitialized, or null if there is no room. It is no entry: only
// share() finds it, and it is freed with its last pin. It displaces nothing that has been hit, but
// see eviction.h for the eighth of the pool that is open to all.
Entry *scratch(size_t size, MemoryContext owner);

// An id that no entry has or will have, for a query whose result was not kept.
EntryId unused_id();
// Whether `id` came from unused_id() rather than from an entry.
bool is_unused_id(EntryId id);

// What publish() does on meeting the same key at the same versions.
enum class Existing : bool { keep, replace };

struct Published {
  EntryId id = 0;                 // 0: not stored
  const char *refusal = nullptr;  // why not, as a Cache Reason
  explicit operator bool() const { return id != 0; }
};

// Copies the concatenation of `pieces` into the pool, and counts a store. Never raises an error for
// lack of room. The caller enforces the layer's size limit and ptrc.min_execution_time.
Published publish(const Key &key, Versions versions, const Description &description,
                  std::span<const Bytes> pieces, Existing existing = Existing::keep);

inline Published publish(const Key &key, Versions versions, const Description &description,
                         Bytes payload, Existing existing = Existing::keep) {
  return publish(key, versions, description, std::span<const Bytes>(&payload, 1), existing);
}

// No larger payload can be stored, so there is no use in collecting one.
size_t largest_payload();

// Removes every entry. Fills under way will match no later lookup.
void flush();

}  // namespace ptrc::store
