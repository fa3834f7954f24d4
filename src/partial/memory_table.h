// A cache's entries in memory.
//
// The table is open-addressed, with half a cache line to a slot. A small entry sits in its slot, so
// a hit touches one line. A middling one is packed into an arena that is compacted after evictions,
// so the budget sees no fragmentation. A large one keeps the allocation that it was collected in.
// Everything is resized in place, because the budget has no room for an old and a new copy.
//
// Another node may make this one give up memory while its consumer still holds values from it. So
// find() copies out all but large entries, and a large one outlives its eviction until the next
// find().
#pragma once

#include "partial/budget.h"
#include "partial/entry.h"
#include "pg/function.h"

namespace ptrc::partial {

class MemoryTable {
 public:
  explicit MemoryTable(Account &account) : account_(&account) {}

  // Sets the rows and extent of `entry` from its key and hash, and marks it as used.
  pg_attribute_always_inline bool find(Entry &entry) {
    Slot *slot = slot_of(entry.key, entry.hash);
    if (slot == nullptr) return false;
    touch(*slot);
    entry.extent = static_cast<Extent>(slot->extent);
    if (likely(slot->is_inline())) {
      memcpy(copy_.data(), slot->bytes.data(), kInlineSize);
      entry.rows = {copy_.data(), slot->rows_size};
    } else {
      entry.rows = read_outside(*slot);
    }
    return true;
  }

  bool contains(const Entry &entry) const { return slot_of(entry.key, entry.hash) != nullptr; }

  // Says that the rows last found are no longer in use.
  void unpin();

  // Adds an entry, or replaces the one with its key. False if the budget has no room. If `source`
  // is given it holds the rows and then the key, and the table may take its memory.
  bool insert(const Entry &entry, Workspace *source);

  // Drops the least recently used fifth of the entries, and returns how many that was.
  size_t evict();

  void clear();

  // In nearly the order of their hashes. Stops, with false, when `visit` returns false.
  bool each(pg::FunctionRef<bool(const Entry &)> visit) const;

  size_t count() const { return count_; }
  size_t held() const { return slots_charge() + arena_.capacity() + large_charge_; }

 private:
  static constexpr size_t kInlineSize = 24;
  static constexpr size_t kLargestPacked = Workspace::kAllowance;
  static constexpr uint8 kPacked = 254;
  static constexpr uint8 kLarge = 255;

  struct Outside {
    uint32 rows_size;
    uint32 key_size;
    union {
      size_t offset;  // in the arena
      char *memory;
    };
  };

  struct Slot {
    KeyHash hash;  // 0 if the slot is free
    uint16 last_used;
    uint8 key_size;  // or kPacked or kLarge
    uint8 rows_size : 5;
    uint8 extent : 2;
    uint8 misplaced : 1;  // during a resize
    union {
      std::array<char, kInlineSize> bytes;  // rows at the start, key at the end
      Outside outside;
    };

    bool is_inline() const { return key_size <= kInlineSize; }
  };
  static_assert(sizeof(Slot) == 32);

  // Precedes each entry in the arena, and leads back to its slot.
  struct Packed {
    KeyHash hash;
    uint32 size;  // this header and padding included
  };

  size_t home_of(KeyHash hash) const { return uint64{hash} * capacity_ >> 32; }
  size_t after(size_t index) const { return index + 1 == capacity_ ? 0 : index + 1; }

  pg_attribute_always_inline Slot *slot_of(rows::Bytes key, KeyHash hash) const {
    if (unlikely(count_ == 0)) return nullptr;
    for (size_t index = home_of(hash);; index = after(index)) {
      Slot &slot = slots_[index];
      if (likely(slot.hash == hash) && likely(has_key(slot, key))) return &slot;
      if (slot.hash == 0) return nullptr;
    }
  }

  pg_attribute_always_inline bool has_key(const Slot &slot, rows::Bytes key) const {
    if (likely(slot.is_inline()))
      return slot.key_size == key.size() &&
             rows::same({slot.bytes.data() + kInlineSize - key.size(), key.size()}, key);
    return slot.outside.key_size == key.size() &&
           rows::same({body_of(slot) + slot.outside.rows_size, key.size()}, key);
  }

  const char *body_of(const Slot &slot) const {
    return slot.key_size == kLarge ? slot.outside.memory : arena_.data() + slot.outside.offset;
  }

  // The clock ticks 256 times while as many entries are used as there are, which orders them finely
  // enough and lets 16 bits go a long way. When it wraps, the wrong entry may be evicted, no more.
  void touch(Slot &slot) {
    if (until_tick_-- == 0) {
      clock_++;
      until_tick_ = count_ / 256;
    }
    slot.last_used = clock_;
  }

  uint16 age_of(const Slot &slot) const { return clock_ - slot.last_used; }
  size_t slots_charge() const { return capacity_ * sizeof(Slot); }

  rows::Bytes read_outside(const Slot &slot);
  Entry entry_of(const Slot &slot) const;
  double growth_factor() const;
  bool make_room_for_slot();
  bool make_room_in_arena(size_t size);
  bool place(const Entry &entry, Workspace *source, Slot &slot);
  void free_body(const Slot &slot);
  void remove(size_t index);
  uint16 age_to_evict() const;
  void compact_arena();
  void reallocate_slots(size_t capacity, size_t keep);
  void resize(size_t capacity);

  Slot *slots_ = nullptr;
  size_t capacity_ = 0;
  size_t count_ = 0;
  size_t until_tick_ = 0;
  uint16 clock_ = 0;

  Account *account_;
  MemoryContext context_ = CurrentMemoryContext;
  char *slot_memory_ = nullptr;
  rows::Buffer arena_;
  size_t arena_garbage_ = 0;
  size_t large_charge_ = 0;

  char *pinned_ = nullptr;    // the large entry that find() last returned
  size_t pinned_charge_ = 0;  // if it has left the table since

  alignas(MAXIMUM_ALIGNOF) std::array<char, kLargestPacked> copy_;
};

}  // namespace ptrc::partial
