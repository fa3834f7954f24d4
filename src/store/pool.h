// The pool's shared state: a fixed array of descriptors, a hash index over them, and the heap.
//
// A hit takes no lock. Descriptors are never anything but descriptors, so a reader may follow the
// index while it changes: at worst it misses, or pins the wrong entry, which the comparison of keys
// then shows. It writes one cache line, the descriptor of its own entry. Everything else (adding,
// evicting, moving) happens under the pool's lock, which is not held while a payload is copied in.
//
// An entry is "listed" from its publication until it is retired. Only then can it be found; its
// memory is freed when it is neither listed nor pinned.
#pragma once

#include "pg/shared_memory.h"
#include "store/contents.h"
#include "store/heap.h"

namespace ptrc::store {

// Each listed entry is in one queue, and eviction empties them in this order.
enum class Queue : uint8 {
  stale,      // can no longer be hit, and is kept for result_scan(); not in the index
  probation,  // not known to have been wanted twice
  proven,
};

struct alignas(pg::cache_line) Descriptor {
  static constexpr uint32 listed = 1U << 31;
  static constexpr uint32 moving = 1U << 30;
  static constexpr uint32 pin_mask = moving - 1;

  std::atomic<uint32> state;  // the two flags and the count of pins
  std::atomic<uint32> next;   // in its bucket, or among the unused
  std::atomic<uint64> hash;
  std::atomic<uint64> hits;
  std::atomic<TimestampTz> used;  // 0 if never
  std::atomic<TimestampTz> expires;
  Contents *contents;  // read with a pin or the lock
  uint32 older;        // the queue's links, under the lock
  uint32 newer;
  std::atomic<Queue> queue;

  bool is_pinned() const { return (state.load() & pin_mask) != 0; }
  bool is_listed() const { return (state.load() & listed) != 0; }
  bool has_expired(TimestampTz now) const { return expires.load(std::memory_order_relaxed) <= now; }
  size_t footprint() const { return Heap::footprint(contents->size()); }
};
static_assert(sizeof(Descriptor) == pg::cache_line);

class Pool {
 public:
  // An entry's id ends in the number of its descriptor. Number 0 is no descriptor.
  static constexpr int number_bits = 24;
  static constexpr EntryId serial_step = EntryId{1} << number_bits;
  static constexpr uint32 number_in(EntryId id) { return id % serial_step; }

  // The pool lays itself out in the `size` bytes that start at `this`.
  Pool(size_t size, LWLock *lock);

  // Without the lock.
  Descriptor *pin(const Key &key);
  Descriptor *pin(uint32 number);
  Descriptor *pin_again(uint32 number);  // one that is pinned already, listed or not
  void unpin(Descriptor &entry);
  uint32 highest_number() const { return highest_.load(); }
  uint32 capacity() const { return capacity_; }
  size_t heap_size() const { return heap_.size(); }
  EntryId take_serials(uint32 count) { return serial_.fetch_add(count) * serial_step; }

  template <typename Work>
  auto locked(const Work &work) {
    LWLockAcquire(lock_, LW_EXCLUSIVE);
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      LWLockRelease(lock_);
    } else {
      auto result = work();
      LWLockRelease(lock_);
      return result;
    }
  }

  // The rest needs the lock.

  // A pinned, unlisted entry with room for `size` bytes of contents; null if there is none.
  Descriptor *allocate(size_t size);
  bool gather(size_t size);
  Descriptor *indexed(const Key &key);
  void list(Descriptor &entry, Queue queue);
  void requeue(Descriptor &entry, Queue queue);  // as its newest; never out of Queue::stale
  void retire(Descriptor &entry);

  Descriptor *oldest(Queue queue);
  Amount amount(Queue queue) const { return queues_[static_cast<size_t>(queue)].amount; }
  Amount amount(Layer layer) const { return layers_[static_cast<size_t>(layer)]; }
  size_t free_bytes() const { return heap_.free_bytes(); }
  bool has_unused_descriptor() const { return unused_ != 0 || highest_ < capacity_; }
  Descriptor &at(uint32 number) const { return descriptors_[number - 1]; }

 private:
  struct Ends {
    uint32 oldest = 0;
    uint32 newest = 0;
    Amount amount;
  };

  uint32 number_of(const Descriptor &entry) const { return &entry - descriptors_ + 1; }
  std::atomic<uint32> &bucket(uint64 hash) const { return buckets_[hash & (bucket_count_ - 1)]; }
  std::byte *heap_start() const;
  bool try_pin(Descriptor &entry, uint32 required);
  void unindex(Descriptor &entry);
  void enqueue(Descriptor &entry, Queue queue);
  void dequeue(Descriptor &entry);
  void free(Descriptor &entry);

  // Read by every hit and never written.
  LWLock *const lock_;
  const uint32 capacity_;
  const uint32 bucket_count_;
  Descriptor *const descriptors_;
  std::atomic<uint32> *const buckets_;

  alignas(pg::cache_line) std::atomic<uint64> serial_;
  std::atomic<uint32> highest_ = 0;  // descriptors beyond it have never been touched
  uint32 unused_ = 0;
  std::array<Ends, 3> queues_{};
  std::array<Amount, all_layers.size()> layers_{};
  Heap heap_;
};

// Null when there is none.
extern Pool *pool;

}  // namespace ptrc::store
