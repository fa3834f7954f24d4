#include "reuse/partition/value_set.h"

namespace ptrc::reuse::partition {
namespace {

constexpr std::array kAllValues = {Range{kLowest, kHighest}};

// The first of `ranges` that does not end below `value`.
auto first_reaching(std::span<const Range> ranges, int64 value) {
  return std::partition_point(ranges.begin(), ranges.end(),
                              [&](const Range &range) { return range.high < value; });
}

}  // namespace

ValueSet ValueSet::everything() { return {kAllValues, true}; }

ValueSet ValueSet::not_null() { return {kAllValues, false}; }

ValueSet ValueSet::between(int64 low, int64 high) {
  if (low > high) return {};
  return {{pg::make<Range>(low, high), 1}};
}

ValueSet ValueSet::of(std::span<Range> ranges, bool has_null) {
  std::sort(ranges.begin(), ranges.end(), [](Range a, Range b) { return a.low < b.low; });
  size_t count = 0;
  for (const Range range : ranges) {
    Range *last = count == 0 ? nullptr : &ranges[count - 1];
    if (last != nullptr && (last->high == kHighest || range.low <= last->high + 1))
      last->high = std::max(last->high, range.high);
    else
      ranges[count++] = range;
  }
  return {ranges.first(count), has_null};
}

ValueSet ValueSet::read(const char *&at) {
  const auto header = rows::load<uint64>(at);
  const std::span ranges(reinterpret_cast<const Range *>(at + sizeof(header)), header / 2);
  at += sizeof(header) + ranges.size_bytes();
  return {ranges, header % 2 != 0};
}

void ValueSet::write(rows::Buffer &out) const {
  out.append_value<uint64>(ranges.size() * 2 + (has_null ? 1 : 0));
  for (const Range range : ranges) out.append_value(range);
}

bool ValueSet::contains(int64 value) const {
  const auto range = first_reaching(ranges, value);
  return range != ranges.end() && range->low <= value;
}

bool ValueSet::operator==(const ValueSet &other) const {
  return has_null == other.has_null && std::ranges::equal(ranges, other.ranges);
}

ValueSet ValueSet::operator&(const ValueSet &other) const {
  const bool both_null = has_null && other.has_null;
  if (ranges.size() == 1) {
    const auto around = first_reaching(other.ranges, ranges[0].high);
    if (around != other.ranges.end() && around->low <= ranges[0].low) return {ranges, both_null};
  }
  pg::Vector<Range> common;
  for (const Range mine : ranges)
    for (auto theirs = first_reaching(other.ranges, mine.low);
         theirs != other.ranges.end() && theirs->low <= mine.high; ++theirs)
      common.push_back({std::max(mine.low, theirs->low), std::min(mine.high, theirs->high)});
  return {common.span(), both_null};
}

ValueSet ValueSet::operator|(const ValueSet &other) const {
  const auto all = pg::make_array<Range>(ranges.size() + other.ranges.size());
  std::ranges::copy(other.ranges, std::ranges::copy(ranges, all.begin()).out);
  return of(all, has_null || other.has_null);
}

ValueSet ValueSet::operator~() const {
  const auto gaps = pg::make_array<Range>(ranges.size() + 1);
  size_t count = 0;
  int64 next = kLowest;
  for (const Range range : ranges) {
    if (range.low > next) gaps[count++] = {next, range.low - 1};
    if (range.high == kHighest) return {gaps.first(count), !has_null};
    next = range.high + 1;
  }
  gaps[count++] = {next, kHighest};
  return {gaps.first(count), !has_null};
}

}  // namespace ptrc::reuse::partition
