// Sets of the values of a date, timestamp or integer column.
//
// All of those are 64-bit integers in the same order, so windows and partition bounds can be cut
// and compared exactly: `day <= '06-30'` and `day < '07-01'` are the same set.
#pragma once

#include "pg/memory.h"
#include "rows/buffer.h"

namespace ptrc::reuse::partition {

constexpr int64 kLowest = PG_INT64_MIN;
constexpr int64 kHighest = PG_INT64_MAX;

// Includes both ends. An open end is kLowest or kHighest, whatever the column's type.
struct Range {
  int64 low;
  int64 high;

  bool operator==(const Range &) const = default;
  double size() const { return static_cast<double>(high) - static_cast<double>(low) + 1; }
};

// Never changed once made. Operations allocate in the current context.
struct ValueSet {
  std::span<const Range> ranges{};  // ascending, and neither overlapping nor adjacent
  bool has_null = false;

  static ValueSet everything();
  static ValueSet not_null();
  static ValueSet between(int64 low, int64 high);

  // Sorts and merges `ranges` in place, and points into them.
  static ValueSet of(std::span<Range> ranges, bool has_null = false);

  // Points into the bytes that write() appended at `at`, which is 8-aligned, and moves past them.
  static ValueSet read(const char *&at);
  void write(rows::Buffer &out) const;

  bool empty() const { return ranges.empty() && !has_null; }
  bool contains(int64 value) const;
  bool operator==(const ValueSet &other) const;

  // Takes time in proportion to this set and the result, so put the larger set on the right.
  ValueSet operator&(const ValueSet &other) const;
  ValueSet operator|(const ValueSet &other) const;
  ValueSet operator~() const;
  ValueSet operator-(const ValueSet &other) const { return *this & ~other; }
};

}  // namespace ptrc::reuse::partition
