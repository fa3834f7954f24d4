// How long a miss takes, which is what each hit saves.
#pragma once

#include "pg/server.h"

namespace ptrc::partial {

// Runs `work`, and adds the time that it took to `seconds`.
template <typename Work>
auto timed(double &seconds, const Work &work) {
  instr_time start;
  instr_time end;
  INSTR_TIME_SET_CURRENT(start);
  auto result = work();
  INSTR_TIME_SET_CURRENT(end);
  INSTR_TIME_SUBTRACT(end, start);
  seconds += INSTR_TIME_GET_DOUBLE(end);
  return result;
}

// Reading the clock costs about as much as a hit, so only the first misses are all timed. The very
// first ones are often the slowest, and do not stand for the later ones.
class MissStopwatch {
 public:
  void begin_miss() {
    timing_ = misses_ < kInterval || misses_ % kInterval == 0;
    misses_++;
  }

  template <typename Work>
  auto time(const Work &work) {
    if (!timing_) return work();
    return timed(misses_ <= kInterval ? first_seconds_ : sampled_seconds_, work);
  }

  double seconds() const { return first_seconds_ + sampled_seconds_ * kInterval; }

  double seconds_per_miss() const {
    return misses_ == 0 ? 0 : seconds() / static_cast<double>(misses_);
  }

 private:
  static constexpr uint64 kInterval = 64;

  bool timing_ = false;
  uint64 misses_ = 0;
  double first_seconds_ = 0;
  double sampled_seconds_ = 0;
};

}  // namespace ptrc::partial
