#include "reuse/partition/window.h"

#include "pg/nodes.h"
#include "pg/planner.h"
#include "plan/purity.h"
#include "reuse/recipe.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/nbtree.h"
#include "utils/array.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

using pg::as;

constexpr int kNotEqual = BTMaxStrategyNumber + 1;

// The btree strategy of `op`, or kNotEqual, or 0 if it does not compare.
int strategy_of(Oid op, const Scale &scale) {
  if (op == InvalidOid) return 0;
  if (const int strategy = get_op_opfamily_strategy(op, scale.family)) return strategy;
  const Oid negator = get_negator(op);
  const bool negates_equality =
      negator != InvalidOid &&
      get_op_opfamily_strategy(negator, scale.family) == BTEqualStrategyNumber;
  return negates_equality ? kNotEqual : 0;
}

// The type that `op` compares the key with; null if it is no comparison that we know.
const Scale *operand_scale(Oid op, const Scale &scale) {
  if (strategy_of(op, scale) == 0) return nullptr;
  Oid left = InvalidOid;
  Oid right = InvalidOid;
  op_input_types(op, &left, &right);
  return left == scale.type ? Scale::of(right) : nullptr;
}

// The scans compute a bound again. Were it to differ then, their rows would be stored for a window
// that they are not of, so a user's STABLE label is not taken on trust.
bool calls_only_known_functions(Node *operand) {
  return !plan::each_function(operand, [](Oid function) {
    const FunctionFacts facts = facts_of(function);
    const bool is_known =
        facts.built_in_c && facts.reads != Reads::unknown && facts.reads != Reads::printing;
    return plan::Refusal{is_known ? nullptr : "unknown"};
  });
}

bool is_known_at_start(Node *operand) {
  const bool varies = pg::any_node(operand, [](Node *node) {
    return IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, SubPlan) ||
           IsA(node, AlternativeSubPlan) ||
           (IsA(node, Param) && as<Param>(node)->paramkind != PARAM_EXTERN);
  });
  return !varies && calls_only_known_functions(operand);
}

bool compares(Oid op, List *arguments, Node *key, const Scale &scale) {
  return equal(bare(pg::nth<Node>(arguments, 0)), key) && operand_scale(op, scale) != nullptr &&
         is_known_at_start(pg::nth<Node>(arguments, 1));
}

Node *comparison_as_window(OpExpr *comparison, Node *key, const Scale &scale) {
  if (list_length(comparison->args) != 2) return nullptr;
  if (compares(comparison->opno, comparison->args, key, scale))
    return as<Node>(pg::copy(comparison));
  if (!compares(get_commutator(comparison->opno),
                lappend(lappend(NIL, lsecond(comparison->args)), linitial(comparison->args)), key,
                scale))
    return nullptr;
  OpExpr *commuted = pg::copy(comparison);
  CommuteOpExpr(commuted);
  return as<Node>(commuted);
}

Node *junction_as_window(BoolExpr *junction, Node *key, const Scale &scale) {
  if (junction->boolop == NOT_EXPR) return nullptr;
  List *arms = NIL;
  for (auto *arm : pg::each<Node>(junction->args)) {
    Node *window = as_window(arm, key, scale);
    if (window == nullptr) return nullptr;
    arms = lappend(arms, window);
  }
  return as<Node>(makeBoolExpr(junction->boolop, arms, -1));
}

class Evaluator {
 public:
  Evaluator(const Scale &scale, ExprContext *context) : scale_(scale), context_(context) {}

  Window run(List *conditions) {
    window_.values = all_of(conditions);
    return window_;
  }

 private:
  ValueSet satisfying(Node *condition) {
    check_stack_depth();
    if (IsA(condition, OpExpr)) return comparison(as<OpExpr>(condition));
    if (IsA(condition, ScalarArrayOpExpr)) return membership(as<ScalarArrayOpExpr>(condition));
    if (IsA(condition, NullTest))
      return as<NullTest>(condition)->nulltesttype == IS_NULL ? ~ValueSet::not_null()
                                                              : ValueSet::not_null();
    const auto *junction = castNode(BoolExpr, condition);
    return junction->boolop == AND_EXPR ? all_of(junction->args) : any_of(junction->args);
  }

  // Unites many sets with one sort.
  class Union {
   public:
    void add(const ValueSet &set) {
      CHECK_FOR_INTERRUPTS();
      for (const Range range : set.ranges) ranges_.push_back(range);
      has_null_ |= set.has_null;
    }
    ValueSet finish() { return ValueSet::of(ranges_.span(), has_null_); }

   private:
    pg::Vector<Range> ranges_;
    bool has_null_ = false;
  };

  ValueSet any_of(List *conditions) {
    Union accepted;
    for (auto *condition : pg::each<Node>(conditions)) accepted.add(satisfying(condition));
    return accepted.finish();
  }

  ValueSet all_of(List *conditions) {
    Union rejected;
    for (auto *condition : pg::each<Node>(conditions)) rejected.add(~satisfying(condition));
    return ~rejected.finish();
  }

  std::optional<Datum> evaluate(Expr *operand) {
    if (IsA(operand, Const)) {
      const auto *constant = as<Const>(operand);
      return constant->constisnull ? std::nullopt : std::optional(constant->constvalue);
    }
    bool is_null = false;
    ExprState *state = ExecInitExprWithParams(operand, context_->ecxt_param_list_info);
    Datum value = 0;
    if (rejects_input([&] { value = ExecEvalExpr(state, context_, &is_null); })) {
      window_.refusal = {"a bound of the window raises an error"};
      return std::nullopt;
    }
    return is_null ? std::nullopt : std::optional(value);
  }

  ValueSet comparison(const OpExpr *condition) {
    auto *operand = pg::nth<Expr>(condition->args, 1);
    const std::optional<Datum> value = evaluate(operand);
    if (!value) return {};
    const Scale &other = *operand_scale(condition->opno, scale_);
    note_if_fleeting(operand, other, *value);
    return compared(strategy_of(condition->opno, scale_), other, *value);
  }

  ValueSet membership(const ScalarArrayOpExpr *condition) {
    const std::optional<Datum> array = evaluate(pg::nth<Expr>(condition->args, 1));
    if (!array) return {};
    const Scale &other = *operand_scale(condition->opno, scale_);
    const int strategy = strategy_of(condition->opno, scale_);
    ArrayIterator elements = array_create_iterator(DatumGetArrayTypeP(*array), 0, nullptr);
    Union decisive;
    Datum element = 0;
    bool is_null = false;
    while (array_iterate(elements, &element, &is_null)) {
      const ValueSet accepted = is_null ? ValueSet{} : compared(strategy, other, element);
      decisive.add(condition->useOr ? accepted : ~accepted);
    }
    return condition->useOr ? decisive.finish() : ~decisive.finish();
  }

  // A computed time with a fraction of a second in it comes from the clock.
  void note_if_fleeting(Expr *operand, const Scale &other, Datum datum) {
    const auto is_time = [](const Scale &s) { return !s.is_integer() && s.type != DATEOID; };
    if (!is_time(scale_) || !is_time(other) || TIMESTAMP_NOT_FINITE(other.value(datum)) ||
        other.value(datum) % USECS_PER_SEC == 0 || !contain_mutable_functions(as<Node>(operand)))
      return;
    for (const Range at : compared(BTEqualStrategyNumber, other, datum).ranges)
      window_.fleeting = window_.fleeting | ValueSet::between(at.low - 1, at.high + 1);
  }

  ValueSet compared(int strategy, const Scale &other, Datum operand) {
    const ValueSet all = ValueSet::not_null();
    const auto at_least = [&] { return from(other, operand, false); };
    const auto above = [&] { return from(other, operand, true); };
    switch (strategy) {
      case BTLessStrategyNumber:
        return all - at_least();
      case BTLessEqualStrategyNumber:
        return all - above();
      case BTEqualStrategyNumber:
        return at_least() - above();
      case BTGreaterEqualStrategyNumber:
        return at_least();
      case BTGreaterStrategyNumber:
        return above();
      default:
        return all - (at_least() - above());
    }
  }

  ValueSet from(const Scale &other, Datum operand, bool strictly) {
    if (&other != &scale_ && !scale_.is_integer()) return search_from(other, operand, strictly);
    const int64 value = other.value(operand);
    if (strictly && value == kHighest) return {};
    return ValueSet::between(strictly ? value + 1 : value, kHighest);
  }

  // Dates and timestamps compare across types by rules of their own, so ask the operator class.
  ValueSet search_from(const Scale &other, Datum operand, bool strictly) {
    refuse_if_unordered(other, operand);
    FmgrInfo order;
    fmgr_info(get_opfamily_proc(scale_.family, scale_.type, other.type, BTORDER_PROC), &order);
    const auto passes = [&](int64 value) {
      const int sign = DatumGetInt32(FunctionCall2(&order, scale_.datum(value), operand));
      return strictly ? sign > 0 : sign >= 0;
    };
    const int64 infinity = scale_.type == DATEOID ? PG_INT32_MAX : kHighest;
    if (passes(-infinity - 1)) return ValueSet::not_null();
    if (!passes(infinity)) return {};
    return ValueSet::between(first_where(scale_.finite, passes).value_or(infinity), kHighest);
  }

  // Local times that clocks skip are read as later than those which follow them.
  void refuse_if_unordered(const Scale &other, Datum operand) {
    if (scale_.type != TIMESTAMPOID || other.type != TIMESTAMPTZOID) return;
    const TimestampTz moment = DatumGetTimestampTz(operand);
    if (TIMESTAMP_NOT_FINITE(moment)) return;
    if (any_clock_change_near(
            moment, [](int64 since, int64 forward) { return since >= 0 && since <= forward; }))
      window_.refusal = {"a bound on a timestamp without time zone falls in a change of clocks"};
  }

  const Scale &scale_;
  ExprContext *context_;
  Window window_;
};

}  // namespace

Node *bare(Node *expression) {
  while (IsA(expression, RelabelType)) expression = as<Node>(as<RelabelType>(expression)->arg);
  return expression;
}

Node *as_window(Node *condition, Node *key, const Scale &scale) {
  check_stack_depth();
  switch (nodeTag(condition)) {
    case T_OpExpr:
      return comparison_as_window(as<OpExpr>(condition), key, scale);
    case T_ScalarArrayOpExpr: {
      const auto *membership = as<ScalarArrayOpExpr>(condition);
      return compares(membership->opno, membership->args, key, scale) ? pg::copy(condition)
                                                                      : nullptr;
    }
    case T_NullTest:
      return equal(bare(as<Node>(as<NullTest>(condition)->arg)), key) ? pg::copy(condition)
                                                                      : nullptr;
    case T_BoolExpr:
      return junction_as_window(as<BoolExpr>(condition), key, scale);
    default:
      return nullptr;
  }
}

Window evaluate_window(List *conditions, const Scale &scale, ExprContext *context) {
  return Evaluator(scale, context).run(conditions);
}

}  // namespace ptrc::reuse::partition
