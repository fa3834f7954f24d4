#include "reuse/partition/cuts.h"

#include "pg/planner.h"

namespace ptrc::reuse::partition {
namespace {

constexpr uint64 kMostHashedValues = 1024;

bool is_few(const ValueSet &values, const Scale &scale) {
  if (!scale.is_tame({values.ranges})) return false;
  uint64 count = 0;
  for (const Range range : values.ranges) {
    const uint64 width = static_cast<uint64>(range.high) - static_cast<uint64>(range.low);
    if (range.low == kLowest || range.high == kHighest || width >= kMostHashedValues - count)
      return false;
    count += width + 1;
  }
  return true;
}

}  // namespace

Cutter::Cutter(std::span<const Axis> axes, ExprContext *context)
    : axes_(axes), windows_(pg::make_array<Evaluated>(axes.size())) {
  for (size_t i = 0; i < axes.size(); i++)
    windows_[i] = {evaluate_window(axes[i].window, *axes[i].scale, context), std::nullopt};
}

plan::Refusal Cutter::refusal() const {
  for (const Evaluated &evaluated : windows_)
    if (evaluated.window.refusal) return evaluated.window.refusal;
  return {};
}

std::span<ValueSet> Cutter::cut(const Unit &unit) const {
  const auto cuts = pg::make_array<ValueSet>(axes_.size());
  for (size_t i = 0; i < cuts.size(); i++) cuts[i] = unit.bounds[i] & windows_[i].window.values;
  for (const Residue &residue : unit.residues)
    cuts[residue.key] = within(cuts[residue.key], residue);
  return cuts;
}

// With `tenant IN (1, 2, 3)`, a hash partition's key names only the tenants that it can hold.
ValueSet Cutter::within(const ValueSet &values, const Residue &residue) const {
  const std::span<Point> points = points_of(residue.key);
  if (points.empty()) return values;
  pg::Vector<Range> held;
  for (const Point point : points)
    if (std::cmp_equal(point.hash % residue.modulus, residue.remainder) &&
        values.contains(point.value))
      held.push_back({point.value, point.value});
  return ValueSet::of(held.span(), values.has_null);
}

std::span<Cutter::Point> Cutter::points_of(int axis) const {
  Evaluated &evaluated = windows_[axis];
  if (evaluated.points) return *evaluated.points;
  const Scale &scale = *axes_[axis].scale;
  pg::Vector<Point> points;
  if (is_few(evaluated.window.values, scale)) {
    FmgrInfo *function = &lookup_type_cache(scale.type, TYPECACHE_HASH_EXTENDED_PROC_FINFO)
                              ->hash_extended_proc_finfo;
    Oid collation = InvalidOid;
    bool is_null = false;
    for (const Range range : evaluated.window.values.ranges)
      for (int64 value = range.low; value <= range.high; value++) {
        Datum datum = scale.datum(value);
        points.push_back(
            {value, compute_partition_hash_value(1, function, &collation, &datum, &is_null)});
      }
  }
  return evaluated.points.emplace(points.span());
}

bool Cutter::is_fleeting(std::span<const ValueSet> cuts) const {
  for (size_t i = 0; i < cuts.size(); i++)
    if (!(windows_[i].window.fleeting & cuts[i]).empty()) return true;
  return false;
}

}  // namespace ptrc::reuse::partition
