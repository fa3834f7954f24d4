#include "reuse/partition/scale.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/pg_opfamily.h"
#include "utils/date.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

// The catalog gives datetime_ops this OID in every major, but no symbol.
constexpr Oid kDatetimeFamily = 434;

constexpr Range kTameDays = {-700'000, 2'900'000};  // from the first century to the hundredth
constexpr Range kTameTimes = {kTameDays.low * USECS_PER_DAY, kTameDays.high *USECS_PER_DAY};
constexpr Range kFiniteDays = {DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE,
                               DATE_END_JULIAN - POSTGRES_EPOCH_JDATE - 1};
constexpr Range kFiniteTimes = {MIN_TIMESTAMP, END_TIMESTAMP - 1};

template <typename Integer>
constexpr Scale integer_scale(Oid type) {
  constexpr Range all = {std::numeric_limits<Integer>::min(), std::numeric_limits<Integer>::max()};
  return {type, sizeof(Integer), INTEGER_BTREE_FAM_OID, all, {all.low + 2, all.high - 2}};
}

constexpr std::array kScales = {
    Scale{DATEOID, sizeof(DateADT), kDatetimeFamily, kFiniteDays, kTameDays},
    Scale{TIMESTAMPTZOID, sizeof(TimestampTz), kDatetimeFamily, kFiniteTimes, kTameTimes},
    Scale{TIMESTAMPOID, sizeof(Timestamp), kDatetimeFamily, kFiniteTimes, kTameTimes},
    integer_scale<int32>(INT4OID),
    integer_scale<int64>(INT8OID),
    integer_scale<int16>(INT2OID),
};

}  // namespace

const Scale *Scale::of(Oid type) {
  const auto *found = std::ranges::find(kScales, type, &Scale::type);
  return found == kScales.end() ? nullptr : found;
}

bool Scale::is_integer() const { return family == INTEGER_BTREE_FAM_OID; }

int64 Scale::value(Datum datum) const {
  if (width == sizeof(int64)) return DatumGetInt64(datum);
  return width == sizeof(int32) ? DatumGetInt32(datum) : DatumGetInt16(datum);
}

Datum Scale::datum(int64 value) const {
  if (width == sizeof(int64)) return Int64GetDatum(value);
  return width == sizeof(int32) ? Int32GetDatum(static_cast<int32>(value))
                                : Int16GetDatum(static_cast<int16>(value));
}

Const *Scale::constant(int64 value) const {
  return makeConst(type, -1, InvalidOid, width, datum(value), false, get_typbyval(type));
}

const char *Scale::print(const ValueSet &values) const {
  Oid output = InvalidOid;
  bool is_varlena = false;
  getTypeOutputInfo(type, &output, &is_varlena);
  const auto text = [&](int64 value) { return OidOutputFunctionCall(output, datum(value)); };

  // As in partition bounds, the upper end is left out.
  StringInfo out = makeStringInfo();
  for (const Range range : values.ranges)
    appendStringInfo(out, "%s[%s, %s)", out->len > 0 ? ", " : "",
                     range.low == kLowest ? "MINVALUE" : text(range.low),
                     range.high == kHighest ? "MAXVALUE" : text(range.high + 1));
  return out->data;
}

bool Scale::is_tame(const ValueSet &values) const {
  const auto inside = [&](int64 value) { return value >= tame.low && value <= tame.high; };
  return !values.has_null && std::ranges::all_of(values.ranges, [&](Range range) {
    return (range.low == kLowest || inside(range.low)) &&
           (range.high == kHighest || inside(range.high));
  });
}

std::optional<int64> first_where(Range range, pg::FunctionRef<bool(int64)> test) {
  if (range.low > range.high || !test(range.high)) return std::nullopt;
  while (range.low < range.high) {
    const uint64 width = static_cast<uint64>(range.high) - static_cast<uint64>(range.low);
    const int64 middle = range.low + static_cast<int64>(width / 2);
    if (test(middle))
      range.high = middle;
    else
      range.low = middle + 1;
  }
  return range.low;
}

bool any_clock_change_near(TimestampTz moment, pg::FunctionRef<bool(int64, int64)> test) {
  constexpr pg_time_t kReach = 2L * SECS_PER_DAY;
  const pg_time_t center = timestamptz_to_time_t(moment);
  for (pg_time_t from = center - kReach;;) {
    long before = 0;
    long after = 0;
    int is_dst = 0;
    pg_time_t change = 0;
    const int found =
        pg_next_dst_boundary(&from, &before, &is_dst, &change, &after, &is_dst, session_timezone);
    if (found < 0) return true;
    if (found == 0 || change > center + kReach) return false;
    if (test(moment - time_t_to_timestamptz(change), (after - before) * USECS_PER_SEC)) return true;
    from = change;
  }
}

}  // namespace ptrc::reuse::partition
