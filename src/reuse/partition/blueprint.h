// What the planner leaves in the Partition Cache node for the executor.
#pragma once

#include "pg/nodes.h"
#include "reuse/partition/scale.h"
#include "reuse/recipe.h"

namespace ptrc::reuse::partition {

// A hash partition holds the values of key number `key` that hash to `remainder`.
struct Residue {
  int32 key = -1;
  int32 modulus = 0;
  int32 remainder = 0;
};

// The partitions whose rows are aggregated and stored together. That is one leaf, unless the
// aggregates cannot be combined and a group may span the leaves of a partition.
struct Unit {
  List *leaves;                       // their OIDs
  List *indexes;                      // for each leaf, one on the slicing axis or InvalidOid
  uint64 pages;                       // the planner's estimate
  std::span<const ValueSet> bounds;   // one for each Axis
  std::span<const Residue> residues;  // one for each level of hash partitioning
  rows::Bytes conditions;  // those on other partition keys that its bounds do not imply, encoded

  List *to_list() const;
  static Unit from_list(const List *list);
  static List *leaves_in(const List *list) { return pg::nth<List>(list, 0); }
  static List *indexes_in(const List *list) { return pg::nth<List>(list, 1); }
};

// A partition key of a type that has a Scale.
struct Axis {
  const Scale *scale;
  const char *identity;  // tells it from the table's other keys
  List *window;          // from as_window()
};

// The GROUP BY item that is a bucket of an axis, if there is one.
struct Slicing {
  int axis = -1;
  int column = 0;  // of the stored rows, from 0
  Expr *function = nullptr;
  const char *attribute = "";  // the axis is a plain column of this name

  explicit operator bool() const { return axis >= 0; }
};

struct Blueprint {
  Recipe recipe;  // for the part of the key that all units share
  const char *table;

  // The stored rows are partial aggregates, which a node above combines. Otherwise they are final,
  // and so no group may span units.
  bool is_partial;
  // Groups keep to their units only if the units' bounds are edges of buckets.
  bool needs_whole_buckets;

  std::span<const Axis> axes;
  Slicing slicing;
  List *units;   // each from Unit::to_list(), to be read only if the unit survives pruning
  double pages;  // of them all

  // Set in the finished plan: the parameter through which gates find the node, or why there are
  // none. Another extension may plan a query without passing it through our planner hook.
  int parameter = -1;
  plan::Refusal refusal{"the plan was not completed for the cache"};

  List *to_list() const;
  static Blueprint from_list(const List *list);
};

}  // namespace ptrc::reuse::partition
