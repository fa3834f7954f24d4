// One node's cache: its entries, wherever feedback has decided that they live.
//
//   memory --full--> lru --full--> disk      when the hit rate is middling, then high
//   any --low hit rate--> disabled --keys repeat after all--> memory
#pragma once

#include "partial/disk_table.h"
#include "partial/feedback.h"
#include "partial/memory_table.h"
#include "partial/shared_entries.h"
#include "partial/statement.h"
#include "partial/tally.h"
#include "rows/xxh3.h"

namespace ptrc::partial {

enum class Lookup : uint8 {
  hit,
  miss,    // collect the rows: add_row(), then finish()
  bypass,  // just run the child
};

class Cache final : public Holder {
 public:
  // Construct it in the statement's context. `exchange` may be null.
  Cache(Statement &statement, std::optional<Forecast> forecast, Exchange *exchange);

  // On a hit, sets the rows and extent of `entry`; they last until the next lookup.
  pg_attribute_always_inline Lookup look_up(rows::Bytes key, Entry &entry) {
    const uint64 hash = XXH3_64bits(key.data(), key.size());
    if (unlikely(state_ == CacheState::disabled)) return bypass(hash);
    const bool found = find(key, hash, entry);
    if (unlikely(!found || entry.extent == Extent::too_large) && !inherit(entry))
      return miss(entry, !found);
    feedback_.count_hit();
    return Lookup::hit;
  }

  bool is_on() const { return state_ != CacheState::disabled; }

  // Finds an entry of a cache that is on, and counts nothing. The caller counts a hit if it uses
  // it.
  pg_attribute_always_inline bool peek(rows::Bytes key, Entry &entry) {
    return find(key, XXH3_64bits(key.data(), key.size()), entry);
  }
  void count_hit() { feedback_.count_hit(); }

  // For a call that went past the cache while it was off.
  pg_attribute_always_inline void count_bypass(rows::Bytes key) {
    bypass(XXH3_64bits(key.data(), key.size()));
  }

  // Turns the last hit into a miss, when its consumer wants more than the entry had.
  Lookup extend(rows::Bytes key);

  // False once the entry has been given up.
  bool add_row(rows::Bytes row);
  void finish(Extent extent);
  void abandon() { filling_ = false; }

  // Forgets every entry, because something outside the key has changed.
  void empty();

  // Offers the entries to later statements. The misses took `seconds`.
  void share(double seconds);

  void relieve(size_t spare) override;
  void close();
  Tally tally() const;

 private:
  pg_attribute_always_inline bool find(rows::Bytes key, uint64 hash, Entry &entry) {
    entry.key = key;
    entry.hash = key_hash(hash);
    return likely(state_ != CacheState::disk) ? memory_.find(entry) : disk_.find(entry);
  }

  Lookup bypass(uint64 hash) {
    if (unlikely(off_for_good_))
      feedback_.count_bypass();
    else if (unlikely(feedback_.watch(hash ^ generation_)))
      state_ = CacheState::memory;
    return Lookup::bypass;
  }

  bool inherit(Entry &entry);
  Lookup miss(const Entry &entry, bool worth_filling);
  bool make_room_to_fill(size_t count);
  void store(Extent extent);
  void switch_off();
  void spill();
  void close_disk();

  CacheState state_ = CacheState::memory;
  bool filling_ = false;
  bool off_for_good_ = false;
  uint64 generation_ = 0;  // makes a key that outlived empty() count as a new one

  Statement *statement_;
  Account account_;
  MemoryTable memory_;
  Feedback feedback_;
  DiskTable disk_;
  SharedEntries shared_;

  Workspace fill_;  // the rows of the entry being collected
  rows::Buffer fill_key_;
  KeyHash fill_hash_ = 0;

  uint64 stores_ = 0;
  uint64 evictions_ = 0;
  uint64 peak_disk_ = 0;
};

}  // namespace ptrc::partial
