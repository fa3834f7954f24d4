#include "reuse/partition/bucket.h"

#include "pg/nodes.h"
#include "reuse/partition/window.h"

namespace ptrc::reuse::partition {
namespace {

using pg::as;

// One function on the way from the column to the bucket. It never decreases as its input grows.
struct Step {
  Node *input = nullptr;
  double run = 1;          // the microseconds or the integers that give one result
  bool uses_zone = false;  // it reads or makes a local time
};

const Const *constant_at(const List *arguments, int index) {
  const auto *argument = pg::nth<Const>(arguments, index);
  return IsA(argument, Const) && !argument->constisnull ? argument : nullptr;
}

bool is_text(const Const *constant, const char *word) {
  return constant != nullptr && pg_strcasecmp(TextDatumGetCString(constant->constvalue), word) == 0;
}

Step truncation(const List *arguments, bool uses_zone) {
  constexpr double kDay = USECS_PER_DAY;
  constexpr std::array<std::pair<const char *, double>, 8> kUnits = {{{"day", kDay},
                                                                      {"hour", USECS_PER_HOUR},
                                                                      {"week", 7 * kDay},
                                                                      {"month", 30 * kDay},
                                                                      {"minute", USECS_PER_MINUTE},
                                                                      {"quarter", 91 * kDay},
                                                                      {"year", 365 * kDay},
                                                                      {"second", USECS_PER_SEC}}};
  for (const auto &[unit, run] : kUnits)
    if (is_text(constant_at(arguments, 0), unit))
      return {pg::nth<Node>(arguments, 1), run, uses_zone};
  return {};
}

// The limits keep date_bin() from raising an error on any tame value.
Step binning(const List *arguments) {
  const Const *stride = constant_at(arguments, 0);
  const Const *origin = constant_at(arguments, 2);
  if (stride == nullptr || origin == nullptr) return {};
  const Interval *interval = DatumGetIntervalP(stride->constvalue);
  const double run = 1.0 * interval->day * USECS_PER_DAY + static_cast<double>(interval->time);
  const Range tame = Scale::of(TIMESTAMPOID)->tame;
  const Timestamp start = DatumGetTimestamp(origin->constvalue);
  if (interval->month != 0 || interval->day < 0 || interval->time < 0 || run < 1 ||
      run > 366.0 * USECS_PER_DAY || start < tame.low || start > tame.high)
    return {};
  return {pg::nth<Node>(arguments, 1), run};
}

Step division(const List *arguments) {
  const Const *divisor = constant_at(arguments, 1);
  const int64 run =
      divisor == nullptr ? 0 : Scale::of(divisor->consttype)->value(divisor->constvalue);
  if (run <= 0) return {};
  return {pg::nth<Node>(arguments, 0), static_cast<double>(run)};
}

Step step_of(Node *expression) {
  if (!IsA(expression, FuncExpr) && !IsA(expression, OpExpr)) return {};
  const bool is_call = IsA(expression, FuncExpr);
  const List *arguments = is_call ? as<FuncExpr>(expression)->args : as<OpExpr>(expression)->args;
  switch (is_call ? as<FuncExpr>(expression)->funcid : get_opcode(as<OpExpr>(expression)->opno)) {
    case F_DATE_TRUNC_TEXT_TIMESTAMP:
      return truncation(arguments, false);
    case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
      return truncation(arguments, true);
    case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
      return is_text(constant_at(arguments, 2), "UTC") ? truncation(arguments, false) : Step{};
    case F_TIMEZONE_TEXT_TIMESTAMPTZ:
      return is_text(constant_at(arguments, 0), "UTC") ? Step{pg::nth<Node>(arguments, 1)} : Step{};
    case F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP:
    case F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ:
      return binning(arguments);
    case F_DATE_TIMESTAMP:
    case F_TIMESTAMP_DATE:
      return {pg::nth<Node>(arguments, 0), USECS_PER_DAY};
    case F_DATE_TIMESTAMPTZ:
    case F_TIMESTAMPTZ_DATE:
      return {pg::nth<Node>(arguments, 0), USECS_PER_DAY, true};
    case F_INT2DIV:
    case F_INT4DIV:
    case F_INT8DIV:
    case F_INT24DIV:
    case F_INT84DIV:
      return division(arguments);
    default:
      return {};
  }
}

}  // namespace

std::optional<double> bucket_width(Node *expression, Node *column) {
  const Scale *scale = Scale::of(getBaseType(exprType(column)));
  double width = 1;
  bool zoned_above = false;
  for (expression = bare(expression); !equal(expression, column);) {
    const Step step = step_of(expression);
    // starts_at() looks for changes of clocks beside the column's value, so a local time must be
    // read from that value itself, or from a midnight.
    if (step.input == nullptr || (zoned_above && !step.uses_zone)) return std::nullopt;
    zoned_above |= step.uses_zone;
    width = scale->is_integer() ? width * step.run : std::max(width, step.run);
    expression = bare(step.input);
  }
  return scale->type == DATEOID ? std::max(1.0, width / USECS_PER_DAY) : width;
}

Expr *bucket_function(Node *expression, Node *column) {
  Node *function = pg::rewrite(bare(expression), [&](Node *node) -> Node * {
    if (!equal(node, column)) return nullptr;
    CaseTestExpr *placeholder = makeNode(CaseTestExpr);
    placeholder->typeId = getBaseType(exprType(column));
    placeholder->typeMod = -1;
    return as<Node>(placeholder);
  });
  fix_opfuncids(function);
  return as<Expr>(function);
}

Buckets::Buckets(Expr *function, const Scale &column, ExprContext *context)
    : column_(column),
      label_(*Scale::of(exprType(as<Node>(function)))),
      function_(IsA(function, CaseTestExpr) ? nullptr : ExecInitExpr(function, nullptr)),
      context_(context),
      follows_clocks_(
          column.type == TIMESTAMPTZOID &&
          pg::any_node(as<Node>(function), [](Node *node) { return step_of(node).uses_zone; })) {}

int64 Buckets::label(int64 value) const {
  if (function_ == nullptr) return value;
  context_->caseValue_datum = column_.datum(value);
  context_->caseValue_isNull = false;
  bool is_null = false;
  return label_.value(ExecEvalExpr(function_, context_, &is_null));
}

// Where clocks go back, local times come twice, and a bucket may start twice. A change by part of
// an hour also makes hours overlap.
bool Buckets::starts_at(int64 value) const {
  const auto blurs = [](int64 since, int64 forward) {
    return forward % USECS_PER_HOUR != 0 || std::abs(since) < -forward;
  };
  return label(value - 1) < label(value) &&
         !(follows_clocks_ && any_clock_change_near(value, blurs));
}

bool Buckets::are_whole(const ValueSet &values) const {
  if (function_ == nullptr) return true;
  return column_.is_tame({values.ranges}) && std::ranges::all_of(values.ranges, [&](Range range) {
           return (range.low == kLowest || starts_at(range.low)) &&
                  (range.high == kHighest || starts_at(range.high + 1));
         });
}

std::optional<int64> Buckets::first_start(Range range) const {
  if (range.low == kLowest || starts_at(range.low)) return range.low;
  const int64 first = label(range.low);
  const auto start = first_where({range.low, std::min(range.high, column_.tame.high)},
                                 [&](int64 value) { return label(value) > first; });
  return start && starts_at(*start) ? start : std::nullopt;
}

std::optional<int64> Buckets::last_end(Range range) const {
  if (range.high == kHighest || starts_at(range.high + 1)) return range.high;
  const int64 last = label(range.high);
  const auto start = first_where({std::max(range.low, column_.tame.low), range.high},
                                 [&](int64 value) { return label(value) >= last; });
  return start && *start > column_.tame.low && starts_at(*start) ? std::optional(*start - 1)
                                                                 : std::nullopt;
}

ValueSet Buckets::whole_within(const ValueSet &values) const {
  if (function_ == nullptr) return values;
  pg::Vector<Range> whole;
  for (const Range range : values.ranges) {
    CHECK_FOR_INTERRUPTS();
    const std::optional<int64> low = first_start(range);
    const std::optional<int64> high = low ? last_end(range) : std::nullopt;
    if (high && *low <= *high) whole.push_back({*low, *high});
  }
  return {whole.span()};
}

ValueSet Buckets::labels_of(const ValueSet &values) const {
  pg::Vector<Range> labels;
  for (const Range range : values.ranges)
    labels.push_back({range.low == kLowest ? kLowest : label(range.low),
                      range.high == kHighest ? kHighest : label(range.high)});
  return ValueSet::of(labels.span());
}

}  // namespace ptrc::reuse::partition
