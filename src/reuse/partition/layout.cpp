#include "reuse/partition/layout.h"

#include "pg/nodes.h"
#include "reuse/partition/window.h"

#pragma GCC visibility push(default)
extern "C" {
#include "rewrite/rewriteManip.h"
#include "utils/partcache.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

using pg::as;

// Reads the bounds of one partitioned table into those of its partitions that were not pruned.
class BoundReader {
 public:
  BoundReader(const RelOptInfo *table, const Scale &scale, std::span<Partition *> by_index)
      : bounds_(*table->boundinfo),
        single_column_(table->part_scheme->partnatts == 1),
        scale_(scale),
        by_index_(by_index) {}

  void read() {
    if (bounds_.strategy == PARTITION_STRATEGY_RANGE)
      read_ranges();
    else if (bounds_.strategy == PARTITION_STRATEGY_LIST)
      read_lists();
    else
      read_residues();
  }

 private:
  Partition *live(int index) const { return index < 0 ? nullptr : by_index_[index]; }

  // With more columns in the key, the first one can equal the upper bound.
  Range range_below(int bound) const {
    const auto is_value = [&](int at) {
      return bounds_.kind[at][0] == PARTITION_RANGE_DATUM_VALUE;
    };
    const auto value = [&](int at) { return scale_.value(bounds_.datums[at][0]); };
    const int64 low = is_value(bound - 1) ? value(bound - 1) : kLowest;
    if (!is_value(bound)) return {low, kHighest};
    return {low, single_column_ && value(bound) > low ? value(bound) - 1 : value(bound)};
  }

  void read_ranges() {
    Partition *rest = single_column_ ? live(bounds_.default_index) : nullptr;
    pg::Vector<Range> taken;
    for (int bound = 1; bound < bounds_.ndatums; bound++) {
      Partition *partition = live(bounds_.indexes[bound]);
      if (bounds_.indexes[bound] < 0 || (partition == nullptr && rest == nullptr)) continue;
      const Range range = range_below(bound);
      if (partition != nullptr) partition->values = ValueSet::between(range.low, range.high);
      // A partition that ends at kLowest holds nothing.
      if (rest != nullptr && range.high != kLowest) taken.push_back(range);
    }
    if (rest != nullptr) rest->values = ~ValueSet::of(taken.span());
  }

  // A default partition has no list of its own.
  void read_lists() {
    const auto lists = pg::make_array<pg::Vector<Range> *>(by_index_.size());
    Partition *rest = live(bounds_.default_index);
    pg::Vector<Range> taken;
    for (int at = 0; at < bounds_.ndatums; at++) {
      const int64 value = scale_.value(bounds_.datums[at][0]);
      const int index = bounds_.indexes[at];
      if (rest != nullptr) taken.push_back({value, value});
      if (live(index) == nullptr) continue;
      if (lists[index] == nullptr) lists[index] = pg::make<pg::Vector<Range>>();
      lists[index]->push_back({value, value});
    }
    for (int index = 0; index < std::ssize(by_index_); index++)
      if (Partition *partition = live(index))
        partition->values = ValueSet::of(lists[index] ? lists[index]->span() : std::span<Range>(),
                                         index == bounds_.null_index);
    if (rest != nullptr) rest->values = ~ValueSet::of(taken.span(), bounds_.null_index >= 0);
  }

  void read_residues() {
    for (int at = 0; at < bounds_.ndatums; at++) {
      const int32 modulus = DatumGetInt32(bounds_.datums[at][0]);
      const int32 remainder = DatumGetInt32(bounds_.datums[at][1]);
      if (Partition *partition = live(bounds_.indexes[remainder]))
        partition->residue = {partition->key, modulus, remainder};
    }
  }

  const PartitionBoundInfoData &bounds_;
  bool single_column_;
  const Scale &scale_;
  std::span<Partition *> by_index_;
};

// Whether the table is split on its first key column in the usual way for that type.
bool has_usual_operators(const PartitionSchemeData &scheme, const Scale &scale) {
  if (scheme.partopcintype[0] != scale.type) return false;
  if (scheme.strategy != PARTITION_STRATEGY_HASH) return scheme.partopfamily[0] == scale.family;
  return scheme.partnatts == 1 &&
         scheme.partsupfunc[0].fn_oid ==
             lookup_type_cache(scale.type, TYPECACHE_HASH_EXTENDED_PROC)->hash_extended_proc;
}

}  // namespace

Layout::Layout(PlannerInfo *root, RelOptInfo *table)
    : root_(root), top_(pg::make<Partition>(table, nullptr, pg::Vector<Partition *>())) {
  split(top_);
}

void Layout::split(Partition *partition) {
  RelOptInfo *table = partition->relation;
  if (!IS_PARTITIONED_REL(table)) return;
  check_stack_depth();

  const int key = note_key(*partition);
  const auto by_index = pg::make_array<Partition *>(table->nparts);
  for (const int index : pg::members(table->live_parts)) {
    RelOptInfo *relation = table->part_rels[index];
    if (IS_DUMMY_REL(relation)) continue;
    by_index[index] = pg::make<Partition>(relation, partition, pg::Vector<Partition *>(), key);
    partition->children.push_back(by_index[index]);
  }
  if (key >= 0) BoundReader(table, *keys_[key].scale, by_index).read();
  for (Partition *child : partition->children) split(child);
}

int Layout::note_key(const Partition &partitioned) {
  const PartitionSchemeData &scheme = *partitioned.relation->part_scheme;
  for (int position = 0; position < scheme.partnatts; position++)
    pull_varattnos(split_key(partitioned, position), top_->relation->relid, &key_columns_);

  Node *expression = split_key(partitioned, 0);
  const Scale *scale = Scale::of(getBaseType(exprType(expression)));
  if (scale == nullptr || !has_usual_operators(scheme, *scale)) return -1;
  for (size_t known = 0; known < keys_.size(); known++)
    if (equal(keys_[known].expression, expression)) return static_cast<int>(known);
  keys_.push_back({expression, scale});
  return static_cast<int>(keys_.size()) - 1;
}

// A partition may have its columns in another order than its parent.
Node *Layout::in_top_columns(Node *expression, const RelOptInfo *relation) const {
  const Index top = top_->relation->relid;
  return pg::rewrite(expression, [&](Node *node) -> Node * {
    if (!IsA(node, Var)) return nullptr;
    Var *column = pg::copy(as<Var>(node));
    // A key may read the whole row, which is column 0 at every level.
    for (Index at = relation->relid; at != top && column->varattno > 0;
         at = root_->append_rel_array[at]->parent_relid)
      column->varattno = root_->append_rel_array[at]->parent_colnos[column->varattno - 1];
    column->varno = static_cast<int>(top);
    return as<Node>(column);
  });
}

Var *Layout::in_columns_of(Node *expression, const RelOptInfo *partition) const {
  auto *column = as<Var>(expression);
  if (!IsA(column, Var) || column->varattno <= 0) return nullptr;
  if (partition == top_->relation)
    return column->varno == static_cast<int>(partition->relid) ? column : nullptr;
  const AppendRelInfo *link = root_->append_rel_array[partition->relid];
  column = in_columns_of(expression, root_->simple_rel_array[link->parent_relid]);
  return column == nullptr ? nullptr : pg::nth<Var>(link->translated_vars, column->varattno - 1);
}

Node *Layout::split_key(const Partition &partitioned, int position) const {
  const RelOptInfo *table = partitioned.relation;
  return bare(in_top_columns(pg::nth<Node>(table->partexprs[position], 0), table));
}

List *Layout::constraint(const Partition &partition) const {
  Relation relation = table_open(oid(partition.relation), NoLock);
  Node *conditions = as<Node>(RelationGetPartitionQual(relation));
  table_close(relation, NoLock);
  return as<List>(eval_const_expressions(nullptr, in_top_columns(conditions, partition.relation)));
}

bool Layout::reads_only_keys(Node *condition) const {
  const Index top = top_->relation->relid;
  Bitmapset *columns = nullptr;
  pull_varattnos(condition, top, &columns);
  return columns != nullptr && bms_is_subset(columns, key_columns_) &&
         bms_equal(pull_varnos(root_, condition), top_->relation->relids);
}

ValueSet Layout::bounds(const Partition &partition, int key) {
  std::optional<ValueSet> values;
  for (const Partition *at = &partition; at != nullptr; at = at->parent)
    if (at->key == key) values = values ? *values & at->values : at->values;
  return values.value_or(ValueSet::everything());
}

void Layout::each_leaf(const Partition &partition,
                       pg::FunctionRef<void(RelOptInfo *)> visit) const {
  if (!IS_PARTITIONED_REL(partition.relation)) visit(partition.relation);
  for (const Partition *child : partition.children) each_leaf(*child, visit);
}

Oid Layout::oid(const RelOptInfo *relation) const {
  return root_->simple_rte_array[relation->relid]->relid;
}

}  // namespace ptrc::reuse::partition
