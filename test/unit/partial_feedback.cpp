// The feedback policy, driven by made-up streams of keys.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstdio>
#include <cstdlib>
#include <unordered_set>

#include "partial/feedback.h"

#define CHECK(condition) ((condition) ? void() : fail(#condition, __LINE__))

namespace {

using namespace ptrc::partial;

constexpr Thresholds kDefaults = {20, 70, 200};

static_assert(when_full(19.9, kDefaults) == Action::disable);
static_assert(when_full(20, kDefaults) == Action::evict);
static_assert(when_full(70, kDefaults) == Action::evict);
static_assert(when_full(70.1, kDefaults) == Action::spill);

[[noreturn]] void fail(const char *what, int line) {
  fprintf(stderr, "line %d: %s\n", line, what);
  abort();
}

uint64_t hash_of(uint64_t value) { return XXH3_64bits(&value, sizeof(value)); }

struct Outcome {
  uint64_t not_served;
  int times_off;
  bool on;
};

// A cache with room for every key.
template <typename Keys>
Outcome simulate(uint64_t calls, std::optional<Forecast> forecast, const Keys &key_of_call) {
  Feedback feedback(kDefaults, forecast);
  std::unordered_set<uint64_t> entries;
  Outcome outcome{0, 0, true};
  for (uint64_t call = 0; call < calls; call++) {
    const uint64_t key = key_of_call(call);
    if (!outcome.on) {
      outcome.on = feedback.watch(hash_of(key));
    } else if (!entries.insert(key).second) {
      feedback.count_hit();
    } else if (feedback.count_miss() == Action::disable) {
      feedback.switched_off();
      entries.clear();
      outcome.on = false;
      outcome.times_off++;
    }
  }
  CHECK(feedback.hits() + feedback.misses() + feedback.bypasses() == calls);
  outcome.not_served = calls - feedback.hits();
  return outcome;
}

void cold_caches_survive() {
  for (const uint64_t keys : {300, 5'000, 50'000}) {
    const uint64_t calls = keys * 60;
    const auto cycle = [&](uint64_t call) { return call % keys; };
    const Forecast forecast{static_cast<double>(calls), static_cast<double>(keys)};
    CHECK(simulate(calls, forecast, cycle).not_served == keys);
    const Outcome blind = simulate(calls, {}, cycle);
    CHECK(blind.on && blind.times_off == 1 && blind.not_served <= 3 * keys + 500);
  }
}

void useless_caches_stay_off() {
  const Outcome unique = simulate(2'000'000, {}, [](uint64_t call) { return call; });
  CHECK(!unique.on && unique.times_off == 1);
  const Outcome rare = simulate(2'000'000, {}, [](uint64_t call) { return call * 9 / 10; });
  CHECK(!rare.on && rare.times_off == 1);
}

void hostile_keys_cannot_make_it_flap() {
  const auto bursts = [](uint64_t call) { return call / 1000 % 4 == 3 ? 0 : call; };
  CHECK(simulate(2'000'000, {}, bursts).times_off <= 20);
}

void distinct_keys_are_counted_within_the_margin() {
  DistinctCounter counter;
  for (uint64_t count = 1; count <= 1'000'000; count++) {
    counter.add(hash_of(count));
    if (count < 100 || !std::has_single_bit(count)) continue;
    const double ratio = counter.estimate() / static_cast<double>(count);
    CHECK(ratio * DistinctCounter::kMargin > 1 && ratio < DistinctCounter::kMargin);
  }
}

}  // namespace

int main() {
  cold_caches_survive();
  useless_caches_stay_off();
  hostile_keys_cannot_make_it_flap();
  distinct_keys_are_counted_within_the_margin();
}
