#include "plan/fingerprint.h"

#include "pg/node_fields.h"
#include "plan/fingerprint_expression.h"
#include "plan/splice.h"
#include "plan/walk.h"

namespace ptrc::plan {
namespace {

using pg::as;

Plan *skip_repeaters(Plan *plan) {
  while (is_wrapper(plan) || IsA(plan, Material) || IsA(plan, Memoize)) plan = plan->lefttree;
  return plan;
}

List *sorted_set(List *oids) {
  list_sort(oids, list_oid_cmp);
  list_deduplicate_oid(oids);
  return oids;
}

// Where a parameter's value comes from.
enum class Source : uint8 { statement, executor, init_plan };

}  // namespace

// Writes one fingerprint. Executor parameters are numbered as they are met: by the node that sets
// them, while it is being written, or else at their first use, which makes them outside parameters.
class PlanEncoder final : public ExpressionEncoder {
 public:
  PlanEncoder(Fingerprinter &owner, const FingerprintOptions &options, rows::Buffer &out)
      : ExpressionEncoder(out), owner_(owner), options_(options) {}

  Fingerprint encode(Plan *root) {
    root_ = skip_repeaters(root);
    plan(root_);
    expressions(options_.extra);
    if (refusal()) return {.refusal = refusal()};
    result_.bytes = out().bytes();
    result_.relations = sorted_set(result_.relations);
    result_.indexes = sorted_set(result_.indexes);
    return result_;
  }

 private:
  using Number = Fingerprinter::Number;

  void plan(Plan *plan) {
    if (refusal()) return;
    if (plan == nullptr) return node(nullptr);
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    plan = skip_repeaters(plan);
    Plan *const parent = std::exchange(current_, plan);
    fields(static_cast<uint16>(nodeTag(plan)), gathers_ > 0 && plan->parallel_aware);
    if (gathers_ == 0 && plan->parallel_aware) result_.partial = true;

    if (!scan_fields(plan) && !join_fields(plan) && !grouping_fields(plan) && !flow_fields(plan))
      refuse(unsupported(plan));
    target_list(plan);
    expressions(plan->qual);
    current_ = parent;
  }

  void plans(List *children) {
    fields(list_length(children));
    for (auto *child : pg::each<Plan>(children)) plan(child);
  }

  const char *unsupported(const Plan *plan) const {
    switch (nodeTag(plan)) {
      case T_LockRows:
        return "it locks rows";
      case T_ModifyTable:
        return "it modifies a table";
      case T_SampleScan:
        return "it reads a sample";
      case T_ForeignScan:
        return "it reads a foreign table";
      case T_NamedTuplestoreScan:
        return "it reads a transition table";
      case T_TidScan:
      case T_TidRangeScan:
        return "it reads a system column";
      default:
        return psprintf("it contains a %s node", describe(owner_.statement_, plan));
    }
  }

  bool scan_fields(Plan *plan) {
    switch (nodeTag(plan)) {
      case T_SeqScan:
        table(plan);
        return true;
      case T_IndexScan: {
        const auto *n = as<IndexScan>(plan);
        table(plan);
        index(n->indexid);
        fields(n->indexorderdir, n->indexorderbyops);
        expressions(n->indexqualorig);
        expressions(n->indexorderbyorig);
        return true;
      }
      case T_IndexOnlyScan: {
        const auto *n = as<IndexOnlyScan>(plan);
        table(plan);
        index(n->indexid);
        fields(n->indexorderdir);
        expressions(n->indexqual);
        expressions(n->recheckqual);
        expressions(n->indexorderby);
        return true;
      }
      case T_BitmapIndexScan:
        index(as<BitmapIndexScan>(plan)->indexid);
        expressions(as<BitmapIndexScan>(plan)->indexqualorig);
        return true;
      case T_BitmapHeapScan:
        table(plan);
        expressions(as<BitmapHeapScan>(plan)->bitmapqualorig);
        this->plan(plan->lefttree);
        return true;
      case T_BitmapAnd:
        plans(as<BitmapAnd>(plan)->bitmapplans);
        return true;
      case T_BitmapOr:
        plans(as<BitmapOr>(plan)->bitmapplans);
        return true;
      case T_SubqueryScan:
        this->plan(as<SubqueryScan>(plan)->subplan);
        return true;
      case T_FunctionScan:
        fields(as<FunctionScan>(plan)->funcordinality);
        expressions(as<FunctionScan>(plan)->functions);
        return true;
      case T_ValuesScan:
        expressions(as<ValuesScan>(plan)->values_lists);
        return true;
      case T_CteScan:
        subplan_once(as<CteScan>(plan)->ctePlanId);
        return true;
      case T_WorkTableScan: {
        const Number &number = owner_.params_[as<WorkTableScan>(plan)->wtParam];
        if (!is_numbered(number)) refuse("it reads a recursive query's work table");
        fields(number.value);
        return true;
      }
      default:
        return false;
    }
  }

  bool join_fields(Plan *plan) {
    List *set_for_inner = NIL;
    switch (nodeTag(plan)) {
      case T_NestLoop:
        fields(list_length(as<NestLoop>(plan)->nestParams));
        for (const auto *param : pg::each<NestLoopParam>(as<NestLoop>(plan)->nestParams)) {
          expression(param->paramval);
          set_for_inner = lappend_int(set_for_inner, param->paramno);
        }
        break;
      case T_MergeJoin: {
        const auto *n = as<MergeJoin>(plan);
        expressions(n->mergeclauses);
        arrays(list_length(n->mergeclauses), n->mergeFamilies, n->mergeCollations,
               n->mergeNullsFirst);
        pg::varying_fields(n, *this);
        break;
      }
      case T_HashJoin:
        // The hash keys, operators and collations are all taken from these.
        expressions(as<HashJoin>(plan)->hashclauses);
        break;
      default:
        return false;
    }
    const auto *join = as<Join>(plan);
    fields(join->jointype, join->inner_unique);
    expressions(join->joinqual);
    this->plan(plan->lefttree);
    setting(set_for_inner, [&] { this->plan(plan->righttree); });
    return true;
  }

  // The nodes that sort their one input or compare its rows.
  bool grouping_fields(Plan *plan) {
    switch (nodeTag(plan)) {
      case T_IncrementalSort:
        fields(as<IncrementalSort>(plan)->nPresortedCols);
        [[fallthrough]];
      case T_Sort:
        sort_keys(as<Sort>(plan));
        break;
      case T_Group: {
        const auto *n = as<Group>(plan);
        arrays(n->numCols, n->grpColIdx, n->grpOperators, n->grpCollations);
        break;
      }
      case T_Agg: {
        const auto *n = as<Agg>(plan);
        fields(n->aggstrategy, n->aggsplit, n->groupingSets);
        arrays(n->numCols, n->grpColIdx, n->grpOperators, n->grpCollations);
        plans(n->chain);
        break;
      }
      case T_WindowAgg:
        window(as<WindowAgg>(plan));
        break;
      case T_Unique: {
        const auto *n = as<Unique>(plan);
        arrays(n->numCols, n->uniqColIdx, n->uniqOperators, n->uniqCollations);
        break;
      }
      case T_Limit: {
        const auto *n = as<Limit>(plan);
        fields(n->limitOption);
        expression(n->limitOffset);
        expression(n->limitCount);
        arrays(n->uniqNumCols, n->uniqColIdx, n->uniqOperators, n->uniqCollations);
        break;
      }
      default:
        return false;
    }
    this->plan(plan->lefttree);
    return true;
  }

  // Run-time partition pruning is left out: it skips only children whose filters pass no row.
  bool flow_fields(Plan *plan) {
    switch (nodeTag(plan)) {
      case T_Result:
        expression(as<Result>(plan)->resconstantqual);
        [[fallthrough]];
      case T_ProjectSet:
      case T_Hash:
        this->plan(plan->lefttree);
        return true;
      case T_Append:
        plans(as<Append>(plan)->appendplans);
        return true;
      case T_MergeAppend:
        sort_keys(as<MergeAppend>(plan));
        plans(as<MergeAppend>(plan)->mergeplans);
        return true;
      case T_GatherMerge:
        sort_keys(as<GatherMerge>(plan));
        gathered(plan->lefttree);
        return true;
      case T_Gather:
        fields(as<Gather>(plan)->single_copy);
        gathered(plan->lefttree);
        return true;
      case T_SetOp:
        fields(as<SetOp>(plan)->cmd, as<SetOp>(plan)->strategy);
        pg::varying_fields(as<SetOp>(plan), *this);
        this->plan(plan->lefttree);
        this->plan(plan->righttree);
        return true;
      case T_RecursiveUnion: {
        const auto *n = as<RecursiveUnion>(plan);
        arrays(n->numCols, n->dupColIdx, n->dupOperators, n->dupCollations);
        this->plan(plan->lefttree);
        setting(lappend_int(NIL, n->wtParam), [&] { this->plan(plan->righttree); });
        return true;
      }
      default:
        return false;
    }
  }

  template <typename Sorted>
  void sort_keys(const Sorted *n) {
    arrays(n->numCols, n->sortColIdx, n->sortOperators, n->collations, n->nullsFirst);
  }

  void window(const WindowAgg *n) {
    arrays(n->partNumCols, n->partColIdx, n->partOperators, n->partCollations);
    arrays(n->ordNumCols, n->ordColIdx, n->ordOperators, n->ordCollations);
    fields(n->winref, n->frameOptions, n->startInRangeFunc, n->endInRangeFunc, n->inRangeColl,
           n->inRangeAsc, n->inRangeNullsFirst, n->topWindow);
    expression(n->startOffset);
    expression(n->endOffset);
    expressions(n->runCondition);
  }

  void gathered(Plan *child) {
    gathers_++;
    plan(child);
    gathers_--;
  }

  void table(const Plan *scan) {
    const Oid relation = rt_fetch(scanned_relation(scan), owner_.statement_->rtable)->relid;
    fields(relation);
    result_.relations = lappend_oid(result_.relations, relation);
  }

  void index(Oid index) {
    fields(index);
    result_.indexes = lappend_oid(result_.indexes, index);
  }

  void target_list(const Plan *plan) {
    const auto column = [&](int number) {
      return pg::nth<TargetEntry>(plan->targetlist, number - 1)->expr;
    };
    const int count = list_length(plan->targetlist);
    Bitmapset *chosen = nullptr;
    const bool choosing = plan == root_ && options_.columns;
    if (choosing) {
      for (const AttrNumber number : *options_.columns) {
        expression(column(number));
        chosen = bms_add_member(chosen, number);
      }
    } else {
      for (int number = 1; number <= count; number++) expression(column(number));
    }
    node(nullptr);

    // A column that nobody reads may still multiply the rows, or have an effect.
    for (int number = 1; choosing && number <= count; number++)
      if (!bms_is_member(number, chosen) && !IsA(column(number), Var)) expression(column(number));
    node(nullptr);
  }

  void expressions(const List *list) {
    fields(list_length(list));
    for (auto *item : pg::each<Node>(list)) expression(item);
  }

  void expression(void *item) {
    if (item != nullptr && !IsA(item, Var))
      result_.expressions = lappend(result_.expressions, item);
    node(item);
  }

  bool intercept(Node *node) override {
    switch (nodeTag(node)) {
      case T_Var:
        variable(as<Var>(node));
        return true;
      case T_Param:
        parameter(as<Param>(node));
        return true;
      case T_SubPlan:
        subquery(as<SubPlan>(node));
        return true;
      default:
        return false;
    }
  }

  void variable(const Var *var) {
    if (var->varattno < 0 && var->varattno != TableOidAttributeNumber)
      refuse("it reads a system column");
    // The executor names such a row's fields after the aliases in the range table.
    if (var->varattno == 0 && var->vartype == RECORDOID) refuse("it reads a subquery's whole row");
    const bool special = IS_SPECIAL_VARNO(var->varno);
    if (!special && !is_own_column(var)) refuse("it reads a column from outside its plan");
    fields(static_cast<int8>(special ? var->varno : 0), var->varattno, var->vartype, var->vartypmod,
           var->varcollid);
  }

  bool is_own_column(const Var *var) const {
    if (current_ == nullptr || var->varlevelsup != 0) return false;
    // What stands for a relation proven empty keeps that relation's columns, and never reads them.
    if (IsA(current_, Result)) return current_->lefttree == nullptr;
    return static_cast<Index>(var->varno) == scanned_relation(current_);
  }

  void parameter(Param *param) {
    fields(param->paramtype, param->paramtypmod, param->paramcollid);
    if (param->paramkind == PARAM_EXTERN) return fields(Source::statement, bound_number(param));
    if (param->paramkind != PARAM_EXEC) return refuse("it has a parameter of an unknown kind");

    Number &number = owner_.params_[param->paramid];
    if (!is_numbered(number)) {
      if (const SubPlan *init_plan = owner_.init_plan_setting(param->paramid))
        return init_plan_output(init_plan, param->paramid);
      number = {owner_.round_, -1 - list_length(result_.outside_params)};
      result_.outside_params = lappend(result_.outside_params, param);
    }
    fields(Source::executor, number.value);
  }

  int bound_number(Param *param) {
    const auto id = static_cast<size_t>(param->paramid);
    while (bound_numbers_.size() <= id) bound_numbers_.push_back(0);
    if (bound_numbers_[id] == 0) {
      result_.bound_params = lappend(result_.bound_params, param);
      bound_numbers_[id] = list_length(result_.bound_params);
    }
    return bound_numbers_[id];
  }

  // Reading the value would force a subquery that may never have run, so its plan stands for it.
  void init_plan_output(const SubPlan *init_plan, int param_id) {
    int position = 0;
    while (list_nth_int(init_plan->setParam, position) != param_id) position++;
    fields(Source::init_plan, init_plan->subLinkType, position);
    subplan_once(init_plan->plan_id);
  }

  void subquery(const SubPlan *n) {
    if (n->setParam != NIL) return refuse("it assigns several columns from one subquery");
    fields(n->subLinkType, n->useHashTable, n->unknownEqFalse, n->args, list_length(n->paramIds));
    setting(n->paramIds, [&] { node(n->testexpr); });
    setting(n->parParam, [&] { subplan_once(n->plan_id); });
    // No other expression tells the type of a plain column that is the subquery's value.
    if (refusal() || (n->subLinkType != EXPR_SUBLINK && n->subLinkType != ARRAY_SUBLINK)) return;
    Expr *value = pg::nth<TargetEntry>(subplan(owner_.statement_, n->plan_id)->targetlist, 0)->expr;
    if (IsA(value, Var)) result_.expressions = lappend(result_.expressions, value);
  }

  void subplan_once(int plan_id) {
    Number &number = owner_.subplans_[plan_id - 1];
    if (is_numbered(number)) return fields(number.value);
    number = {owner_.round_, ++subplan_count_};
    fields(0);
    Plan *root = subplan(owner_.statement_, plan_id);
    if (root == nullptr) refuse("it refers to a subplan that the planner dropped");
    plan(root);
  }

  // Writes `scope` with the parameters in `ids` numbered as set from inside the fingerprint.
  template <typename Scope>
  void setting(const List *ids, const Scope &scope) {
    pg::Vector<Number> outer;
    for (const int id : pg::ints(ids))
      outer.push_back(std::exchange(owner_.params_[id], {owner_.round_, param_count_++}));
    scope();
    for (size_t i = outer.size(); i-- > 0;)
      owner_.params_[list_nth_int(ids, static_cast<int>(i))] = outer[i];
  }

  bool is_numbered(const Number &number) const { return number.round == owner_.round_; }

  Fingerprinter &owner_;
  const FingerprintOptions &options_;
  Fingerprint result_;
  Plan *root_ = nullptr;
  Plan *current_ = nullptr;  // the node whose expressions are being written
  int gathers_ = 0;          // above it
  int param_count_ = 0;
  int subplan_count_ = 0;
  pg::Vector<int> bound_numbers_;  // by paramid
};

Fingerprinter::Fingerprinter(PlannedStmt *statement)
    : statement_(statement),
      params_(pg::make_array<Number>(list_length(statement->paramExecTypes))),
      subplans_(pg::make_array<Number>(list_length(statement->subplans))) {}

Fingerprint Fingerprinter::of(Plan *root, const FingerprintOptions &options) {
  round_++;
  rows::Buffer out;
  out.reserve(1000);
  return PlanEncoder(*this, options, out).encode(root);
}

SubPlan *Fingerprinter::init_plan_setting(int param_id) {
  if (init_plans_.empty()) {
    init_plans_ =
        pg::in_context(context_, [&] { return pg::make_array<SubPlan *>(params_.size()); });
    each_node(statement_, [&](Plan *plan) {
      for (auto *init_plan : pg::each<SubPlan>(plan->initPlan))
        for (const int id : pg::ints(init_plan->setParam)) init_plans_[id] = init_plan;
    });
  }
  return init_plans_[param_id];
}

}  // namespace ptrc::plan
