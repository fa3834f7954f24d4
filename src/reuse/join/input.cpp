#include "reuse/join/input.h"

#include "pg/joins.h"
#include "plan/splice.h"

namespace ptrc::reuse::join {

using pg::as;

Oid hash_function(Oid op, Side side) {
  BySide<Oid> functions;
  return get_op_hash_functions(op, &functions.outer, &functions.inner) ? functions[side]
                                                                       : InvalidOid;
}

std::span<const AttrNumber> columns_read(HashJoin *join, Side side) {
  Bitmapset *read = nullptr;
  const int varno = side == Side::outer ? OUTER_VAR : INNER_VAR;
  const Plan &plan = join->join.plan;
  for (List *expressions : {plan.targetlist, plan.qual, join->join.joinqual, join->hashclauses})
    pg::each_node(as<Node>(expressions), [&](Node *node) {
      if (IsA(node, Var) && as<Var>(node)->varno == varno)
        read = bms_add_member(read, as<Var>(node)->varattno);
    });

  pg::Vector<AttrNumber> columns;
  for (const int number : pg::members(read)) columns.push_back(static_cast<AttrNumber>(number));
  const List *outputs = plan::unwrap(input_of(join, side))->targetlist;
  const auto rank = [&](AttrNumber number) {
    const Expr *output = pg::nth<TargetEntry>(outputs, number - 1)->expr;
    return std::pair(IsA(output, Var) ? as<Var>(output)->varattno : MaxAttrNumber, number);
  };
  std::sort(columns.begin(), columns.end(),
            [&](AttrNumber a, AttrNumber b) { return rank(a) < rank(b); });
  return columns.span();
}

// A unique inner side is left out: it promises one match, and so needs nothing enforced.
Role role_of(const Join *join, Side side) {
  const JoinType type = join->jointype;
  if (side == Side::outer)
    return {.keeps_unmatched = type == JOIN_LEFT || type == JOIN_FULL || type == JOIN_ANTI,
            .matches_once = type == JOIN_SEMI || type == JOIN_ANTI};
  return {.keeps_unmatched = type == JOIN_RIGHT || type == JOIN_FULL || pg::is_right_anti(type),
          .matches_once = pg::is_right_semi(type) || pg::is_right_anti(type)};
}

bool returns_matches(const Join *join) {
  return join->jointype != JOIN_ANTI && !pg::is_right_anti(join->jointype);
}

Input::Input(HashJoinState *join, Side side, std::span<const AttrNumber> columns) {
  auto *plan = as<HashJoin>(join->js.ps.plan);
  EState *estate = join->js.ps.state;
  const List *keys = keys_of(plan, side);
  keys_ = pg::make_array<Key>(list_length(keys));
  for (int i = 0; i < list_length(keys); i++)
    keys_[i] =
        make_key(pg::nth<Expr>(keys, i), hash_function(list_nth_oid(plan->hashoperators, i), side),
                 list_nth_oid(plan->hashcollations, i));
  context_ = CreateExprContext(estate);

  TupleDesc descriptor = ExecGetResultType(input_of(join, side));
  format_ = rows::RowFormat(descriptor, columns, rows::Toast::fetch);
  slot_ = ExecInitExtraTupleSlot(estate, descriptor, &TTSOpsVirtual);
  rows::RowFormat::prepare(slot_);
}

Input::Key Input::make_key(Expr *expression, Oid function, Oid collation) {
  Key key{};
  while (IsA(expression, RelabelType)) expression = as<RelabelType>(expression)->arg;
  if (IsA(expression, Var))
    key.column = as<Var>(expression)->varattno;
  else
    key.expression = ExecInitExpr(expression, nullptr);  // with no parent, for any kind of slot

  auto *info = pg::make<FmgrInfo>();
  fmgr_info(function, info);
  key.hash = static_cast<FunctionCallInfo>(palloc0(SizeForFunctionCallInfo(1)));
  InitFunctionCallInfoData(*key.hash, info, 1, collation, nullptr, nullptr);
  return key;
}

}  // namespace ptrc::reuse::join
