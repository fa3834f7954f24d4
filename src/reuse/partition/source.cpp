#include "reuse/partition/source.h"

#include "plan/fingerprint_expression.h"
#include "reuse/partition/window.h"

namespace ptrc::reuse::partition {
namespace {

using pg::as;

// Every entry depends on all of them, so their number multiplies that of the entries.
constexpr int kMaxJoinedLeaves = 256;

class Encoder final : public plan::ExpressionEncoder {
 public:
  using ExpressionEncoder::ExpressionEncoder;

 private:
  bool intercept(Node *node) override {
    if (IsA(node, PlaceHolderVar)) {
      fields(as<PlaceHolderVar>(node)->phexpr, as<PlaceHolderVar>(node)->phrels);
      return true;
    }
    const bool is_computed = IsA(node, Param) && as<Param>(node)->paramkind != PARAM_EXTERN;
    if (!is_computed && !IsA(node, SubPlan) && !IsA(node, AlternativeSubPlan)) return false;
    refuse("a subquery, or a column of an outer query, below the aggregate");
    return true;
  }
};

RelOptInfo *partitioned_table(const PlannerInfo *root, int index) {
  RelOptInfo *relation = root->simple_rel_array[index];
  return relation != nullptr && relation->reloptkind == RELOPT_BASEREL &&
                 IS_PARTITIONED_REL(relation)
             ? relation
             : nullptr;
}

bool is_fixed(Node *condition) {
  return !contain_mutable_functions(condition) && !pg::any_node(condition, [](Node *node) {
    return IsA(node, Param) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
           IsA(node, PlaceHolderVar);
  });
}

const char *identity_of(Node *key) {
  return IsA(key, Var) ? psprintf("%d", as<Var>(key)->varattno) : nodeToString(key);
}

}  // namespace

void Describer::encode(const void *expression, rows::Buffer &out) {
  Encoder encoder(out);
  encoder.node(expression);
  inspection_.refuse(encoder.refusal());
  inspection_.expression(as<Node>(const_cast<void *>(expression)));
}

void Describer::add(const void *expression) { encode(expression, bytes_); }

rows::Bytes Describer::set_aside(Node *expression) {
  rows::Buffer out;
  encode(expression, out);
  return out.bytes();
}

Oid first_partitioned_table(const PlannerInfo *root) {
  for (int index = 1; index < root->simple_rel_array_size; index++)
    if (partitioned_table(root, index) != nullptr) return root->simple_rte_array[index]->relid;
  return InvalidOid;
}

Source::Source(PlannerInfo *root) : root_(root) {
  find_filters(as<Node>(root->parse->jointree));
  choose_table();
  if (layout_ == nullptr) {
    refusal_ = {
        "the partitioned table is on the nullable side of an outer join, or in EXISTS or IN"};
    return;
  }
  const std::span<const Key> keys = layout_->keys();
  axes_ = pg::make_array<Axis>(keys.size());
  for (size_t i = 0; i < keys.size(); i++)
    axes_[i] = {keys[i].scale, identity_of(keys[i].expression), NIL};
  for (auto *filter : pg::each<Node>(filters_)) take_out(filter);
}

void Source::find_filters(Node *join_tree) {
  check_stack_depth();
  if (IsA(join_tree, RangeTblRef)) {
    preserved_ = bms_add_member(preserved_, as<RangeTblRef>(join_tree)->rtindex);
  } else if (IsA(join_tree, FromExpr)) {
    for (auto *item : pg::each<Node>(as<FromExpr>(join_tree)->fromlist)) find_filters(item);
    filters_ = list_concat(filters_, castNode(List, as<FromExpr>(join_tree)->quals));
  } else {
    const auto *join = castNode(JoinExpr, join_tree);
    const bool is_inner = join->jointype == JOIN_INNER;
    if (is_inner || pg::is_driven_by_outer(join->jointype)) find_filters(join->larg);
    if (is_inner || pg::is_driven_by_inner(join->jointype)) find_filters(join->rarg);
    if (is_inner) filters_ = list_concat(filters_, castNode(List, join->quals));
  }
}

// Of several, the largest is the one worth taking apart.
void Source::choose_table() {
  double most_pages = -1;
  for (const int index : pg::members(preserved_)) {
    RelOptInfo *table = partitioned_table(root_, index);
    if (table == nullptr) continue;
    auto *layout = pg::make<Layout>(root_, table);
    double pages = 0;
    layout->each_leaf(layout->top(), [&](const RelOptInfo *leaf) { pages += leaf->pages; });
    if (pages <= most_pages) continue;
    most_pages = pages;
    layout_ = layout;
  }
}

// The planner carries an equality over to a joined table, whose partitions are then pruned as the
// executor starts. By a cursor's first fetch the value may differ, which only the key would notice.
bool Source::may_prune_others(Node *filter) const {
  if (!IsA(filter, OpExpr) || !contain_mutable_functions(filter) ||
      get_mergejoin_opfamilies(as<OpExpr>(filter)->opno) == NIL)
    return false;
  for (int index = 1; index < root_->simple_rel_array_size; index++) {
    const RelOptInfo *table = partitioned_table(root_, index);
    if (table != nullptr && table != layout_->top().relation) return true;
  }
  return false;
}

void Source::take_out(Node *filter) {
  if (may_prune_others(filter)) return;
  for (size_t i = 0; i < axes_.size(); i++) {
    Node *window = as_window(filter, layout_->keys()[i].expression, *axes_[i].scale);
    if (window == nullptr) continue;
    fix_opfuncids(window);
    axes_[i].window = lappend(axes_[i].window, window);
    taken_out_ = lappend(taken_out_, filter);
    return;
  }
  if (!layout_->reads_only_keys(filter) || !is_fixed(filter)) return;
  key_conditions_.push_back({filter, {}});
  taken_out_ = lappend(taken_out_, filter);
}

void Source::describe(Describer &out) {
  out.add_number(layout_->top().relation->relid);
  describe_tree(as<Node>(root_->parse->jointree), out);
  for (KeyCondition &item : key_conditions_) item.encoded = out.set_aside(item.condition);
  if (list_length(out.inspection().relations()) > kMaxJoinedLeaves)
    out.inspection().refuse(
        {psprintf("the other tables have more than %d partitions", kMaxJoinedLeaves)});
}

void Source::describe_tree(Node *join_tree, Describer &out) const {
  check_stack_depth();
  out.add_number(nodeTag(join_tree));
  if (IsA(join_tree, RangeTblRef))
    return describe_relation(as<RangeTblRef>(join_tree)->rtindex, out);

  Node *conditions = nullptr;
  if (IsA(join_tree, FromExpr)) {
    const auto *from = as<FromExpr>(join_tree);
    out.add_number(list_length(from->fromlist));
    for (auto *item : pg::each<Node>(from->fromlist)) describe_tree(item, out);
    conditions = from->quals;
  } else {
    const auto *join = as<JoinExpr>(join_tree);
    out.add_number(join->jointype);
    describe_tree(join->larg, out);
    describe_tree(join->rarg, out);
    conditions = join->quals;
  }
  out.add(list_difference_ptr(castNode(List, conditions), taken_out_));
}

void Source::describe_relation(Index index, Describer &out) const {
  const RangeTblEntry *entry = rt_fetch(index, root_->parse->rtable);
  out.add_number(index);
  out.add_number(entry->relid);
  if (entry->rtekind != RTE_RELATION && entry->rtekind != RTE_RESULT)
    return out.inspection().refuse({"a join with a subquery, a CTE, a function or VALUES"});
  if (entry->tablesample != nullptr) return out.inspection().refuse({"TABLESAMPLE"});
  out.add(entry->securityQuals);

  // The planner drops a table whose join cannot change the result.
  const RelOptInfo *relation = root_->simple_rel_array[index];
  const bool is_joined = entry->rtekind == RTE_RELATION && relation != nullptr &&
                         relation->reloptkind == RELOPT_BASEREL &&
                         relation != layout_->top().relation;
  List *leaves = is_joined ? leaves_of(relation) : NIL;
  out.add_number(list_length(leaves));
  for (const Oid leaf : pg::oids(leaves)) {
    out.add_number(leaf);
    out.inspection().leaf(leaf);
  }
}

List *Source::leaves_of(const RelOptInfo *relation) const {
  const RangeTblEntry *entry = root_->simple_rte_array[relation->relid];
  if (!entry->inh)
    return entry->relkind == RELKIND_PARTITIONED_TABLE ? NIL : lappend_oid(NIL, entry->relid);
  List *leaves = NIL;
  for (int index = 1; index < root_->simple_rel_array_size; index++) {
    RelOptInfo *child = root_->simple_rel_array[index];
    if (child != nullptr && bms_equal(child->top_parent_relids, relation->relids) &&
        !root_->simple_rte_array[index]->inh && !IS_DUMMY_REL(child))
      leaves = lappend_oid(leaves, root_->simple_rte_array[index]->relid);
  }
  return leaves;
}

rows::Bytes Source::conditions_on(const Partition &partition) const {
  if (key_conditions_.empty()) return {};
  List *constraint = layout_->constraint(partition);
  rows::Buffer out;
  for (const KeyCondition &item : key_conditions_)
    if (!predicate_implied_by(lappend(NIL, item.condition), constraint, false))
      out.append(item.encoded);
  return out.bytes();
}

}  // namespace ptrc::reuse::partition
