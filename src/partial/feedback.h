// What a cache does about its own hit rate. Policy only: it needs no server.
//
// Every cache starts with nothing but misses, so a low rate alone would switch off any cache with
// more keys than the check frequency. Two things let a cold cache survive. A forecast stands in
// for the measured rate until the misses clearly exceed the keys that it promised. And a cache
// that is off goes on counting distinct keys; if they do repeat, that count is its next forecast.
#pragma once

#include <cstdint>
#include <optional>

#include "partial/distinct_counter.h"

namespace ptrc::partial {

using Percent = double;

struct Thresholds {
  Percent low;
  Percent high;
  uint64_t check_frequency;  // 0: never
};

enum class Action : uint8_t { carry_on, disable, evict, spill };

constexpr Action at_check(Percent hit_rate, Thresholds limits) {
  return hit_rate < limits.low ? Action::disable : Action::carry_on;
}

// What a cache does when the statement's memory budget is spent.
constexpr Action when_full(Percent hit_rate, Thresholds limits) {
  if (hit_rate < limits.low) return Action::disable;
  if (hit_rate > limits.high) return Action::spill;
  return Action::evict;
}

struct Forecast {
  double calls;
  double distinct_keys;

  constexpr Percent hit_rate() const {
    return calls <= distinct_keys ? 0 : 100 * (calls - distinct_keys) / calls;
  }
};

class Feedback {
 public:
  Feedback() = default;
  Feedback(Thresholds limits, std::optional<Forecast> forecast)
      : limits_(limits), forecast_(forecast) {}

  uint64_t hits() const { return hits_; }
  uint64_t misses() const { return misses_; }
  uint64_t bypasses() const { return bypasses_; }

  void count_hit() { hits_++; }

  // For a hit on an entry that turned out to be too short.
  void retract_hit() { hits_--; }

  Action count_miss() {
    misses_++;
    if (++unchecked_misses_ != limits_.check_frequency) return Action::carry_on;
    unchecked_misses_ = 0;
    return at_check(hit_rate(), limits_);
  }

  Action full() const { return when_full(hit_rate(), limits_); }

  // Each time it is switched off again the cache waits longer, so it cannot flap.
  void switched_off() {
    keys_.clear();
    watched_ = 0;
    next_look_ = was_off_ ? hits_ + misses_ + bypasses_ : kLookInterval;
    was_off_ = true;
  }

  // Counts a call to a cache that is off. True if it should be on from the next call.
  bool watch(uint64_t key_hash) {
    bypasses_++;
    keys_.add(key_hash);
    return ++watched_ >= next_look_ && keys_repeat();
  }

  // Counts a call to a cache that is off for good.
  void count_bypass() { bypasses_++; }

 private:
  static constexpr double kColdMissesPerKey = 2;
  static constexpr uint64_t kLookInterval = 128;

  Percent hit_rate() const {
    const auto hits = static_cast<double>(hits_ - earlier_hits_);
    const auto misses = static_cast<double>(misses_ - earlier_misses_);
    const Percent measured = Forecast{hits + misses, misses}.hit_rate();
    const bool cold = forecast_ && misses <= kColdMissesPerKey * forecast_->distinct_keys;
    return cold ? std::max(measured, forecast_->hit_rate()) : measured;
  }

  bool keys_repeat() {
    next_look_ = watched_ + std::max(kLookInterval, watched_ / 8);
    const Forecast seen{static_cast<double>(watched_), keys_.estimate() * DistinctCounter::kMargin};
    if (seen.hit_rate() <= limits_.low) return false;
    forecast_ = seen;
    earlier_hits_ = hits_;
    earlier_misses_ = misses_;
    unchecked_misses_ = 0;
    return true;
  }

  uint64_t hits_ = 0;
  uint64_t misses_ = 0;
  uint64_t bypasses_ = 0;
  uint64_t earlier_hits_ = 0;  // from before it was last switched on
  uint64_t earlier_misses_ = 0;
  uint64_t unchecked_misses_ = 0;
  Thresholds limits_{};
  std::optional<Forecast> forecast_;

  bool was_off_ = false;
  uint64_t watched_ = 0;
  uint64_t next_look_ = 0;
  DistinctCounter keys_;
};

}  // namespace ptrc::partial
