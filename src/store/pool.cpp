#include "store/pool.h"

namespace ptrc::store {

Pool *pool = nullptr;

namespace {

constexpr size_t bytes_per_descriptor = 1024;

// A reader that the index has led astray gives up after this many steps.
constexpr int longest_chain = 64;

// Ids of an earlier run of the server are unlikely to name an entry of this one.
uint64 first_serial() { return 1 + static_cast<uint64>(GetCurrentTimestamp()) % (1U << 28); }

}  // namespace

Pool::Pool(size_t size, LWLock *lock)
    : lock_(lock),
      capacity_(std::min<size_t>(size / bytes_per_descriptor, (1U << number_bits) - 1)),
      bucket_count_(std::bit_ceil(capacity_)),
      descriptors_(reinterpret_cast<Descriptor *>(this + 1)),
      buckets_(new (descriptors_ + capacity_) std::atomic<uint32>[bucket_count_] {}),
      serial_(first_serial()),
      heap_(heap_start(), reinterpret_cast<std::byte *>(this) + size - heap_start()) {}

std::byte *Pool::heap_start() const {
  return reinterpret_cast<std::byte *>(buckets_) +
         TYPEALIGN(pg::cache_line, bucket_count_ * sizeof(*buckets_));
}

// Pins the entry if its state has any of the `required` bits.
bool Pool::try_pin(Descriptor &entry, uint32 required) {
  uint32 state = entry.state.load(std::memory_order_relaxed);
  while ((state & required) != 0) {
    if ((state & Descriptor::moving) != 0) {
      // Entries move under the lock.
      if (LWLockAcquireOrWait(lock_, LW_SHARED)) LWLockRelease(lock_);
      state = entry.state.load();
    } else if (entry.state.compare_exchange_weak(state, state + 1)) {
      return true;
    }
  }
  return false;
}

Descriptor *Pool::pin(const Key &key) {
  uint32 number = bucket(key.hash).load();
  for (int steps = 0; number != 0 && steps < longest_chain; steps++) {
    Descriptor &entry = at(number);
    number = entry.next.load();
    if (entry.hash.load() != key.hash || !try_pin(entry, Descriptor::listed)) continue;
    if (entry.queue != Queue::stale && entry.contents->has_key(key)) return &entry;
    unpin(entry);
  }
  return nullptr;
}

Descriptor *Pool::pin(uint32 number) {
  if (number == 0 || number > highest_number()) return nullptr;
  return try_pin(at(number), Descriptor::listed) ? &at(number) : nullptr;
}

Descriptor *Pool::pin_again(uint32 number) {
  if (number == 0 || number > highest_number()) return nullptr;
  return try_pin(at(number), Descriptor::listed | Descriptor::pin_mask) ? &at(number) : nullptr;
}

void Pool::unpin(Descriptor &entry) {
  if (entry.state.fetch_sub(1) == 1) locked([&] { free(entry); });
}

Descriptor *Pool::allocate(size_t size) {
  if (!has_unused_descriptor()) return nullptr;
  const uint32 number = unused_ != 0 ? unused_ : highest_ + 1;
  void *memory = heap_.allocate(size, number);
  if (memory == nullptr) return nullptr;

  Descriptor &entry = at(number);
  if (number == unused_) {
    unused_ = entry.next;
  } else {
    new (&entry) Descriptor{};
    highest_ = number;
  }
  entry.contents = static_cast<Contents *>(memory);
  entry.contents->id = take_serials(1) | number;
  entry.hits = 0;
  entry.used = 0;
  entry.state = 1;
  return &entry;
}

void Pool::free(Descriptor &entry) {
  heap_.free(entry.contents);
  entry.next = unused_;
  unused_ = number_of(entry);
}

bool Pool::gather(size_t size) {
  static constexpr Heap::Mover mover{
      .is_movable = [](uint32 number) { return pool->at(number).state == Descriptor::listed; },
      .begin_move =
          [](uint32 number) {
            uint32 idle = Descriptor::listed;
            return pool->at(number).state.compare_exchange_strong(idle, idle | Descriptor::moving);
          },
      .end_move =
          [](uint32 number, void *memory) {
            pool->at(number).contents = static_cast<Contents *>(memory);
            pool->at(number).state = Descriptor::listed;
          }};
  return heap_.gather(size, mover);
}

Descriptor *Pool::indexed(const Key &key) {
  for (uint32 number = bucket(key.hash); number != 0; number = at(number).next)
    if (at(number).hash == key.hash && at(number).contents->has_key(key)) return &at(number);
  return nullptr;
}

void Pool::unindex(Descriptor &entry) {
  std::atomic<uint32> *link = &bucket(entry.hash);
  while (*link != number_of(entry)) link = &at(*link).next;
  *link = entry.next.load();
}

void Pool::enqueue(Descriptor &entry, Queue queue) {
  Ends &ends = queues_[static_cast<size_t>(queue)];
  entry.queue = queue;
  entry.older = ends.newest;
  entry.newer = 0;
  (ends.newest == 0 ? ends.oldest : at(ends.newest).newer) = number_of(entry);
  ends.newest = number_of(entry);
  ends.amount.entries++;
  ends.amount.bytes += entry.footprint();
}

void Pool::dequeue(Descriptor &entry) {
  Ends &ends = queues_[static_cast<size_t>(entry.queue.load())];
  (entry.older == 0 ? ends.oldest : at(entry.older).newer) = entry.newer;
  (entry.newer == 0 ? ends.newest : at(entry.newer).older) = entry.older;
  ends.amount.entries--;
  ends.amount.bytes -= entry.footprint();
}

Descriptor *Pool::oldest(Queue queue) {
  const uint32 number = queues_[static_cast<size_t>(queue)].oldest;
  return number == 0 ? nullptr : &at(number);
}

void Pool::list(Descriptor &entry, Queue queue) {
  enqueue(entry, queue);
  Amount &layer = layers_[static_cast<size_t>(entry.contents->layer)];
  layer.entries++;
  layer.bytes += entry.footprint();
  entry.state.fetch_or(Descriptor::listed);
  if (queue == Queue::stale) return;
  entry.next = bucket(entry.hash).load();
  bucket(entry.hash) = number_of(entry);
}

void Pool::requeue(Descriptor &entry, Queue queue) {
  Assert(entry.queue != Queue::stale || queue == Queue::stale);
  if (queue == Queue::stale && entry.queue != Queue::stale) unindex(entry);
  dequeue(entry);
  enqueue(entry, queue);
}

void Pool::retire(Descriptor &entry) {
  if (entry.queue != Queue::stale) unindex(entry);
  dequeue(entry);
  Amount &layer = layers_[static_cast<size_t>(entry.contents->layer)];
  layer.entries--;
  layer.bytes -= entry.footprint();
  if (entry.state.fetch_and(~Descriptor::listed) == Descriptor::listed) free(entry);
}

}  // namespace ptrc::store
