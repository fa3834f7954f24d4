#include "reuse/partition/round.h"

#include "pg/settings.h"
#include "reuse/attempt.h"
#include "reuse/partition/turns.h"

namespace ptrc::reuse::partition {

Round::Round(const Blueprint &blueprint, const rows::RowFormat &format, PlanState *node)
    : estate_(node->state),
      expressions_(node->ps_ExprContext),
      by_number_(pg::make_array<UnitEntries *>(list_length(blueprint.units))) {
  shelf_.blueprint = &blueprint;
  shelf_.format = &format;
  shelf_.text = Execution::of(estate_).text();
  shelf_.entry_limit = std::min<size_t>(settings::whole(settings::subresult_cache_max_bytes),
                                        store::largest_payload());
  shelf_.collection_limit = static_cast<size_t>(settings::shared_memory_size) * 1024;
}

void Round::gather_units(const Gates &gates) {
  for (Gate *gate : gates) {
    UnitEntries *&unit = by_number_[gate->unit()];
    if (unit == nullptr) {
      unit = pg::make<UnitEntries>(
          shelf_, Unit::from_list(pg::nth<List>(shelf_.blueprint->units, gate->unit())));
      units_.push_back(unit);
    }
    unit->add(gate);
  }
}

void Round::bypass(const Gates &gates, const char *reason) {
  gather_units(gates);
  for (UnitEntries *unit : units_) unit->bypass(reason);
  settle();
}

void Round::look_up(const Gates &gates, rows::Bytes key_prefix) {
  gather_units(gates);
  shelf_.key.append(key_prefix);
  shelf_.key_prefix = key_prefix.size();
  if (const plan::Refusal refusal = look_up_each())
    for (UnitEntries *unit : units_) unit->bypass(refusal.reason);
  settle();
}

plan::Refusal Round::look_up_each() {
  const Blueprint &blueprint = *shelf_.blueprint;
  const std::span<const Oid> joined = blueprint.recipe.relations;
  pg::Vector<Oid> relations;
  for (const Oid relation : joined) relations.push_back(relation);
  for (UnitEntries *unit : units_)
    for (const Oid leaf : unit->leaves()) relations.push_back(leaf);

  const auto seen =
      pg::make_array<versions::Dependency>(versions::dependency_count(relations.size()));
  const auto verdicts = pg::make_array<plan::Refusal>(relations.size());
  const auto first_refusal = [&](size_t from, size_t count) {
    for (const plan::Refusal refusal : verdicts.subspan(from, count))
      if (refusal) return refusal;
    return plan::Refusal{};
  };
  if (const plan::Refusal refusal = versions::observe_each(
          estate_->es_snapshot, blueprint.recipe.stamp, relations.span(), seen, verdicts))
    return refusal;
  if (const plan::Refusal refusal = first_refusal(0, joined.size())) return refusal;

  shelf_.cutter = pg::make<Cutter>(blueprint.axes, expressions_);
  if (const plan::Refusal refusal = shelf_.cutter->refusal()) return refusal;
  if (const Slicing &slicing = blueprint.slicing)
    shelf_.buckets =
        pg::make<Buckets>(slicing.function, *blueprint.axes[slicing.axis].scale, expressions_);

  const auto common = seen.first(versions::dependency_count(joined.size()));
  size_t next = joined.size();
  for (UnitEntries *unit : units_) {
    CHECK_FOR_INTERRUPTS();
    const size_t count = unit->leaves().size();
    const size_t from = std::exchange(next, next + count);
    if (const plan::Refusal refusal = first_refusal(from, count)) {
      unit->bypass(refusal.reason);
      continue;
    }
    const auto own = pg::make_array<versions::Dependency>(common.size() + count);
    std::ranges::copy(seen.subspan(versions::epoch_count + from, count),
                      std::ranges::copy(common, own.begin()).out);
    unit->look_up(own, servings_);
  }
  return {};
}

void Round::settle() {
  for (const UnitEntries *unit : units_)
    if (unit->verdict().to_scan != Extent::nothing) missing_pages_ += unit->pages();
}

int Round::count(Outcome outcome) const {
  return static_cast<int>(std::ranges::count_if(
      units_, [&](const UnitEntries *unit) { return unit->verdict().outcome == outcome; }));
}

void Round::collect(TupleTableSlot *row) {
  if (UnitEntries *unit = by_number_[unit_of(row)]) unit->collect(row);
}

// It is the whole aggregate that must be slow enough: many quick partitions add up.
void Round::publish(store::Microseconds time) {
  if (is_counted_) return;
  store::Microseconds uncached_time = time;
  for (const UnitEntries *unit : units_) uncached_time += unit->time_saved();
  if (static_cast<double>(uncached_time) >= settings::min_execution_time * 1000)
    for (UnitEntries *unit : units_) {
      CHECK_FOR_INTERRUPTS();
      const double share = static_cast<double>(unit->pages()) /
                           static_cast<double>(std::max<uint64>(missing_pages_, 1));
      unit->publish(std::llround(share * static_cast<double>(time)));
    }
  give_up("faster than ptrc.min_execution_time");
}

void Round::give_up(const char *reason) {
  if (std::exchange(is_counted_, true)) return;
  for (UnitEntries *unit : units_) {
    unit->give_up(reason);
    unit->count();
  }
}

void Round::release() {
  for (UnitEntries *unit : units_) unit->release();
}

}  // namespace ptrc::reuse::partition
