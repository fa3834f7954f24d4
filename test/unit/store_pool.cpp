// The pool's heap, index and eviction, without a server: threads stand in for its processes.
#include <pthread.h>

#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

// NOLINTBEGIN(bugprone-suspicious-include)
#include "store/eviction.cpp"
#include "store/heap.cpp"
#include "store/pool.cpp"
// NOLINTEND(bugprone-suspicious-include)

#undef fprintf
#define CHECK(condition) ((condition) ? void() : fail(#condition, __LINE__))

namespace {

[[noreturn]] void fail(const char *what, int line) {
  fprintf(stderr, "line %d: %s\n", line, what);
  abort();
}

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

}  // namespace

bool LWLockAcquire(LWLock * /*lock*/, LWLockMode /*mode*/) {
  return pthread_mutex_lock(&mutex) == 0;
}
bool LWLockAcquireOrWait(LWLock *lock, LWLockMode mode) { return LWLockAcquire(lock, mode); }
void LWLockRelease(LWLock * /*lock*/) { pthread_mutex_unlock(&mutex); }
TimestampTz GetCurrentTimestamp() { return 1; }
#if PG_VERSION_NUM >= 160000
void ExceptionalCondition(const char *conditionName, const char * /*file*/, int lineNumber) {
#else
void ExceptionalCondition(const char *conditionName, const char * /*type*/, const char * /*file*/,
                          int lineNumber) {
#endif
  fail(conditionName, lineNumber);
}

bool ptrc::versions::are_latest(std::span<const Dependency> /*dependencies*/) { return true; }
void ptrc::store::count(Layer /*layer*/, const Counts & /*counts*/) {}

// A poor hash, so that chains are long and equal hashes common.
ptrc::store::Key::Key(Layer key_layer, const void *data, size_t size)
    : layer(key_layer),
      bytes(static_cast<const std::byte *>(data), size),
      hash(*static_cast<const uint64 *>(data) % 509) {}

namespace ptrc::store {
namespace {

constexpr size_t kB = 1024;
constexpr size_t pool_size = 1024 * kB;
constexpr TimestampTz now = 1;

void start_afresh() {
  alignas(Pool) static std::array<std::byte, pool_size> memory;
  pool = new (memory.data()) Pool(pool_size, nullptr);
}

Key key_of(const uint64 &name) { return {Layer::subresult, &name, sizeof(name)}; }

std::byte byte_of(uint64 name, size_t offset) { return static_cast<std::byte>(name * 31 + offset); }

bool put(uint64 name, size_t size, Microseconds cost = 1000, uint32 sightings = 1) {
  Contents header{};
  header.created = now;
  header.cost = cost;
  header.key_size = sizeof(name);
  header.payload_size = size;
  header.layer = Layer::subresult;
  Descriptor *entry = pool->locked([&] {
    return make_room({header.size(), cost, sightings}, now);
  });
  if (entry == nullptr) return false;

  *entry->contents = header;
  auto *start = reinterpret_cast<std::byte *>(entry->contents);
  memcpy(start + header.key_at(), &name, sizeof(name));
  for (size_t offset = 0; offset < size; offset++)
    start[header.payload_at() + offset] = byte_of(name, offset);
  entry->hash = key_of(name).hash;
  entry->expires = DT_NOEND;
  pool->locked([&] {
    if (Descriptor *old = pool->indexed(key_of(name))) supersede(*old);
    pool->list(*entry, sightings > 1 ? Queue::proven : Queue::probation);
  });
  pool->unpin(*entry);
  return true;
}

void check_payload(const Descriptor &entry, uint64 name) {
  const Bytes payload = entry.contents->payload();
  CHECK(reinterpret_cast<uintptr_t>(payload.data()) % 8 == 0);
  for (size_t offset = 0; offset < payload.size(); offset += 7)
    CHECK(payload[offset] == byte_of(name, offset));
}

bool hit(uint64 name) {
  Descriptor *entry = pool->pin(key_of(name));
  if (entry == nullptr) return false;
  check_payload(*entry, name);
  entry->hits++;
  entry->used = now;
  pool->unpin(*entry);
  return true;
}

void retire_all() {
  pool->locked([] {
    for (uint32 number = 1; number <= pool->highest_number(); number++)
      if (pool->at(number).is_listed()) pool->retire(pool->at(number));
  });
}

void check_nothing_leaked() {
  retire_all();
  CHECK(pool->free_bytes() == pool->heap_size());
  CHECK(pool->amount(Layer::subresult).entries == 0 && pool->amount(Layer::subresult).bytes == 0);
  CHECK(put(0, pool->heap_size() - kB));
}

void a_flood_of_better_one_offs_spares_the_hot_set() {
  start_afresh();
  for (uint64 name = 0; name < 75; name++) CHECK(put(name, 10 * kB, 1) && hit(name));
  std::mt19937 random(1);
  for (uint64 name = 1000; name < 6000; name++) CHECK(put(name, random() % (40 * kB), 1000000));
  for (uint64 name = 0; name < 75; name++) CHECK(hit(name));
  check_nothing_leaked();
}

void a_pool_of_proven_entries_stays_open_to_first_timers() {
  start_afresh();
  for (const size_t size : {10 * kB, size_t{8}})
    for (uint64 name = 0; name < 3000; name++) CHECK(put(name, size) && hit(name));
  check_nothing_leaked();
}

void worth_is_time_saved_per_byte() {
  start_afresh();
  for (uint64 name = 0; name < 80; name++)
    CHECK(put(name, 10 * kB, name % 2 == 0 ? 1000000 : 10) && hit(name));
  CHECK(!put(100, 300 * kB, 1000000));  // a first-timer
  CHECK(!put(100, 300 * kB, 10, 2));    // proven, but worth less
  for (uint64 name = 0; name < 80; name++) CHECK(hit(name));
  CHECK(put(100, 300 * kB, 1000000, 2));
  for (uint64 name = 0; name < 80; name += 2) CHECK(hit(name));
  check_nothing_leaked();
}

void scattered_free_space_is_joined() {
  start_afresh();
  for (uint64 name = 0; name < 180; name++) CHECK(put(name, 5 * kB));
  for (uint64 name = 0; name < 180; name += 2) CHECK(hit(name));
  CHECK(put(1000, 400 * kB) && hit(1000));
  for (uint64 name = 0; name < 180; name += 2) CHECK(hit(name));
  check_nothing_leaked();
}

void a_pinned_entry_neither_moves_nor_goes() {
  start_afresh();
  CHECK(put(1, 400 * kB) && put(2, 100 * kB));
  Descriptor *pinned = pool->pin(key_of(2));
  const Contents *place = pinned->contents;
  const uint32 number = pinned - &pool->at(1) + 1;
  retire_all();
  CHECK(!hit(2) && pool->pin(number) == nullptr && pool->pin_again(number) == pinned);
  pool->unpin(*pinned);
  CHECK(!put(3, 600 * kB, 1000, 2));  // it would fit but for the pin in the middle
  for (uint64 name = 10; name < 500; name++) CHECK(put(name, 30 * kB));
  CHECK(pinned->contents == place);
  check_payload(*pinned, 2);
  pool->unpin(*pinned);
  CHECK(pool->pin_again(number) == nullptr);
  check_nothing_leaked();
}

void *churn(void *seed) {
  std::mt19937 random(*static_cast<int *>(seed));
  int hits = 0;
  for (int step = 0; step < 40000; step++) {
    const uint64 name = random() % (step % 2 == 0 ? 40 : 3000);
    if (hit(name))
      hits++;
    else
      put(name, random() % (size_t{1} << (random() % 18)), random() % 10000, 1 + random() % 2);
    if (random() % 5000 == 0) retire_all();
  }
  CHECK(hits > 5000);
  return nullptr;
}

void readers_never_see_a_wrong_payload() {
  start_afresh();
  std::array seeds{1, 2, 3, 4};
  std::vector<pthread_t> threads;
  for (int &seed : seeds)
    CHECK(pthread_create(&threads.emplace_back(), nullptr, churn, &seed) == 0);
  for (const pthread_t thread : threads) pthread_join(thread, nullptr);
  check_nothing_leaked();
}

}  // namespace
}  // namespace ptrc::store

int main() {
  using namespace ptrc::store;
  a_flood_of_better_one_offs_spares_the_hot_set();
  a_pool_of_proven_entries_stays_open_to_first_timers();
  worth_is_time_saved_per_byte();
  scattered_free_space_is_joined();
  a_pinned_entry_neither_moves_nor_goes();
  readers_never_see_a_wrong_payload();
}
