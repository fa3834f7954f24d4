// Counts distinct hashes in one kilobyte (HyperLogLog). Needs no server.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace ptrc::partial {

class DistinctCounter {
 public:
  // The standard error is 3%, so the true count is hardly ever more than this many estimates.
  static constexpr double kMargin = 1.12;

  void add(uint64_t hash) {
    uint8_t &longest = runs_[hash >> (64 - kIndexBits)];
    const auto run = static_cast<uint8_t>(std::countr_zero(hash | kStop) + 1);
    if (run > longest) longest = run;
  }

  double estimate() const {
    double sum = 0;
    int unused = 0;
    for (const uint8_t run : runs_) {
      sum += 1.0 / static_cast<double>(uint64_t{1} << run);
      unused += run == 0;
    }
    const double raw = kBias * kSize * kSize / sum;
    // While many registers are unused, their number is the better witness.
    return raw <= 2.5 * kSize && unused > 0 ? kSize * std::log(double{kSize} / unused) : raw;
  }

  void clear() { runs_.fill(0); }

 private:
  static constexpr int kIndexBits = 10;
  static constexpr int kSize = 1 << kIndexBits;
  static constexpr uint64_t kStop = uint64_t{1} << (64 - kIndexBits);
  static constexpr double kBias = 0.7213 / (1 + 1.079 / kSize);

  std::array<uint8_t, kSize> runs_{};
};

}  // namespace ptrc::partial
