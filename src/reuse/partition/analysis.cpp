#include "reuse/partition/analysis.h"

#include "pg/plans.h"
#include "pg/settings.h"
#include "reuse/aggregate_state.h"
#include "reuse/partition/bucket.h"
#include "reuse/partition/narrowing.h"
#include "reuse/partition/source.h"
#include "reuse/partition/window.h"

namespace ptrc::reuse::partition {
namespace {

using pg::as;

// A guess at the buckets in a partition with an open end.
constexpr double kUsualBuckets = 31;
// With fewer rows in a partition, aggregating them twice costs too little to matter.
constexpr double kManyRows = 10000;

class Analyzer {
 public:
  Analyzer(const Grouping &grouping, Source &source)
      : grouping_(grouping),
        root_(grouping.root),
        clauses_(root_->parse->groupClause),
        source_(source),
        layout_(source.layout()) {}

  Analysis run(const Planning &planning) {
    Blueprint &blueprint = result_.blueprint;
    blueprint.table = get_rel_name(layout_.oid(layout_.top().relation));
    blueprint.axes = source_.axes();

    choose_columns();
    blueprint.is_partial = (grouping_.extra->flags & GROUPING_CAN_PARTIAL_AGG) != 0 &&
                           !pg::any_node(as<Node>(result_.stored->exprs), has_private_state);
    choose_slicing();
    describe();
    choose_units();
    if (const plan::Refusal refusal = inspection().refusal()) return {refusal};
    if (const plan::Refusal refusal = check_group_count()) return {refusal};
    estimate_groups();

    for (const Partition *partition : units_) {
      const Unit unit = unit_of(*partition);
      blueprint.units = lappend(blueprint.units, unit.to_list());
      blueprint.pages += static_cast<double>(unit.pages);
    }
    blueprint.recipe = Recipe::make(planning, plan::Layer::partition, Admission::by_time,
                                    describer_.bytes(), inspection());
    return result_;
  }

 private:
  Inspection &inspection() { return describer_.inspection(); }
  Node *group_item(int position) const { return pg::nth<Node>(result_.stored->exprs, position); }

  void choose_columns() {
    result_.stored = create_empty_pathtarget();
    for (auto *clause : pg::each<SortGroupClause>(clauses_))
      add_column_to_pathtarget(result_.stored,
                               as<Expr>(get_sortgroupclause_expr(clause, root_->processed_tlist)),
                               clause->tleSortGroupRef);
    add_columns_for(as<Node>(grouping_.output->reltarget->exprs));
    add_columns_for(grouping_.extra->havingQual);
  }

  void add_columns_for(Node *node) {
    if (node == nullptr || list_member(result_.stored->exprs, node)) return;
    if (IsA(node, GroupingFunc)) inspection().refuse({"GROUPING()"});
    if (IsA(node, Aggref) || IsA(node, Var) || IsA(node, PlaceHolderVar) ||
        pg::is_json_aggregate(node))
      return add_column_to_pathtarget(result_.stored, as<Expr>(node), 0);
    pg::walk_children(node, [&](Node *child) {
      add_columns_for(child);
      return false;
    });
  }

  // Prefers time to integers, which are more often names than a scale, and then narrow buckets.
  void choose_slicing() {
    std::pair best(true, std::numeric_limits<double>::infinity());
    for (int axis = 0; axis < std::ssize(layout_.keys()); axis++) {
      const Key &key = layout_.keys()[axis];
      if (!IsA(key.expression, Var)) continue;
      for (int column = 0; column < list_length(clauses_); column++) {
        const std::optional<double> width = bucket_width(group_item(column), key.expression);
        if (!width || std::pair(key.scale->is_integer(), *width) >= best) continue;
        best = {key.scale->is_integer(), *width};
        result_.blueprint.slicing = {axis, column,
                                     bucket_function(group_item(column), key.expression),
                                     get_attname(layout_.oid(layout_.top().relation),
                                                 as<Var>(key.expression)->varattno, false)};
      }
    }
    bucket_width_ = best.second;
  }

  void describe() {
    source_.describe(describer_);
    describer_.add_number(result_.blueprint.is_partial ? 1 : 0);
    describer_.add_number(list_length(clauses_));
    for (const auto *clause : pg::each<SortGroupClause>(clauses_))
      describer_.add_number(clause->eqop);
    describer_.add(result_.stored->exprs);
    for (auto *column : pg::each<Node>(result_.stored->exprs)) {
      if (result_.blueprint.is_partial && IsA(column, Aggref)) {
        const Oid state = as<Aggref>(column)->aggtranstype;
        inspection().stored_type(state == INTERNALOID ? BYTEAOID : state);
      } else {
        inspection().stored_type(exprType(column));
      }
    }
  }

  void choose_units() {
    const Partition &top = layout_.top();
    if (top.children.size() == 1)
      add_units(*top.children[0]);
    else if (result_.blueprint.is_partial || keeps_groups_apart(top))
      add_units(top);
    else
      return inspection().refuse(
          {"an aggregate cannot be combined, as with DISTINCT or ORDER BY, and its groups may span "
           "partitions: group by the partition key"});

    List *joined = inspection().relations();
    layout_.each_leaf(layout_.top(), [&](const RelOptInfo *leaf) {
      inspection().refuse(check_leaf(layout_.oid(leaf)));
      if (list_member_oid(joined, layout_.oid(leaf)))
        inspection().refuse({"the partitioned table is joined to itself"});
    });
  }

  void add_units(const Partition &partition) {
    if (partition.children.empty() ||
        !(result_.blueprint.is_partial || keeps_groups_apart(partition))) {
      units_.push_back(&partition);
      return;
    }
    if (!result_.blueprint.is_partial && !groups_by_key(partition))
      result_.blueprint.needs_whole_buckets = true;
    for (const Partition *child : partition.children) add_units(*child);
  }

  // Whether each group of this table's rows can lie in one of its partitions.
  bool keeps_groups_apart(const Partition &partitioned) const {
    const PartitionSchemeData &scheme = *partitioned.relation->part_scheme;
    const Slicing &slicing = result_.blueprint.slicing;
    if (groups_by_key(partitioned)) return true;
    if (!slicing || partitioned.children[0]->key != slicing.axis || scheme.partnatts > 1 ||
        scheme.strategy == PARTITION_STRATEGY_HASH)
      return false;
    // Days of a month grouped by month are better stored together than not at all.
    return partitioned.parent == nullptr ||
           std::ranges::all_of(partitioned.children,
                               [&](const Partition *child) { return buckets_in(*child) > 0.9; });
  }

  bool groups_by_key(const Partition &partitioned) const {
    const PartitionSchemeData &scheme = *partitioned.relation->part_scheme;
    for (int position = 0; position < scheme.partnatts; position++) {
      Node *key = layout_.split_key(partitioned, position);
      bool found = false;
      for (int column = 0; column < list_length(clauses_) && !found; column++)
        found = equal(bare(group_item(column)), key) &&
                exprCollation(group_item(column)) == scheme.partcollation[position] &&
                op_in_opfamily(pg::nth<SortGroupClause>(clauses_, column)->eqop,
                               scheme.partopfamily[position]);
      if (!found) return false;
    }
    return true;
  }

  double buckets_in(const Partition &partition) const {
    double count = 0;
    for (const Range range : Layout::bounds(partition, result_.blueprint.slicing.axis).ranges) {
      if (range.low == kLowest || range.high == kHighest) return kUsualBuckets;
      count += range.size() / bucket_width_;
    }
    return count;
  }

  // The planner expects as many days as there are timestamps, so buckets are counted here.
  void estimate_groups() {
    const Slicing &slicing = result_.blueprint.slicing;
    const double rows = grouping_.input->cheapest_total_path->rows;
    const auto units = static_cast<double>(units_.size());

    List *others = NIL;
    for (int column = 0; column < list_length(clauses_); column++)
      if (!slicing || column != slicing.column) others = lappend(others, group_item(column));
    const double per_bucket = estimate_num_groups(root_, others, rows, nullptr, nullptr);
    const double buckets = slicing ? estimate_buckets(rows) : 1;
    result_.groups = clamp_row_est(std::min(rows, per_bucket * buckets));
    result_.groups_per_unit =
        clamp_row_est(std::min(rows / units, per_bucket * std::max(1.0, buckets / units)));
  }

  double estimate_buckets(double rows) const {
    double buckets = 0;
    for (const Partition *unit : units_) buckets += buckets_in(*unit);
    Node *item = group_item(result_.blueprint.slicing.column);
    return std::clamp(buckets, 1.0,
                      estimate_num_groups(root_, lappend(NIL, item), rows, nullptr, nullptr));
  }

  // Partial aggregates that hardly shrink their input make a miss slow, and a hit no faster. Only
  // a leaf's statistics can tell, and only of plain columns.
  plan::Refusal check_group_count() const {
    if (!result_.blueprint.is_partial || settings::min_execution_time <= 0) return {};
    const RelOptInfo *largest = nullptr;
    layout_.each_leaf(layout_.top(), [&](const RelOptInfo *leaf) {
      if (largest == nullptr || leaf->rows > largest->rows) largest = leaf;
    });
    for (int column = 0; column < list_length(clauses_) && largest->rows >= kManyRows; column++) {
      Var *in_leaf = layout_.in_columns_of(bare(group_item(column)), largest);
      if (in_leaf == nullptr) continue;
      const double groups =
          estimate_num_groups(root_, lappend(NIL, in_leaf), largest->rows, nullptr, nullptr);
      if (groups > largest->rows / 2)
        return {psprintf("too many groups: about %.0f for a partition's %.0f rows", groups,
                         largest->rows)};
    }
    return {};
  }

  Oid index_on_slicing_axis(const RelOptInfo *leaf) const {
    const Slicing &slicing = result_.blueprint.slicing;
    if (!slicing) return InvalidOid;
    const Key &key = layout_.keys()[slicing.axis];
    return index_for_narrowing(leaf, layout_.in_columns_of(key.expression, leaf), *key.scale);
  }

  Unit unit_of(const Partition &partition) const {
    Unit unit{.leaves = NIL,
              .indexes = NIL,
              .pages = 0,
              .bounds = {},
              .residues = {},
              .conditions = source_.conditions_on(partition)};
    layout_.each_leaf(partition, [&](const RelOptInfo *leaf) {
      unit.leaves = lappend_oid(unit.leaves, layout_.oid(leaf));
      unit.indexes = lappend_oid(unit.indexes, index_on_slicing_axis(leaf));
      unit.pages += std::max<uint64>(leaf->pages, 1);
    });
    const auto bounds = pg::make_array<ValueSet>(layout_.keys().size());
    for (int key = 0; key < std::ssize(bounds); key++) bounds[key] = Layout::bounds(partition, key);
    pg::Vector<Residue> residues;
    for (const Partition *at = &partition; at != nullptr; at = at->parent)
      if (at->residue.key >= 0) residues.push_back(at->residue);
    unit.bounds = bounds;
    unit.residues = residues.span();
    return unit;
  }

  const Grouping &grouping_;
  PlannerInfo *root_;
  List *clauses_;
  Source &source_;
  const Layout &layout_;

  Describer describer_;
  double bucket_width_ = 1;
  pg::Vector<const Partition *> units_;
  Analysis result_;
};

}  // namespace

Analysis analyze(const Planning &planning, const Grouping &grouping) {
  const Query *query = grouping.root->parse;
  if (query->groupingSets != NIL) return {{"GROUPING SETS, ROLLUP or CUBE"}};
  if (query->hasTargetSRFs) return {{"a set-returning function in the select list"}};
  Source source(grouping.root);
  if (source.refusal()) return {source.refusal()};
  return Analyzer(grouping, source).run(planning);
}

}  // namespace ptrc::reuse::partition
