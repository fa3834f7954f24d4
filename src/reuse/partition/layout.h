// A partitioned table as the planner has pruned it: its keys, and the bounds of its partitions.
#pragma once

#include "pg/planner.h"
#include "reuse/partition/blueprint.h"

namespace ptrc::reuse::partition {

// A partition key, at any level, that a window may be set on.
struct Key {
  Node *expression;  // in the columns of the top table
  const Scale *scale;
};

// One partition, or the table itself.
struct Partition {
  RelOptInfo *relation;
  const Partition *parent;
  pg::Vector<Partition *> children;  // those that were not pruned; none for a leaf

  // What its own bounds say of the key that its parent is split on, if that is a Key.
  int key = -1;
  ValueSet values = ValueSet::everything();
  Residue residue{};
};

class Layout {
 public:
  Layout(PlannerInfo *root, RelOptInfo *table);

  const Partition &top() const { return *top_; }
  std::span<const Key> keys() const { return keys_.span(); }

  // Whether `condition` reads no columns but those of partition keys, of any type.
  bool reads_only_keys(Node *condition) const;

  // Each in the columns of the top table.
  Node *split_key(const Partition &partitioned, int position) const;
  List *constraint(const Partition &partition) const;

  // Null unless `expression` is a user column of the top table.
  Var *in_columns_of(Node *expression, const RelOptInfo *partition) const;

  // Holds the key's value in every row of `partition`, and perhaps more.
  static ValueSet bounds(const Partition &partition, int key);

  void each_leaf(const Partition &partition, pg::FunctionRef<void(RelOptInfo *)> visit) const;
  Oid oid(const RelOptInfo *relation) const;

 private:
  void split(Partition *partition);
  int note_key(const Partition &partitioned);
  Node *in_top_columns(Node *expression, const RelOptInfo *relation) const;

  PlannerInfo *root_;
  Partition *top_;
  pg::Vector<Key> keys_;
  Bitmapset *key_columns_ = nullptr;
};

}  // namespace ptrc::reuse::partition
