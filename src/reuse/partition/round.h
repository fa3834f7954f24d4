// One execution's dealings with the pool, for all the units that survived pruning.
#pragma once

#include "reuse/partition/entries.h"

namespace ptrc::reuse::partition {

// Allocates in the context that is current, which must be the query's.
class Round {
 public:
  Round(const Blueprint &blueprint, const rows::RowFormat &format, PlanState *node);

  // Each of these two gives every unit its verdict. `key_prefix` is what the recipe builds.
  void look_up(const Gates &gates, rows::Bytes key_prefix);
  void bypass(const Gates &gates, const char *reason);

  const Verdict &verdict_for(const Gate &gate) const { return by_number_[gate.unit()]->verdict(); }
  std::span<const Serving> servings() const { return servings_.span(); }
  const Scale &label_scale() const { return shelf_.buckets->label_scale(); }
  int count(Outcome outcome) const;

  // Of the units that are to be scanned, wholly or in part.
  uint64 missing_pages() const { return missing_pages_; }

  void collect(TupleTableSlot *row);

  // The first call of either ends the fills and counts the outcomes. `time` is what the plan took.
  void publish(store::Microseconds time);
  void give_up(const char *reason);

  void release();

 private:
  void gather_units(const Gates &gates);
  plan::Refusal look_up_each();
  void settle();

  EState *estate_;
  ExprContext *expressions_;
  Shelf shelf_{};
  std::span<UnitEntries *> by_number_;
  pg::Vector<UnitEntries *> units_;
  pg::Vector<Serving> servings_;
  uint64 missing_pages_ = 0;
  bool is_counted_ = false;
};

}  // namespace ptrc::reuse::partition
