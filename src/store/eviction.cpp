#include "store/eviction.h"

namespace ptrc::store {
namespace {

constexpr int candidates_per_victim = 8;

// The time that an entry is expected to save, per byte and per second of its stay. Its rate of use
// is that of its life so far, unless it has since been idle for several times the usual interval.
constexpr double worth(Microseconds cost, size_t bytes, uint64 uses, Microseconds age,
                       Microseconds idle) {
  constexpr double settling = 10.0 * USECS_PER_SEC;  // so that youth alone is no high rate
  const double lifetime_rate = static_cast<double>(uses) / (static_cast<double>(age) + settling);
  const double rate = std::min(lifetime_rate, 4 / (static_cast<double>(idle) + 1));
  return rate * static_cast<double>(cost + 1) / static_cast<double>(bytes);
}

double worth(const Newcomer &newcomer) {
  return worth(newcomer.cost, Heap::footprint(newcomer.size), newcomer.sightings, 0, 0);
}

bool is_dead(const Descriptor &entry, TimestampTz now) {
  return entry.queue == Queue::stale || entry.has_expired(now) ||
         !versions::are_latest(entry.contents->versions());
}

double worth(const Descriptor &entry, TimestampTz now) {
  if (is_dead(entry, now)) return 0;
  const Contents &contents = *entry.contents;
  const auto since = [&](TimestampTz then) { return std::max<Microseconds>(now - then, 0); };
  const uint64 uses = entry.hits + (entry.queue == Queue::proven ? 2 : 1);
  return worth(contents.cost, entry.footprint(), uses, since(contents.created),
               since(std::max(contents.created, entry.used.load())));
}

struct Victim {
  Descriptor *entry = nullptr;
  double worth = std::numeric_limits<double>::infinity();
};

// Passes over pinned entries, whose eviction would free nothing.
Victim choose_victim(Queue queue, TimestampTz now) {
  Victim victim;
  int candidates = 0;
  for (uint64 left = pool->amount(queue).entries;
       left > 0 && candidates < candidates_per_victim && victim.worth > 0; left--) {
    Descriptor &entry = *pool->oldest(queue);
    const double value = worth(entry, now);
    const bool promoted = queue == Queue::probation && entry.used != 0 && value > 0;
    pool->requeue(entry, promoted ? Queue::proven : queue);
    if (promoted || entry.is_pinned()) continue;
    candidates++;
    if (value < victim.worth) victim = {&entry, value};
  }
  return victim;
}

void evict(Descriptor &entry, TimestampTz now) {
  const Contents &contents = *entry.contents;
  if (!is_dead(entry, now))
    count(contents.layer, {.evictions = 1});
  else if (entry.queue != Queue::stale && !versions::are_latest(contents.versions()))
    count(contents.layer, {.invalidations = 1});
  pool->retire(entry);
}

bool evict_unproven(TimestampTz now) {
  Descriptor *victim = choose_victim(Queue::stale, now).entry;
  if (victim == nullptr) victim = choose_victim(Queue::probation, now).entry;
  if (victim != nullptr) evict(*victim, now);
  return victim != nullptr;
}

bool crowds_out_first_timers(size_t footprint) {
  const Amount proven = pool->amount(Queue::proven);
  const size_t reserve = pool->heap_size() / 8;
  return footprint <= reserve && (proven.bytes > pool->heap_size() - reserve ||
                                  proven.entries > pool->capacity() - pool->capacity() / 8);
}

bool evict_proven(const Newcomer &newcomer, TimestampTz now) {
  const Victim victim = choose_victim(Queue::proven, now);
  if (victim.entry == nullptr) return false;
  const bool yields = victim.worth == 0 ||
                      crowds_out_first_timers(Heap::footprint(newcomer.size)) ||
                      (newcomer.is_proven() && victim.worth < worth(newcomer));
  if (yields) evict(*victim.entry, now);
  return yields;
}

// Evicts until there are enough free bytes, wherever they lie. If proven entries must go they go
// first, so that a newcomer which they turn away has not emptied the other queues for nothing.
bool free_enough(const Newcomer &newcomer, TimestampTz now) {
  const size_t needed = Heap::footprint(newcomer.size);
  while (pool->free_bytes() < needed || !pool->has_unused_descriptor()) {
    const size_t unproven = pool->amount(Queue::stale).bytes + pool->amount(Queue::probation).bytes;
    if (pool->free_bytes() + unproven >= needed && evict_unproven(now)) continue;
    if (!evict_proven(newcomer, now)) return false;
  }
  return true;
}

}  // namespace

Descriptor *make_room(const Newcomer &newcomer, TimestampTz now) {
  if (!free_enough(newcomer, now)) return nullptr;
  // The free bytes may be scattered. The more of them there are, the less must move to join them.
  for (size_t slack = pool->heap_size() / 32;; slack *= 2) {
    bool can_evict = true;
    do {
      if (Descriptor *entry = pool->allocate(newcomer.size)) return entry;
    } while (pool->free_bytes() < newcomer.size + slack && (can_evict = evict_unproven(now)));
    if (pool->gather(newcomer.size)) return pool->allocate(newcomer.size);
    if (!can_evict) return nullptr;
  }
}

void supersede(Descriptor &entry) {
  const Layer layer = entry.contents->layer;
  if (!versions::are_latest(entry.contents->versions())) count(layer, {.invalidations = 1});
  if (layer == Layer::result)
    pool->requeue(entry, Queue::stale);
  else
    pool->retire(entry);
}

}  // namespace ptrc::store
