// Splices the per-query nodes into a finished plan, leaving its join order and methods as they are.
//
// One walk goes down the plan, working out how often each node runs, since a cache lowers that for
// everything below it. A subquery may be called from several places, so it is decided only after
// all of them: the planner numbers a subquery before the queries that contain it.
#include "partial/eligibility.h"
#include "partial/jit.h"
#include "partial/one_pass/node.h"
#include "partial/partial.h"
#include "pg/settings.h"
#include "plan/usage.h"
#include "plan/walk.h"

namespace ptrc::partial {
namespace {

using pg::as;
using plan::Layer;
using plan::Refusal;

// As the planner assumes of a column without statistics.
constexpr double kAssumedKeys = 200;

struct Position {
  plan::Runs runs{};
  Bitmapset *gathers = nullptr;  // plan_node_id of each Gather that runs the node in its workers
  Bitmapset *columns = nullptr;  // those that are read from the node
  bool marked = false;           // a merge join may ask it to go back to a mark
};

// An operator that is run again and again, and all that is known of its callers.
struct Operator {
  const char *name = nullptr;
  plan::KeyEstimate key{};
  Bitmapset *parameters = nullptr;  // those that its callers set; none if it is not correlated
  Consumer consumer = Consumer::stops_at_match;
  Position position{};
};

class Placer {
 public:
  Placer(PlannedStmt *statement, Bitmapset *correlation, Refusal refusal)
      : statement_(statement),
        correlation_(correlation),
        refusal_(refusal),
        judge_(statement),
        estimator_(statement, correlation),
        splicer_(statement),
        subqueries_(pg::make_array<std::optional<Operator>>(list_length(statement->subplans))) {}

  void run();

 private:
  void visit(Plan *&plan, Position position);
  void visit_child(Plan *parent, Plan *&child, Position position);
  void visit_inner_side(NestLoop *loop, Position position);
  void note_subqueries(Plan *plan, const Position &position);
  void note_call(Plan *plan, const Position &position, SubPlan *call, double per_run);
  void consider_cache(Plan *&root, const Operator &op);
  bool consider_one_pass(Plan *&scan, const Position &position);
  void consider_one_pass(NestLoop *loop, const Position &position);
  bool place_one_pass(Plan *&scan, const Position &position,
                      pg::FunctionRef<Refusal(one_pass::Design &)> draw);
  Bitmapset *outer_parameters(const Plan *root, const Bitmapset *own) const;
  List *key_of(const Bitmapset *parameters) const;
  Plan *enrol(CustomScan *node, const Position &position);
  void share_budget();

  PlannedStmt *statement_;
  Bitmapset *correlation_;
  Refusal refusal_;  // of the whole statement, when only explain_caching() wants the walk
  plan::PurityJudge judge_;
  plan::KeyEstimator estimator_;
  plan::Splicer splicer_;
  std::span<std::optional<Operator>> subqueries_;

  bool placed_ = false;
  Cost remaining_ = 0;
  Bitmapset *gathers_ = nullptr;  // those with our nodes below them
  Integer *processes_ = makeInteger(1);
};

void Placer::run() {
  visit(statement_->planTree, {.columns = plan::all_columns(statement_->planTree)});
  for (int id = static_cast<int>(subqueries_.size()); id > 0; id--) {
    const std::optional<Operator> &subquery = subqueries_[id - 1];
    if (!subquery) continue;
    if (subquery->parameters != nullptr)
      consider_cache(plan::subplan(statement_, id), *subquery);
    else
      visit(plan::subplan(statement_, id), subquery->position);
  }
  if (!placed_) return;
  share_budget();
  reconsider_jit(statement_, remaining_);
}

void Placer::visit(Plan *&plan, Position position) {
  CHECK_FOR_INTERRUPTS();
  Plan *const node = plan;
  if (statement_->subplans != NIL) note_subqueries(node, position);
  const bool one_pass = consider_one_pass(plan, position);
  if (statement_->jitFlags != 0) {
    const Cost cost = own_cost(statement_, node, position.runs);
    const double runs = position.runs.count;
    remaining_ += one_pass ? one_pass::cost_of(cost, runs, node->plan_rows) : cost * runs;
  }
  plan::each_child(node, [&](Plan *&child) { visit_child(node, child, position); });
}

void Placer::visit_child(Plan *parent, Plan *&child, Position position) {
  const bool inner = child == parent->righttree;
  position.columns = plan::columns_read(parent, child);
  position.marked = IsA(parent, MergeJoin) ? inner : position.marked && IsA(parent, Result);
  if (IsA(parent, Gather) || IsA(parent, GatherMerge)) {
    position.runs.processes = plan::processes_below(parent);
    position.gathers = bms_add_member(bms_copy(position.gathers), parent->plan_node_id);
  }
  if (IsA(parent, NestLoop) && inner) {
    if (as<NestLoop>(parent)->nestParams != NIL)
      return visit_inner_side(as<NestLoop>(parent), position);
    position.runs.count *= parent->lefttree->plan_rows;
  }
  const bool keeps_rows = IsA(parent, Material) || IsA(parent, Hash) || IsA(parent, Sort);
  if (keeps_rows && !bms_overlap(child->extParam, correlation_)) position.runs.count = 1;
  visit(child, position);
  if (IsA(parent, NestLoop) && inner) consider_one_pass(as<NestLoop>(parent), position);
}

void Placer::visit_inner_side(NestLoop *loop, Position position) {
  Plan *join = &loop->join.plan;
  Operator op{.consumer = consumer_of(loop, judge_), .position = position};
  List *ids = NIL;
  List *values = NIL;
  for (auto *parameter : pg::each<NestLoopParam>(loop->nestParams)) {
    ids = lappend_int(ids, parameter->paramno);
    values = lappend(values, parameter->paramval);
    op.parameters = bms_add_member(op.parameters, parameter->paramno);
  }
  op.key = estimator_.estimate(join, position.runs, join->lefttree->plan_rows, ids, values,
                               outer_parameters(join->righttree, op.parameters));
  if (plan::reporting()) {
    const Plan *inner = IsA(join->righttree, Memoize) ? join->righttree->lefttree : join->righttree;
    op.name = psprintf("Nested Loop inner side: %s", plan::describe(statement_, inner));
  }
  consider_cache(join->righttree, op);
}

void Placer::note_subqueries(Plan *plan, const Position &position) {
  for (auto *init_plan : pg::each<SubPlan>(plan->initPlan)) note_call(plan, position, init_plan, 1);
  plan::each_expression(plan, [&](Node *expressions) {
    if (plan::is_recheck(plan, expressions)) return;
    pg::each_node(expressions, [&](Node *node) {
      if (!IsA(node, SubPlan)) return;
      auto *call = as<SubPlan>(node);
      note_call(plan, position, call,
                plan::evaluations(statement_, plan, expressions, call, position.runs));
    });
  });
}

void Placer::note_call(Plan *plan, const Position &position, SubPlan *call, double per_run) {
  const Plan *root = plan::subplan(statement_, call->plan_id);
  if (root == nullptr) return;
  std::optional<Operator> &subquery = subqueries_[call->plan_id - 1];
  if (!subquery) subquery = Operator{.name = call->plan_name, .position = position};
  Position &shared = subquery->position;
  shared.gathers = bms_union(shared.gathers, position.gathers);
  shared.columns = call->subLinkType == EXISTS_SUBLINK ? nullptr : plan::all_columns(root);
  shared.marked = false;
  if (call->parParam == NIL) {
    if (!bms_overlap(root->extParam, correlation_)) shared.runs.count = 1;
    return;
  }

  for (const int id : pg::ints(call->parParam))
    subquery->parameters = bms_add_member(subquery->parameters, id);
  if (consumer_of(call, judge_) == Consumer::reads_all) subquery->consumer = Consumer::reads_all;
  subquery->key.pool(estimator_.estimate(plan, position.runs, per_run, call->parParam, call->args,
                                         outer_parameters(root, subquery->parameters)));
}

// Values from further out go in the key too: emptying the cache whenever they change would thrash.
Bitmapset *Placer::outer_parameters(const Plan *root, const Bitmapset *own) const {
  Bitmapset *outside = bms_int_members(plan::outside_parameters(statement_, root), correlation_);
  return bms_del_members(outside, own);
}

List *Placer::key_of(const Bitmapset *parameters) const {
  List *key = NIL;
  for (const int id : pg::members(parameters))
    key = lappend(key, plan::exec_parameter(statement_, id));
  return key;
}

void Placer::consider_cache(Plan *&root, const Operator &op) {
  const bool memoized = IsA(root, Memoize);
  Refusal refusal = refusal_;
  plan::Purity purity;
  if (!refusal) purity = judge_.of_plan(root);
  if (!refusal) refusal = purity.refusal;
  if (!refusal && memoized) refusal = check_memoize(as<Memoize>(root));
  if (!refusal) refusal = check_hit_rate(op.key);

  Position position = op.position;
  const double keys = op.key.known ? op.key.distinct : std::max(op.key.distinct, kAssumedKeys);
  position.runs.variety = std::min(op.key.calls, keys);
  position.runs.count = refusal && !memoized ? op.key.calls : position.runs.variety;
  if (refusal) {
    plan::report(Layer::partial, op.name, refusal);
    return visit(root, position);
  }

  const std::optional<Forecast> forecast = forecast_of(op.key);
  if (plan::reporting())
    plan::report_cached(
        Layer::partial, op.name,
        forecast ? psprintf("estimated hit rate %d%%", static_cast<int>(forecast->hit_rate()))
                 : "no statistics; the measured hit rate will decide");
  const CachePlan cache{{forecast, op.consumer, purity.reads_settings, purity.reads_clock},
                        key_of(bms_union(op.parameters, outer_parameters(root, op.parameters))),
                        position.columns,
                        processes_};
  if (memoized) root = root->lefttree;
  visit(root, position);
  root = enrol(make_cache_node(splicer_, root, cache), position);
  remaining_ += op.key.calls * cpu_tuple_cost;
}

bool Placer::consider_one_pass(Plan *&scan, const Position &position) {
  if (position.marked || !one_pass::is_candidate(scan, correlation_)) return false;
  return place_one_pass(scan, position, [&](one_pass::Design &design) {
    return design.draw(statement_, scan, position.columns, correlation_, judge_);
  });
}

// The planner takes plans whose costs are within 1% as equally good. So beside a costly subquery it
// may choose any join at all, and once the subquery is cheap, that join is where the time goes.
void Placer::consider_one_pass(NestLoop *loop, const Position &position) {
  if (statement_->subplans == NIL || !one_pass::is_candidate(loop)) return;
  place_one_pass(loop->join.plan.righttree, position, [&](one_pass::Design &design) {
    return design.draw_for_join(statement_, loop, position.columns, judge_);
  });
}

bool Placer::place_one_pass(Plan *&scan, const Position &position,
                            pg::FunctionRef<Refusal(one_pass::Design &)> draw) {
  const char *name =
      plan::reporting() ? psprintf("One-Pass Scan: %s", plan::describe(statement_, scan)) : nullptr;
  Refusal refusal = refusal_;
  if (!refusal && !settings::partial_result_cache_one_pass)
    refusal = {"ptrc.partial_result_cache_one_pass is off"};
  one_pass::Design design{};
  if (!refusal) refusal = draw(design);
  plan::report(Layer::partial, name, refusal);
  if (refusal) return false;
  design.options.expected_scans = position.runs.count;
  scan = enrol(one_pass::make_node(splicer_, scan, design, processes_), position);
  return true;
}

Plan *Placer::enrol(CustomScan *node, const Position &position) {
  placed_ = true;
  gathers_ = bms_add_members(gathers_, position.gathers);
  // Only a parallel-aware node is given the shared memory in which workers report their counts.
  node->scan.plan.parallel_aware = position.gathers != nullptr;
  return &node->scan.plan;
}

void Placer::share_budget() {
  if (gathers_ == nullptr) return;
  plan::each_node(statement_, [&](Plan *plan) {
    if (!bms_is_member(plan->plan_node_id, gathers_)) return;
    if (IsA(plan, GatherMerge)) intVal(processes_) += as<GatherMerge>(plan)->num_workers;
    if (IsA(plan, Gather) && !as<Gather>(plan)->single_copy)
      intVal(processes_) += as<Gather>(plan)->num_workers;
  });
}

}  // namespace

void init() {
  register_cache_node();
  one_pass::register_node();
}

void place(PlannedStmt *statement) {
  const bool explained = plan::reporting();
  if (statement->paramExecTypes == NIL && !explained) return;
  const Refusal refusal = check_statement(statement, explained);
  if (refusal && !explained) return;

  Bitmapset *correlation = plan::correlation_parameters(statement);
  if (correlation != nullptr)
    Placer(statement, correlation, refusal).run();
  else
    plan::report(Layer::partial, "statement",
                 {"it has no correlated subquery or parameterized nested loop"});
}

}  // namespace ptrc::partial
