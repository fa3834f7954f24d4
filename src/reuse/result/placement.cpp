// Whether a statement's result may be cached, and putting the node on top of its plan.
#include "pg/portals.h"
#include "pg/queries.h"
#include "pg/settings.h"
#include "plan/walk.h"
#include "reuse/maybe_cache.h"
#include "reuse/partition/cache_node.h"
#include "reuse/query_key.h"
#include "reuse/result/result.h"
#include "reuse/result/saved_plans.h"
#include "reuse/result/statement_hint.h"
#include "reuse/result/tags.h"
#include "store/table_modes.h"

namespace ptrc::reuse::result {
namespace {

using pg::as;
using plan::Layer;
using plan::Refusal;

// They can change the order of rows that the query leaves open, and whoever sets one wants to see
// the plan run.
void append_planner_switches(rows::Buffer &key) {
  key.append_value(
      std::array{enable_seqscan, enable_indexscan, enable_indexonlyscan, enable_bitmapscan,
                 enable_tidscan, enable_sort, enable_incremental_sort, enable_hashagg,
                 enable_nestloop, enable_material, enable_memoize, enable_mergejoin,
                 enable_hashjoin, enable_gathermerge, enable_partitionwise_join,
                 enable_partitionwise_aggregate, enable_parallel_append, enable_parallel_hash});
}

bool is_forced(Oid relation) { return store::table_mode(relation) == store::TableMode::force; }

// Whether the query reads tables, and only those whose mode, or whose view's, is `force`.
class ForcedTables {
 public:
  bool are_all_of(Query *query) { return !has_other(as<Node>(query)) && found_; }

 private:
  bool has_other(Node *node) {
    const auto recurse = [&](Node *child) { return has_other(child); };
    if (!IsA(node, Query)) return pg::walk_children(node, recurse);
    auto *query = as<Query>(node);
    for (auto *entry : pg::each<RangeTblEntry>(query->rtable))
      if (has_other(entry)) return true;
    if (!query->hasSubLinks && query->cteList == NIL) return false;
    return pg::walk_query(query, QTW_IGNORE_RT_SUBQUERIES | QTW_IGNORE_JOINALIASES, recurse);
  }

  bool has_other(RangeTblEntry *entry) {
    const bool is_table = entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_VIEW;
    if (!is_table && entry->rtekind != RTE_SUBQUERY) return false;
    const Oid relation = is_table ? entry->relid : pg::view_of(entry);
    if (OidIsValid(relation) && is_forced(relation)) {
      found_ = true;
      return false;
    }
    check_stack_depth();
    return is_table || has_other(as<Node>(entry->subquery));
  }

  bool found_ = false;
};

Oid index_of(const Plan *plan) {
  switch (nodeTag(plan)) {
    case T_IndexScan:
      return as<IndexScan>(plan)->indexid;
    case T_IndexOnlyScan:
      return as<IndexOnlyScan>(plan)->indexid;
    case T_BitmapIndexScan:
      return as<BitmapIndexScan>(plan)->indexid;
    default:
      return InvalidOid;
  }
}

Refusal check_node(const Plan *plan) {
  if (IsA(plan, ForeignScan)) return {"reads a foreign table"};
  if (IsA(plan, CustomScan) && !plan::is_wrapper(plan) && !partition::is_cache_node(plan))
    return {psprintf("the plan has another extension's node, %s",
                     as<CustomScan>(plan)->methods->CustomName)};
  const Oid index = index_of(plan);
  return OidIsValid(index) ? check_index(index) : Refusal{};
}

// The set of leaves does not tell a table that is read by its own name from one that is also read
// through its parent, and DETACH CONCURRENTLY takes effect without a change to the partition.
void append_parentage(rows::Buffer &key, const PlannedStmt *statement) {
  pg::Vector<std::array<Oid, 2>> links;
  for (auto *link : pg::each<AppendRelInfo>(statement->appendRelations))
    if (OidIsValid(link->parent_reloid))
      links.push_back({link->parent_reloid, rt_fetch(link->child_relid, statement->rtable)->relid});
  std::ranges::sort(links);
  for (const auto link : std::span(links.begin(), std::unique(links.begin(), links.end())))
    key.append_value(link);
}

// PL/pgSQL takes the plan of such a query apart, and expects no node of ours.
bool is_bare_expression(const Query *query) {
  return query->rtable == NIL && !query->hasSubLinks && !query->hasTargetSRFs;
}

bool is_worth_a_node(const Planning &planning, Admission admission) {
  if (!is_bare_expression(planning.query)) return true;
  if (!pg::planning_for_client(planning.text)) return pg::is_text_of_command(planning.text);
  return admission == Admission::always || settings::min_execution_time <= 0;
}

const char *remark_on(Admission admission) {
  if (admission == Admission::always) return "asked for by a hint or a table's mode";
  return settings::min_execution_time > 0 ? "if it runs for ptrc.min_execution_time" : nullptr;
}

}  // namespace

Candidate::Candidate(const Planning &planning) : planning_(planning) {
  Query *query = planning.query;
  if (query->commandType != CMD_SELECT) {
    inspection_.refuse({"the statement modifies data"});
    return;
  }
  const Hint hint = hint_of(query, planning.text);
  if (hint == Hint::no_cache) {
    wanted_ = settings::result_cache_enabled;
    inspection_.refuse({"the query has the hint NO_RESULT_CACHE"});
  } else if (hint == Hint::cache || (store::available() && ForcedTables().are_all_of(query))) {
    wanted_ = true;
    admission_ = Admission::always;
  } else {
    wanted_ = settings::result_cache_enabled;
    if (!wanted_) inspection_.refuse({"ptrc.result_cache_enabled is off"});
  }
  if (wanted_ && !is_worth_a_node(planning, admission_)) {
    wanted_ = false;
    if (plan::reporting()) inspection_.query(query);
    inspection_.refuse({"the query reads no table"});
  }
  if (!wanted_ || admission_ == Admission::always || inspection_.refusal()) return;
  shape_ = shape_of(query, planning.text);
  if (!pg::planning_for_one_run(planning.text, planning.params) || !skips(shape_)) return;
  wanted_ = false;
  inspection_.refuse({kTooCheap});
}

PlannedStmt *Candidate::examine_query() {
  inspection_.refuse(planning_.refusal);
  if (inspection_.refusal()) return nullptr;
  tree_.reserve(2048);
  append_planner_switches(tree_);
  const Refusal unknown = encode_query(tree_, planning_.query);
  if (!unknown && pg::planning_for_client(planning_.text))
    if (PlannedStmt *saved = find_saved_plan(planning_, tree_.bytes(), admission_, &ticket_))
      return saved;
  // The inspection's reasons are the more telling.
  inspection_.query(planning_.query);
  inspection_.refuse(inspection_.refusal());
  inspection_.refuse(unknown);
  return nullptr;
}

void Candidate::examine_plan(PlannedStmt *statement) {
  if (shape_ != 0 && !is_cheap(statement->planTree)) note_worthwhile(shape_);
  if (inspection_.refusal()) return;
  for (auto *entry : pg::each<RangeTblEntry>(statement->rtable)) {
    if (entry->rtekind != RTE_RELATION) continue;
    if (entry->relkind == RELKIND_VIEW || entry->relkind == RELKIND_PARTITIONED_TABLE)
      inspection_.refuse(check_mode(entry->relid));
    else
      inspection_.leaf(entry->relid);
  }
  append_parentage(tree_, statement);
  plan::each_node(statement, [&](Plan *plan) { inspection_.refuse(check_node(plan)); });
  for (auto *column : pg::each<TargetEntry>(statement->planTree->targetlist))
    if (!column->resjunk) inspection_.stored_type(exprType(as<Node>(column->expr)));
}

// What would make the statement bypass if it ran now, such as the transaction's own writes.
Refusal Candidate::check_circumstances() const {
  pg::Vector<Oid> leaves;
  for (const Oid relation : pg::oids(inspection_.relations())) leaves.push_back(relation);
  return versions::observe(
      GetActiveSnapshot(), planning_.stamp, leaves.span(),
      pg::make_array<versions::Dependency>(versions::dependency_count(leaves.size())));
}

void Candidate::place(PlannedStmt *statement) {
  const Refusal refusal = inspection_.refusal();
  if (plan::reporting()) {
    const char *top = plan::describe(statement, plan::unwrap(statement->planTree));
    if (const Refusal now = refusal ? refusal : check_circumstances())
      plan::report(Layer::result, top, now);
    else
      plan::report_cached(Layer::result, top, remark_on(admission_));
  }
  if (!wanted_ || planning_.refusal) return;

  plan::Splicer splicer(statement);
  CustomScan *node = nullptr;
  if (refusal) {
    node = make_bypass(splicer, statement->planTree, Layer::result, refusal);
  } else {
    const Recipe recipe =
        Recipe::make(planning_, Layer::result, admission_, tree_.bytes(), inspection_);
    node = make_maybe_cache(splicer, statement->planTree, recipe, {.without_junk = true});
    Tags{ticket_, is_cheap(statement->planTree) ? shape_ : 0}.attach_to(node);
  }
  statement->planTree = as<Plan>(node);
}

}  // namespace ptrc::reuse::result
