// The column types whose values a ValueSet can hold.
#pragma once

#include "pg/function.h"
#include "reuse/partition/value_set.h"

namespace ptrc::reuse::partition {

struct Scale {
  Oid type;
  int16 width;
  Oid family;    // of its btree operators
  Range finite;  // its valid values, but for the infinities
  Range tame;    // those that no conversion or truncation overflows on

  // Null for any other type, and for domains.
  static const Scale *of(Oid type);

  bool is_integer() const;
  int64 value(Datum datum) const;
  Datum datum(int64 value) const;
  Const *constant(int64 value) const;
  const char *print(const ValueSet &values) const;

  // Whether `values` has no NULL, and each end of its ranges is open or tame.
  bool is_tame(const ValueSet &values) const;
};

// The least value of `range` for which `test` holds. It must hold for all later ones too.
std::optional<int64> first_where(Range range, pg::FunctionRef<bool(int64)> test);

// Whether `test` holds for a change of the session's clocks within two days of `moment`. It is
// given the time since the change and the amount that clocks went forward, both in microseconds.
bool any_clock_change_near(TimestampTz moment, pg::FunctionRef<bool(int64, int64)> test);

}  // namespace ptrc::reuse::partition
