#include "partial/memory_table.h"

namespace ptrc::partial {
namespace {

constexpr size_t kFewestSlots = 4;
constexpr size_t kMostSlots = size_t{1} << 31;
constexpr double kFullLoad = 0.8;
constexpr double kLeastGrowth = 1.03;

// Collisions cost mispredicted branches. A sparser table pays while it fits the processor's cache.
constexpr double roomy_load(size_t capacity) { return capacity <= 8192 ? 0.2 : 0.5; }

// A context serves an allocation this large with a block of its own, which has a header.
constexpr size_t large_charge(size_t size) { return size + 64; }

size_t scaled(size_t size, double factor) {
  return static_cast<size_t>(static_cast<double>(size) * factor);
}

}  // namespace

rows::Bytes MemoryTable::read_outside(const Slot &slot) {
  const size_t size = slot.outside.rows_size;
  if (slot.key_size == kPacked) {
    memcpy(copy_.data(), body_of(slot), size);
    return {copy_.data(), size};
  }
  unpin();
  pinned_ = slot.outside.memory;
  return {pinned_, size};
}

Entry MemoryTable::entry_of(const Slot &slot) const {
  const auto extent = static_cast<Extent>(slot.extent);
  if (slot.is_inline()) {
    const rows::Bytes bytes = slot.bytes;
    return {bytes.last(slot.key_size), bytes.first(slot.rows_size), extent, slot.hash};
  }
  const char *body = body_of(slot);
  const Outside &outside = slot.outside;
  return {
      {body + outside.rows_size, outside.key_size}, {body, outside.rows_size}, extent, slot.hash};
}

bool MemoryTable::each(pg::FunctionRef<bool(const Entry &)> visit) const {
  for (const Slot &slot : std::span(slots_, capacity_)) {
    CHECK_FOR_INTERRUPTS();
    if (slot.hash != 0 && !visit(entry_of(slot))) return false;
  }
  return true;
}

bool MemoryTable::insert(const Entry &entry, Workspace *source) {
  unpin();
  Slot *target = slot_of(entry.key, entry.hash);
  if (target == nullptr && !make_room_for_slot()) return false;
  Slot slot{};
  if (!place(entry, source, slot)) return false;
  if (target != nullptr) {
    free_body(*target);
  } else {
    size_t index = home_of(entry.hash);
    while (slots_[index].hash != 0) index = after(index);
    target = &slots_[index];
    count_++;
  }
  touch(slot);
  *target = slot;
  return true;
}

// The slots and the arena grow by the same factor, so that neither takes the other's share.
double MemoryTable::growth_factor() const {
  return std::min(2.0,
                  1 + static_cast<double>(account_->available()) / static_cast<double>(held()));
}

bool MemoryTable::make_room_for_slot() {
  if (capacity_ == 0) {
    if (account_->available() < kFewestSlots * sizeof(Slot)) return false;
    resize(kFewestSlots);
    return true;
  }
  if (count_ < scaled(capacity_, roomy_load(capacity_))) return true;
  const bool full = count_ >= scaled(capacity_, kFullLoad);
  const bool plenty = account_->available() / 16 >= slots_charge();
  if (!full && !plenty) return true;

  const double factor = growth_factor();
  const size_t capacity = std::min(scaled(capacity_, factor), kMostSlots);
  if (factor >= kLeastGrowth && capacity > capacity_) resize(capacity);
  return count_ < scaled(capacity_, kFullLoad);
}

bool MemoryTable::make_room_in_arena(size_t size) {
  if (arena_.capacity() - arena_.size() >= size) return true;
  if (arena_garbage_ > arena_.size() / 4) compact_arena();
  const size_t before = arena_.capacity();
  const size_t capacity = std::max(scaled(before, growth_factor()), arena_.size() + size);
  if (capacity - before > account_->available() || growth_factor() < kLeastGrowth) return false;
  arena_.reserve(capacity);
  account_->resized(before, capacity);
  return true;
}

bool MemoryTable::place(const Entry &entry, Workspace *source, Slot &slot) {
  slot.hash = entry.hash;
  slot.extent = static_cast<uint8>(entry.extent);
  const auto copy_to = [&](char *rows, char *key) {
    std::copy(entry.rows.begin(), entry.rows.end(), rows);
    std::copy(entry.key.begin(), entry.key.end(), key);
  };
  if (entry.size() <= kInlineSize) {
    slot.key_size = entry.key.size();
    slot.rows_size = entry.rows.size();
    copy_to(slot.bytes.data(), slot.bytes.data() + kInlineSize - entry.key.size());
    return true;
  }

  slot.outside = {
      static_cast<uint32>(entry.rows.size()), static_cast<uint32>(entry.key.size()), {}};
  if (entry.size() <= kLargestPacked) {
    const Packed header{entry.hash, static_cast<uint32>(sizeof(Packed) + MAXALIGN(entry.size()))};
    if (!make_room_in_arena(header.size)) return false;
    arena_.append_value(header);
    slot.key_size = kPacked;
    slot.outside.offset = arena_.size();
    char *body = arena_.extend(header.size - sizeof(Packed));
    copy_to(body, body + entry.rows.size());
    return true;
  }

  const size_t charge = large_charge(entry.size());
  if (charge > account_->available() + (source != nullptr ? source->charge() : 0)) return false;
  slot.key_size = kLarge;
  if (source != nullptr) {
    slot.outside.memory = source->hand_over();
  } else {
    slot.outside.memory = static_cast<char *>(MemoryContextAlloc(context_, entry.size()));
    copy_to(slot.outside.memory, slot.outside.memory + entry.rows.size());
  }
  account_->resized(0, charge);
  large_charge_ += charge;
  return true;
}

void MemoryTable::free_body(const Slot &slot) {
  if (slot.is_inline()) return;
  const size_t size = size_t{slot.outside.rows_size} + slot.outside.key_size;
  if (slot.key_size == kPacked) {
    arena_garbage_ += sizeof(Packed) + MAXALIGN(size);
    return;
  }
  large_charge_ -= large_charge(size);
  if (slot.outside.memory == pinned_) {
    pinned_charge_ = large_charge(size);
    return;
  }
  pfree(slot.outside.memory);
  account_->resized(large_charge(size), 0);
}

void MemoryTable::unpin() {
  if (pinned_charge_ != 0) {
    pfree(pinned_);
    account_->resized(std::exchange(pinned_charge_, 0), 0);
  }
  pinned_ = nullptr;
}

// Closes the gap by moving back each later entry that had to step over it.
void MemoryTable::remove(size_t index) {
  free_body(slots_[index]);
  count_--;
  const auto distance = [&](size_t from, size_t to) {
    return to >= from ? to - from : to + capacity_ - from;
  };
  size_t gap = index;
  for (size_t at = after(gap); slots_[at].hash != 0; at = after(at)) {
    if (distance(home_of(slots_[at].hash), at) < distance(gap, at)) continue;
    slots_[gap] = slots_[at];
    gap = at;
  }
  slots_[gap].hash = 0;
}

// Slots are in hash order, so the first few are a fair sample.
uint16 MemoryTable::age_to_evict() const {
  std::array<uint16, 256> ages;
  size_t sampled = 0;
  for (size_t index = 0; index < capacity_ && sampled < ages.size(); index++)
    if (slots_[index].hash != 0) ages[sampled++] = age_of(slots_[index]);
  uint16 *oldest_fifth = &ages[sampled - 1 - sampled / 5];
  std::nth_element(ages.data(), oldest_fifth, ages.data() + sampled);
  return *oldest_fifth;
}

size_t MemoryTable::evict() {
  const size_t before = count_;
  if (before == 0) return 0;
  const uint16 age = age_to_evict();
  for (size_t index = 0; index < capacity_; index++)
    while (slots_[index].hash != 0 && age_of(slots_[index]) >= age) remove(index);

  // The memory may be wanted for another node.
  if (count_ == 0) {
    clear();
  } else {
    compact_arena();
    resize(std::min(capacity_, std::max(kFewestSlots, scaled(count_ + 1, 1 / kFullLoad))));
  }
  return before - count_;
}

void MemoryTable::compact_arena() {
  size_t kept = 0;
  for (size_t at = 0; at < arena_.size();) {
    const auto header = rows::load<Packed>(arena_.data() + at);
    for (size_t index = home_of(header.hash); slots_[index].hash != 0; index = after(index)) {
      Slot &slot = slots_[index];
      if (slot.key_size != kPacked || slot.outside.offset != at + sizeof(Packed)) continue;
      memmove(arena_.data() + kept, arena_.data() + at, header.size);
      slot.outside.offset = kept + sizeof(Packed);
      kept += header.size;
      break;
    }
    at += header.size;
  }
  account_->resized(arena_.capacity(), kept);
  arena_.truncate(kept);
  arena_.shrink_to_fit();
  arena_garbage_ = 0;
}

void MemoryTable::clear() {
  if (large_charge_ > 0)
    for (const Slot &slot : std::span(slots_, capacity_))
      if (slot.hash != 0) free_body(slot);
  account_->resized(slots_charge() + arena_.capacity(), 0);
  if (slot_memory_ != nullptr) pfree(slot_memory_);
  arena_.release();
  slot_memory_ = nullptr;
  slots_ = nullptr;
  capacity_ = count_ = arena_garbage_ = 0;
}

// Keeps the first `keep` slots, and aligns them so that none straddles a cache line.
void MemoryTable::reallocate_slots(size_t capacity, size_t keep) {
  const size_t bytes = (capacity + 1) * sizeof(Slot);
  const ptrdiff_t old_skip = reinterpret_cast<char *>(slots_) - slot_memory_;
  slot_memory_ =
      static_cast<char *>(slot_memory_ == nullptr ? MemoryContextAllocHuge(context_, bytes)
                                                  : repalloc_huge(slot_memory_, bytes));
  const auto skip =
      static_cast<ptrdiff_t>(-reinterpret_cast<uintptr_t>(slot_memory_) % sizeof(Slot));
  if (skip != old_skip) memmove(slot_memory_ + skip, slot_memory_ + old_skip, keep * sizeof(Slot));
  slots_ = reinterpret_cast<Slot *>(slot_memory_ + skip);
  std::fill(slots_ + keep, slots_ + capacity, Slot{});
}

void MemoryTable::resize(size_t capacity) {
  const size_t old_capacity = capacity_;
  if (capacity == old_capacity) return;
  const bool growing = capacity > old_capacity;
  if (growing) reallocate_slots(capacity, old_capacity);
  capacity_ = capacity;
  account_->resized(old_capacity * sizeof(Slot), slots_charge());

  // An entry takes the first slot that is free or holds a misplaced one, which then moves on in
  // turn. Starting from the end that entries move towards keeps those chains short.
  for (Slot &slot : std::span(slots_, old_capacity)) slot.misplaced = slot.hash != 0;
  for (size_t step = 0; step < old_capacity; step++) {
    Slot &start = slots_[growing ? old_capacity - 1 - step : step];
    if (!start.misplaced) continue;
    Slot moving = std::exchange(start, Slot{});
    while (moving.hash != 0) {
      size_t index = home_of(moving.hash);
      while (slots_[index].hash != 0 && !slots_[index].misplaced) index = after(index);
      moving.misplaced = false;
      std::swap(moving, slots_[index]);
    }
  }
  if (!growing) reallocate_slots(capacity, capacity);
}

}  // namespace ptrc::partial
