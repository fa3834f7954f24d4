#include "partial/one_pass/design.h"

#include "pg/packed.h"
#include "plan/infallible.h"
#include "plan/usage.h"
#include "plan/walk.h"

namespace ptrc::partial::one_pass {
namespace {

using pg::as;
using plan::Refusal;

struct Equality {
  OpExpr *clause;
  Var *column;
  Node *value;
  bool column_on_left;
};

Var *bare_column(Node *node) {
  while (IsA(node, RelabelType)) node = as<Node>(as<RelabelType>(node)->arg);
  return IsA(node, Var) && as<Var>(node)->varattno > 0 ? as<Var>(node) : nullptr;
}

bool is_correlated_value(Node *node, const Bitmapset *correlation) {
  return !pg::any_node(node, [](Node *part) { return IsA(part, Var) || IsA(part, SubPlan); }) &&
         bms_overlap(plan::parameters_in(node), correlation);
}

std::optional<Equality> as_equality(Node *clause, const Bitmapset *correlation) {
  if (!IsA(clause, OpExpr) || list_length(as<OpExpr>(clause)->args) != 2) return {};
  auto *comparison = as<OpExpr>(clause);
  for (const int side : {0, 1}) {
    Var *column = bare_column(pg::nth<Node>(comparison->args, side));
    auto *value = pg::nth<Node>(comparison->args, 1 - side);
    if (column != nullptr && is_correlated_value(value, correlation) &&
        get_oprrest(comparison->opno) == F_EQSEL)
      return Equality{comparison, column, value, side == 0};
  }
  return {};
}

std::optional<Equality> as_join_equality(Node *clause) {
  if (!IsA(clause, OpExpr) || list_length(as<OpExpr>(clause)->args) != 2) return {};
  auto *comparison = as<OpExpr>(clause);
  Var *left = bare_column(pg::nth<Node>(comparison->args, 0));
  Var *right = bare_column(pg::nth<Node>(comparison->args, 1));
  if (left == nullptr || right == nullptr || left->varno == right->varno ||
      get_oprrest(comparison->opno) != F_EQSEL)
    return {};
  if (left->varno == INNER_VAR) return Equality{comparison, left, as<Node>(right), true};
  return Equality{comparison, right, as<Node>(left), false};
}

// An array, a range or a record can be hashed only if its parts can.
bool parts_are_hashable(Node *operand) {
  const Oid type = getBaseType(exprType(operand));
  const bool has_parts = get_typtype(type) != TYPTYPE_BASE || type_is_array(type);
  return !has_parts || OidIsValid(lookup_type_cache(type, TYPECACHE_HASH_PROC)->hash_proc);
}

// The type name is compared by its collation but hashed by its bytes, alone or as a part.
bool follows_collation(RegProcedure hash, Oid collation) {
  return !OidIsValid(collation) || get_collation_isdeterministic(collation) || hash == F_HASHTEXT ||
         hash == F_HASHBPCHAR;
}

// A KeyColumn list, or NIL if equal values might not hash alike.
List *hashing_of(const Equality &key) {
  const OpExpr *clause = key.clause;
  RegProcedure left = InvalidOid;
  RegProcedure right = InvalidOid;
  if (!op_hashjoinable(clause->opno, exprType(pg::nth<Node>(clause->args, 0))) ||
      !op_strict(clause->opno) || op_volatile(clause->opno) != PROVOLATILE_IMMUTABLE ||
      !get_op_hash_functions(clause->opno, &left, &right) ||
      !follows_collation(left, clause->inputcollid) ||
      !follows_collation(right, clause->inputcollid) || !parts_are_hashable(as<Node>(key.column)) ||
      !parts_are_hashable(key.value) ||
      (type_is_collatable(key.column->vartype) && !OidIsValid(clause->inputcollid)))
    return NIL;
  if (!key.column_on_left) std::swap(left, right);
  List *hashing = NIL;
  for (const Oid field : {static_cast<Oid>(key.column->varattno), left, right, clause->inputcollid})
    hashing = lappend_oid(hashing, field);
  return hashing;
}

// The parameters that decide which rows reach the scan's filter. Empty if a subquery does.
std::optional<Bitmapset *> parameters_of_input(Plan *scan) {
  Bitmapset *parameters = nullptr;
  bool has_subquery = false;
  plan::each_node(scan, [&](Plan *node) {
    plan::each_expression(node, [&](Node *expression) {
      if (as<List>(expression) == scan->qual || as<List>(expression) == scan->targetlist) return;
      parameters = bms_join(parameters, plan::parameters_in(expression));
      has_subquery = has_subquery || plan::contains_subplan(expression);
    });
  });
  if (has_subquery) return {};
  return parameters;
}

Plan *copy_with_filter(Plan *scan, List *filter) {
  Plan *copy = pg::copy(scan);
  // Some servers let a bitmap scan with neither outputs nor a filter skip fetching its rows.
  copy->targetlist = NIL;
  if (IsA(scan, BitmapHeapScan))
    copy->targetlist =
        pg::list_of({makeTargetEntry(as<Expr>(makeBoolConst(true, false)), 1, nullptr, false)});
  copy->qual = pg::copy(filter);
  copy->initPlan = NIL;
  return copy;
}

int input_width(PlannedStmt *statement, Plan *scan) {
  if (IsA(scan, CteScan))
    return list_length(rt_fetch(as<Scan>(scan)->scanrelid, statement->rtable)->eref->colnames);
  Relation table =
      table_open(rt_fetch(as<Scan>(scan)->scanrelid, statement->rtable)->relid, NoLock);
  const int width = RelationGetNumberOfAttributes(table);
  table_close(table, NoLock);
  return width;
}

// Null for a column that was dropped.
Var *input_column(PlannedStmt *statement, Plan *scan, AttrNumber number) {
  const auto relation = static_cast<int>(as<Scan>(scan)->scanrelid);
  if (IsA(scan, CteScan)) {
    const Plan *cte = plan::subplan(statement, as<CteScan>(scan)->ctePlanId);
    return makeVarFromTargetEntry(relation, pg::nth<TargetEntry>(cte->targetlist, number - 1));
  }
  Var *column = makeVar(relation, number, InvalidOid, -1, InvalidOid, 0);
  get_atttypetypmodcoll(rt_fetch(relation, statement->rtable)->relid, number, &column->vartype,
                        &column->vartypmod, &column->varcollid);
  return OidIsValid(column->vartype) ? column : nullptr;
}

Refusal choose_columns(Design &design, PlannedStmt *statement, Plan *scan,
                       const Bitmapset *wanted) {
  Refusal refusal;
  const auto keep = [&](Node *node) {
    if (!IsA(node, Var)) return;
    const AttrNumber column = as<Var>(node)->varattno;
    if (column > 0)
      design.columns = bms_add_member(design.columns, column);
    else if (column == InvalidAttrNumber)
      design.columns = bms_add_range(design.columns, 1, input_width(statement, scan));
    else if (column == SelfItemPointerAttributeNumber)
      design.options.keeps_tid = true;
    else if (column != TableOidAttributeNumber)
      refusal = {"it reads a system column"};
  };
  pg::each_node(as<Node>(design.filter), keep);
  // Computed columns are computed whether or not they are read.
  for (auto *entry : pg::each<TargetEntry>(scan->targetlist)) {
    const bool plain = IsA(entry->expr, Var) && as<Var>(entry->expr)->varattno > 0;
    if (!plain || bms_is_member(entry->resno, wanted)) pg::each_node(as<Node>(entry->expr), keep);
  }
  return refusal;
}

void add_key(Design &design, const Equality &key, List *hashing) {
  design.key_values = lappend(design.key_values, key.value);
  design.key_columns = lappend(design.key_columns, hashing);
}

void sort_clauses(Design &design, Plan *scan, const Bitmapset *correlation) {
  struct {
    std::optional<Equality> key;
    List *before;
  } guarded{};
  List *early = NIL;
  List *before = NIL;
  for (auto *clause : pg::each<Node>(scan->qual)) {
    const std::optional<Equality> key = as_equality(clause, correlation);
    if (List *hashing = key ? hashing_of(*key) : NIL) {
      if (plan::is_infallible(key->value, correlation) || design.filter == NIL)
        add_key(design, *key, hashing);
      else if (!guarded.key && !plan::contains_subplan(as<Node>(before)))
        guarded = {key, list_copy(before)};
    }
    List *&kind = plan::is_infallible(clause, nullptr) ? early : design.filter;
    kind = lappend(kind, clause);
    before = lappend(before, clause);
  }

  design.reader = copy_with_filter(scan, early);
  if (design.key_values == NIL && guarded.key) {
    add_key(design, *guarded.key, hashing_of(*guarded.key));
    design.guard = copy_with_filter(scan, guarded.before);
    design.options.guard_has_parameters = plan::parameters_in(as<Node>(guarded.before)) != nullptr;
  }
}

Param *pass_down(PlannedStmt *statement, NestLoop *loop, Var *outer) {
  NestLoopParam *passed = makeNode(NestLoopParam);
  passed->paramno = list_length(statement->paramExecTypes);
  passed->paramval = pg::copy(outer);
  loop->nestParams = lappend(loop->nestParams, passed);
  statement->paramExecTypes = lappend_oid(statement->paramExecTypes, outer->vartype);
  return plan::exec_parameter(statement, passed->paramno);
}

}  // namespace

bool is_candidate(const NestLoop *loop) {
  constexpr double kFewestRows = 16;  // with fewer, a probe saves nothing
  const Plan *inner = loop->join.plan.righttree;
  if (loop->nestParams != NIL || !IsA(inner, Material) || inner->initPlan != NIL ||
      inner->plan_rows < kFewestRows)
    return false;
  for (auto *clause : pg::each<Node>(loop->join.joinqual))
    if (as_join_equality(clause)) return true;
  return false;
}

bool is_candidate(Plan *plan, const Bitmapset *correlation) {
  if (!IsA(plan, SeqScan) && !IsA(plan, CteScan) && !IsA(plan, IndexScan) &&
      !IsA(plan, BitmapHeapScan))
    return false;
  if (plan->parallel_aware || plan->qual == NIL || !bms_overlap(plan->extParam, correlation))
    return false;
  const std::optional<Bitmapset *> input = parameters_of_input(plan);
  if (!input || bms_overlap(*input, correlation)) return false;
  for (auto *clause : pg::each<Node>(plan->qual))
    if (as_equality(clause, correlation)) return true;
  return false;
}

Refusal Design::draw(PlannedStmt *statement, Plan *scan, const Bitmapset *wanted,
                     const Bitmapset *correlation, plan::PurityJudge &judge) {
  if (Refusal refusal = judge.of_plan(scan).refusal) return refusal;

  sort_clauses(*this, scan, correlation);
  if (key_values == NIL) return {"its equality cannot be hashed, or follows a subquery"};
  options.uses_own_filter = plan::contains_subplan(as<Node>(filter));
  if (options.uses_own_filter) filter = scan->qual;
  const plan::Purity kept = judge.of_plan(guard != nullptr ? guard : reader);
  options.reads_settings = kept.reads_settings;
  options.reads_clock = kept.reads_clock;

  input_parameters = IsA(scan, CteScan)
                         ? plan::outside_parameters(
                               statement, plan::subplan(statement, as<CteScan>(scan)->ctePlanId))
                         : parameters_of_input(scan).value_or(nullptr);
  // Only the scan itself hears when the output of one of its own initPlans changes.
  const bool changes_unseen = scan->initPlan != NIL && !bms_is_empty(input_parameters);
  if (changes_unseen || bms_overlap(input_parameters, plan::parameters_in(as<Node>(key_values))))
    return {"its input changes with the parameters"};
  return choose_columns(*this, statement, scan, wanted);
}

Refusal Design::draw_for_join(PlannedStmt *statement, NestLoop *loop, const Bitmapset *wanted,
                              plan::PurityJudge &judge) {
  if (Refusal refusal = judge.of_expression(as<Node>(loop->join.joinqual)).refusal) return refusal;
  for (auto *clause : pg::each<Node>(loop->join.joinqual)) {
    std::optional<Equality> key = as_join_equality(clause);
    List *hashing = key ? hashing_of(*key) : NIL;
    if (!key || hashing == NIL) continue;
    key->value = as<Node>(pass_down(statement, loop, as<Var>(key->value)));
    add_key(*this, *key, hashing);
  }
  if (key_values == NIL) return {"its equality cannot be hashed"};
  columns = bms_copy(wanted);
  input_parameters = loop->join.plan.righttree->allParam;
  return {};
}

std::optional<Shareable> Design::shareable(PlannedStmt *statement) const {
  if (options.keeps_tid || reader == nullptr) return {};
  Plan *input = pg::copy(reader);
  input->targetlist = NIL;
  pg::Vector<AttrNumber> outputs;
  rows::Buffer layout;
  List *extra = NIL;
  for (const int number : pg::members(columns)) {
    layout.append_value(number);
    Var *column = input_column(statement, input, static_cast<AttrNumber>(number));
    if (column == nullptr) continue;
    const auto position = static_cast<AttrNumber>(outputs.size() + 1);
    TargetEntry *output = makeTargetEntry(as<Expr>(column), position, nullptr, false);
    input->targetlist = lappend(input->targetlist, output);
    outputs.push_back(position);
    for (const List *key : pg::each<List>(key_columns))
      if (list_nth_oid(key, kColumn) == static_cast<Oid>(number))
        extra = lappend(
            extra, makeFuncExpr(list_nth_oid(key, kColumnHash), INT4OID,
                                pg::list_of({makeVarFromTargetEntry(OUTER_VAR, output)}),
                                InvalidOid, list_nth_oid(key, kCollation), COERCE_EXPLICIT_CALL));
  }
  // The keys' hashes are combined in this order.
  for (const List *key : pg::each<List>(key_columns))
    for (const KeyColumn field : {kColumn, kColumnHash, kCollation})
      layout.append_value(list_nth_oid(key, field));
  return Shareable{input, outputs.span(), lappend(extra, pg::pack_bytes(layout.bytes())), NIL};
}

}  // namespace ptrc::partial::one_pass
