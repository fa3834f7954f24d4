// The FROM and WHERE of an aggregate, split into a partitioned table, its window, and the rest.
//
// The key is made from these and not from the plan. So it stays the same when a wider window or
// newer statistics change the scan methods, the join order or the number of workers.
#pragma once

#include "reuse/partition/layout.h"

namespace ptrc::reuse::partition {

// Encodes expressions as they are after the planner's preprocessing, and inspects them too.
class Describer {
 public:
  void add(const void *expression);
  void add_number(int64 number) { bytes_.append_value(number); }

  // Inspects `expression` but returns its encoding, for a key that may not need it.
  rows::Bytes set_aside(Node *expression);

  rows::Bytes bytes() const { return bytes_.bytes(); }
  Inspection &inspection() { return inspection_; }

 private:
  void encode(const void *expression, rows::Buffer &out);

  rows::Buffer bytes_;
  Inspection inspection_;
};

// A partitioned table of this query level that has partitions left after pruning, if there is one.
Oid first_partitioned_table(const PlannerInfo *root);

class Source {
 public:
  // Picks the table. Nothing else may be called if that is refused.
  explicit Source(PlannerInfo *root);
  plan::Refusal refusal() const { return refusal_; }

  const Layout &layout() const { return *layout_; }
  std::span<const Axis> axes() const { return axes_; }

  // Describes all but the window and the conditions that conditions_on() deals with.
  void describe(Describer &out);

  // The encoded conditions on partition keys that are no window, and that the bounds of
  // `partition` do not imply. Call after describe().
  rows::Bytes conditions_on(const Partition &partition) const;

 private:
  struct KeyCondition {
    Node *condition;
    rows::Bytes encoded;
  };

  void find_filters(Node *join_tree);
  void choose_table();
  bool may_prune_others(Node *filter) const;
  void take_out(Node *filter);
  void describe_tree(Node *join_tree, Describer &out) const;
  void describe_relation(Index index, Describer &out) const;
  List *leaves_of(const RelOptInfo *relation) const;

  PlannerInfo *root_;
  plan::Refusal refusal_;

  // Each row of these tables gives its own rows of the join, whatever their other rows are.
  Bitmapset *preserved_ = nullptr;
  List *filters_ = NIL;  // the conditions that every row of the join satisfies
  List *taken_out_ = NIL;

  Layout *layout_ = nullptr;
  std::span<Axis> axes_;
  pg::Vector<KeyCondition> key_conditions_;
};

}  // namespace ptrc::reuse::partition
