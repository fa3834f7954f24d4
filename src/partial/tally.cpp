#include "partial/tally.h"

#include "store/counters.h"

namespace ptrc::partial {

void Tally::add(const Tally &other) {
  hits += other.hits;
  misses += other.misses;
  bypasses += other.bypasses;
  stores += other.stores;
  evictions += other.evictions;
  peak_memory += other.peak_memory;
  peak_disk += other.peak_disk;
  state = std::max(state, other.state);
}

void count_in_stats(const Tally &tally, double seconds_saved) {
  store::count(store::Layer::partial, {.hits = tally.hits,
                                       .misses = tally.misses,
                                       .stores = tally.stores,
                                       .evictions = tally.evictions,
                                       .bypasses = tally.bypasses,
                                       .time_saved = static_cast<uint64>(seconds_saved * 1e6)});
}

struct WorkerTallies::Shared {
  slock_t lock;
  Tally tally;
};

// The executor shuts a node down before its Gather has waited for the workers, so their counts are
// collected as the Gather lets go of the shared memory. After an error the executor's memory may be
// the first to go.
struct WorkerTallies::Mailbox {
  WorkerTallies *owner;
  Shared *shared;
  dsm_segment *segment;
  MemoryContextCallback on_free{};

  static void collect(dsm_segment *, Datum argument) {
    auto *mailbox = reinterpret_cast<Mailbox *>(DatumGetPointer(argument));
    mailbox->owner->collect(*mailbox->shared);
    mailbox->segment = nullptr;
  }

  static void cancel(void *argument) {
    auto *mailbox = static_cast<Mailbox *>(argument);
    if (mailbox->segment != nullptr)
      cancel_on_dsm_detach(mailbox->segment, collect, PointerGetDatum(mailbox));
  }
};

Size WorkerTallies::shared_size() { return sizeof(Shared); }

void WorkerTallies::initialize(ParallelContext *parallel, void *memory, MemoryContext executor) {
  auto *shared = new (memory) Shared{};
  SpinLockInit(&shared->lock);
  if (parallel->seg == nullptr) return;  // there will be no workers

  auto *mailbox = pg::make_in<Mailbox>(executor, this, shared, parallel->seg);
  on_dsm_detach(parallel->seg, Mailbox::collect, PointerGetDatum(mailbox));
  mailbox->on_free.func = Mailbox::cancel;
  mailbox->on_free.arg = mailbox;
  MemoryContextRegisterResetCallback(executor, &mailbox->on_free);
}

void WorkerTallies::reinitialize(void *shared) { collect(*static_cast<Shared *>(shared)); }

void WorkerTallies::attach_worker(void *shared) { shared_ = static_cast<Shared *>(shared); }

void WorkerTallies::send(const Tally &own) const {
  if (shared_ == nullptr) return;
  SpinLockAcquire(&shared_->lock);
  shared_->tally.add(own);
  SpinLockRelease(&shared_->lock);
}

// Each launch of workers begins after the last has ended, so their peaks do not add up.
void WorkerTallies::collect(Shared &shared) {
  SpinLockAcquire(&shared.lock);
  const Tally launch = std::exchange(shared.tally, {});
  SpinLockRelease(&shared.lock);
  const Tally before = collected_;
  collected_.add(launch);
  collected_.peak_memory = std::max(before.peak_memory, launch.peak_memory);
  collected_.peak_disk = std::max(before.peak_disk, launch.peak_disk);
}

Tally WorkerTallies::total(Tally own) const {
  own.add(collected_);
  return own;
}

}  // namespace ptrc::partial
