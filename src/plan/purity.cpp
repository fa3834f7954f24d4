#include "plan/purity.h"

#include "pg/plans.h"
#include "plan/splice.h"
#include "plan/walk.h"

namespace ptrc::plan {
namespace {

using pg::as;

Refusal refuse_node(const PlannedStmt *statement, Plan *plan) {
  const Index relation = scanned_relation(plan);
  if (relation != 0 && rt_fetch(relation, statement->rtable)->relkind == RELKIND_SEQUENCE)
    return {"it reads a sequence"};
  switch (nodeTag(plan)) {
    case T_LockRows:
      return {"it locks rows"};
    case T_ModifyTable:
      return {"it modifies a table"};
    case T_ForeignScan:
      return {as<ForeignScan>(plan)->operation == CMD_SELECT ? nullptr : "it modifies a table"};
    case T_SampleScan:
      if (as<SampleScan>(plan)->tablesample->repeatable != nullptr) return {};
      return {"TABLESAMPLE without REPEATABLE"};
    case T_CustomScan:
      if (is_wrapper(plan)) return {};
      return {psprintf("unknown custom scan \"%s\"", as<CustomScan>(plan)->methods->CustomName)};
    default:
      return {};
  }
}

// Locking or updating a row changes these, even for a snapshot that still sees it.
bool is_changing_system_column(const Node *node) {
  if (!IsA(node, Var)) return false;
  const AttrNumber column = as<Var>(node)->varattno;
  return column == MaxTransactionIdAttributeNumber || column == MinCommandIdAttributeNumber ||
         column == MaxCommandIdAttributeNumber;
}

// Output functions such as that of float8 are IMMUTABLE, and read settings all the same.
bool reads_settings_itself(Node *node) {
  constexpr std::array<Oid, 9> kPrintedOneWay = {
      BOOLOID, INT2OID, INT4OID, INT8OID, NUMERICOID, TEXTOID, VARCHAROID, BPCHAROID, UUIDOID};
  if (IsA(node, CoerceViaIO))
    return std::ranges::count(kPrintedOneWay, exprType(as<Node>(as<CoerceViaIO>(node)->arg))) == 0;
  return IsA(node, SQLValueFunction) || IsA(node, XmlExpr) || pg::is_sql_json(node);
}

// Only those that run between two of the statement's rows.
bool may_fire_row_triggers(const PlannedStmt *statement) {
  for (const int index : pg::ints(statement->resultRelations)) {
    const RangeTblEntry *target = rt_fetch(index, statement->rtable);
    if (target->relkind == RELKIND_PARTITIONED_TABLE || target->relkind == RELKIND_VIEW)
      return true;
    Relation table = table_open(target->relid, NoLock);
    const TriggerDesc *triggers = table->trigdesc;
    const bool fires = triggers != nullptr &&
                       (triggers->trig_insert_before_row || triggers->trig_update_before_row ||
                        triggers->trig_delete_before_row);
    table_close(table, NoLock);
    if (fires) return true;
  }
  return false;
}

}  // namespace

void PurityJudge::Findings::add(const Findings &other) {
  if (!purity.refusal) purity.refusal = other.purity.refusal;
  purity.reads_settings |= other.purity.reads_settings;
  purity.reads_clock |= other.purity.reads_clock;
  reads_foreign_table |= other.reads_foreign_table;
  work_tables = bms_add_members(work_tables, other.work_tables);
}

PurityJudge::PurityJudge(PlannedStmt *statement)
    : statement_(statement),
      subplans_(pg::make_array<std::optional<Findings>>(list_length(statement->subplans))) {}

Purity PurityJudge::of_plan(Plan *plan) {
  Findings findings;
  inspect_plan(plan, findings);
  return conclude(findings);
}

Purity PurityJudge::of_expression(Node *expression) {
  Findings findings;
  inspect_expression(expression, findings);
  return conclude(findings);
}

void PurityJudge::inspect_plan(Plan *plan, Findings &findings) {
  CHECK_FOR_INTERRUPTS();
  Refusal &refusal = findings.purity.refusal;
  if (!refusal) refusal = refuse_node(statement_, plan);
  if (refusal) return;

  if (!each_expression(plan, [&](Node *expression) { inspect_expression(expression, findings); }))
    refusal = {psprintf("unknown plan node type %d", static_cast<int>(nodeTag(plan)))};
  for (auto *init_plan : pg::each<SubPlan>(plan->initPlan))
    inspect_subplan(init_plan->plan_id, findings);
  each_child(plan, [&](Plan *&child) { inspect_plan(child, findings); });

  if (IsA(plan, CteScan)) inspect_subplan(as<CteScan>(plan)->ctePlanId, findings);
  if (IsA(plan, ForeignScan)) findings.reads_foreign_table = true;
  if (IsA(plan, WorkTableScan))
    findings.work_tables = bms_add_member(findings.work_tables, as<WorkTableScan>(plan)->wtParam);
  if (IsA(plan, RecursiveUnion))
    findings.work_tables = bms_del_member(findings.work_tables, as<RecursiveUnion>(plan)->wtParam);
}

void PurityJudge::inspect_expression(Node *expression, Findings &findings) {
  Purity &purity = findings.purity;
  const auto check = [&](Oid function) -> Refusal {
    const char volatility = func_volatile(function);
    if (volatility == PROVOLATILE_VOLATILE) return refuse_function("volatile", function);
    if (pg::inspects_storage(function)) return refuse_function("storage-inspecting", function);
    purity.reads_settings |= volatility == PROVOLATILE_STABLE && function != F_NOW;
    purity.reads_clock |= function == F_STATEMENT_TIMESTAMP;
    return {};
  };
  pg::any_node(expression, [&](Node *node) {
    if (IsA(node, SubPlan)) inspect_subplan(as<SubPlan>(node)->plan_id, findings);
    purity.reads_settings |= reads_settings_itself(node);
    if (is_changing_system_column(node)) purity.refusal = {"it reads xmax, cmin or cmax"};
    if (!purity.refusal) purity.refusal = each_function_of_node(node, check);
    return static_cast<bool>(purity.refusal);
  });
}

void PurityJudge::inspect_subplan(int plan_id, Findings &findings) {
  std::optional<Findings> &known = subplans_[plan_id - 1];
  if (!known) {
    Findings found;
    if (Plan *plan = subplan(statement_, plan_id)) inspect_plan(plan, found);
    known = found;
  }
  findings.add(*known);
}

Purity PurityJudge::conclude(const Findings &findings) {
  if (findings.purity.refusal) return findings.purity;
  if (!bms_is_empty(findings.work_tables)) return {{"it reads a recursive query's work table"}};
  // A remote server shows each new scan the statement's earlier writes.
  if (findings.reads_foreign_table && may_write_foreign_table())
    return {{"it reads a foreign table in a statement that may write to one"}};
  if (!findings.purity.reads_settings) return findings.purity;

  const Oid setter = acting_function();
  if (setter == F_SET_CONFIG)
    return {{"it depends on settings in a statement that calls set_config()"}};
  if (OidIsValid(setter))
    return {{psprintf("it depends on settings, which volatile function %s() could change meanwhile",
                      get_func_name(setter))}};
  if (may_fire_row_triggers(statement_))
    return {{"it depends on settings, which a trigger could change meanwhile"}};
  return findings.purity;
}

// One of the statement's functions that may change a setting or write to a table, if any.
Oid PurityJudge::acting_function() {
  if (acting_function_) return *acting_function_;
  Oid found = InvalidOid;
  each_function(statement_, [&](Oid function) {
    if (function == F_SET_CONFIG ||
        (function >= FirstUnpinnedObjectId && func_volatile(function) == PROVOLATILE_VOLATILE))
      found = function;
    return Refusal{OidIsValid(found) ? "found" : nullptr};
  });
  acting_function_ = found;
  return found;
}

bool PurityJudge::may_write_foreign_table() {
  for (const int index : pg::ints(statement_->resultRelations)) {
    // Rows may be routed to a foreign partition, and a view's triggers may write anywhere.
    if (rt_fetch(index, statement_->rtable)->relkind != RELKIND_RELATION) return true;
  }
  return may_fire_row_triggers(statement_) || OidIsValid(acting_function());
}

}  // namespace ptrc::plan
