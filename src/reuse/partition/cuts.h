// The windows of one execution, and the part of each that falls inside a unit's bounds.
#pragma once

#include "reuse/partition/blueprint.h"
#include "reuse/partition/window.h"

namespace ptrc::reuse::partition {

class Cutter {
 public:
  Cutter(std::span<const Axis> axes, ExprContext *context);

  plan::Refusal refusal() const;

  // For each axis, a set that selects the same rows of `unit` as the window does.
  std::span<ValueSet> cut(const Unit &unit) const;

  // Whether another execution would cut differently, because a bound moves with the clock.
  bool is_fleeting(std::span<const ValueSet> cuts) const;

 private:
  struct Point {
    int64 value;
    uint64 hash;
  };

  struct Evaluated {
    Window window;
    std::optional<std::span<Point>> points;  // of a window small enough to hash, once needed
  };

  ValueSet within(const ValueSet &values, const Residue &residue) const;
  std::span<Point> points_of(int axis) const;

  std::span<const Axis> axes_;
  std::span<Evaluated> windows_;
};

}  // namespace ptrc::reuse::partition
