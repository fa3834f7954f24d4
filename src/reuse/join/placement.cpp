#include "reuse/join/placement.h"

#include "pg/planner.h"
#include "pg/settings.h"
#include "plan/infallible.h"
#include "plan/purity.h"
#include "plan/walk.h"

namespace ptrc::reuse::join {
namespace {

using pg::as;
using plan::Refusal;

// What a row takes in a table beyond its values.
constexpr double row_overhead = 17;

bool has_subquery(List *expressions) {
  return pg::any_node(as<Node>(expressions), [](Node *node) { return IsA(node, SubPlan); });
}

bool cannot_fail(List *expressions) { return plan::is_infallible(as<Node>(expressions), nullptr); }

// A table of the outer input makes the join try its pairs of rows in another order.
Refusal check_reordering(PlannedStmt *statement, HashJoin *join, const Position &position) {
  const Plan &plan = join->join.plan;
  if (position.rescanned) return {"the join runs more than once"};
  if (position.reading == Reading::some || position.order_shows)
    return {"the order of the join's rows could show in the result"};

  const bool stops_early = join->join.inner_unique ||
                           role_of(&join->join, Side::outer).matches_once ||
                           role_of(&join->join, Side::inner).matches_once;
  if (stops_early && !cannot_fail(join->join.joinqual))
    return {"the join filter could fail on rows that the join now skips"};
  for (List *expressions :
       {join->join.joinqual, plan.qual, get_tlist_exprs(plan.targetlist, true)}) {
    if (cannot_fail(expressions)) continue;
    if (position.reading != Reading::all)
      return {"the join's expressions could fail on rows that the query does not read"};
    if (const Refusal impure =
            plan::PurityJudge(statement).of_expression(as<Node>(expressions)).refusal)
      return impure;
  }
  return {};
}

Refusal check_keys(const HashJoin *join) {
  for (const Oid op : pg::oids(join->hashoperators))
    if (!op_strict(op) || !OidIsValid(hash_function(op, Side::outer)))
      return {"a join operator is not strict"};
  if (has_subquery(join->hashclauses)) return {"a join key contains a subquery"};
  return {};
}

// How the table is hashed, in terms of the stored columns.
List *describe_keys(const HashJoin *join, Side side, std::span<const AttrNumber> columns) {
  List *description =
      as<List>(pg::rewrite(as<Node>(keys_of(join, side)), [&](Node *node) -> Node * {
        if (!IsA(node, Var)) return nullptr;
        Var *var = pg::copy(as<Var>(node));
        const auto stored = std::find(columns.begin(), columns.end(), var->varattno);
        var->varattno = static_cast<AttrNumber>(stored - columns.begin() + 1);
        return as<Node>(var);
      }));
  for (int i = 0; i < list_length(join->hashoperators); i++)
    for (const Oid id : {hash_function(list_nth_oid(join->hashoperators, i), side),
                         list_nth_oid(join->hashcollations, i)})
      description = lappend(description, makeConst(OIDOID, -1, InvalidOid, sizeof(Oid),
                                                   ObjectIdGetDatum(id), false, true));
  return description;
}

int planned_workers(const Plan *gather) {
  return IsA(gather, Gather) ? as<Gather>(gather)->num_workers
                             : as<GatherMerge>(gather)->num_workers;
}

// What the planner charges for fetching pages through an index. It does not expect workers to help
// with that.
Cost page_cost(const Plan *scan) {
  const bool unfiltered_index = IsA(scan, IndexScan) && scan->qual == NIL;
  if (!IsA(scan, BitmapHeapScan) && !unfiltered_index) return 0;
  const double rows = unfiltered_index ? scan->plan_rows : scan->lefttree->plan_rows;
  QualCost filter;
  cost_qual_eval(&filter, scan->qual, nullptr);
  return std::max(0.0, scan->total_cost - rows * (2 * cpu_tuple_cost + filter.per_tuple));
}

// Whether the work left after a hit would have made the planner choose a parallel plan.
bool needs_workers(const HashJoin *join, Side side, const Plan *gather) {
  if (gather == nullptr || (IsA(gather, Gather) && as<Gather>(gather)->single_copy)) return true;
  const Plan *table = input_of(join, side);
  const Plan *probe = plan::unwrap(input_of(join, opposite(side)));
  if (probe->qual != NIL && has_subquery(probe->qual)) return true;
  const Cost hashing = table->plan_rows * cpu_operator_cost * list_length(join->hashclauses);
  const Cost remaining =
      gather->lefttree->total_cost - table->total_cost - 2 * hashing - page_cost(probe);
  return parallel_setup_cost == 0 || remaining * planned_workers(gather) > 2 * parallel_setup_cost;
}

class Chooser {
 public:
  Chooser(PlannedStmt *statement, SubplanRecipes &recipes, HashJoin *join, const Position &position)
      : statement_(statement), recipes_(recipes), join_(join), position_(position) {}

  Refusal consider(Side side, Candidate &candidate) const {
    Plan *input = input_of(join_, side);
    if (const Refusal cheap = check_cost(input)) return cheap;
    if (const Refusal keys = check_keys(join_)) return keys;
    if (side == Side::outer)
      if (const Refusal order = check_reordering(statement_, join_, position_)) return order;

    const std::span<const AttrNumber> columns = columns_read(join_, side);
    const SubplanRecipe found =
        recipes_.of(plan::Layer::join, input,
                    {.columns = columns, .extra = describe_keys(join_, side, columns)});
    if (found.refusal) return found.refusal;
    if (found.recipe.inputs != NIL) return {"it depends on a value from the query around it"};

    const double shares = found.partial ? planned_workers(position_.gather) + 1 : 1;
    const double bytes = input->plan_rows * shares * (input->plan_width + row_overhead);
    if (const Refusal large = check_size(bytes)) return large;

    const bool one_process = is_indivisible(side, found.partial);
    if (one_process && join_->join.plan.plan_rows * 2 > input->plan_rows)
      return {"one process would have to return all the rows of a parallel join"};

    candidate = {.side = side,
                 .recipe = found.recipe,
                 .columns = columns,
                 .estimated_kb = static_cast<int>(std::min<double>(bytes / 1024, PG_INT32_MAX)),
                 .in_shares = found.partial,
                 .one_process = one_process,
                 .needs_workers = needs_workers(join_, side, position_.gather)};
    return {};
  }

 private:
  // The processes must return each row once between them. They do if each probes with a share of
  // the other input, and none needs to know what the others matched.
  bool is_indivisible(Side side, bool in_shares) const {
    const bool both_in_shares = join_->join.plan.parallel_aware;
    if (both_in_shares) return needs_marks(&join_->join, side);
    return side == Side::outer && in_shares;
  }

  PlannedStmt *statement_;
  SubplanRecipes &recipes_;
  HashJoin *join_;
  const Position &position_;
};

// The outer input has more rows, so its table saves more, unless the inner is far harder to get.
std::array<Side, 2> by_preference(const HashJoin *join) {
  if (input_of(join, Side::inner)->total_cost > 4 * input_of(join, Side::outer)->total_cost)
    return {Side::inner, Side::outer};
  return {Side::outer, Side::inner};
}

}  // namespace

std::span<const Candidate> choose_inputs(PlannedStmt *statement, SubplanRecipes &recipes,
                                         HashJoin *join, const Position &position) {
  const Chooser chooser(statement, recipes, join, position);
  pg::Vector<Candidate> candidates;
  for (const Side side : by_preference(join)) {
    Candidate candidate{};
    const Refusal refusal = chooser.consider(side, candidate);
    if (!refusal) candidates.push_back(candidate);
    if (plan::reporting())
      plan::report(plan::Layer::join,
                   psprintf("Hash Join, %s input (%s)", name_of(side),
                            plan::describe(statement, plan::unwrap(input_of(join, side)))),
                   refusal);
  }
  return candidates.span();
}

}  // namespace ptrc::reuse::join
