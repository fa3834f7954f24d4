// Whether running a piece of plan again, with the same parameters, must give the same rows.
#pragma once

#include "pg/function.h"
#include "pg/memory.h"
#include "plan/refusal.h"

namespace ptrc::plan {

using FunctionCheck = pg::FunctionRef<Refusal(Oid function)>;

// Checks each function that this one expression node may call, and returns the first refusal.
// Unlike the server's own walkers it sees aggregates' support functions, and the constraints of
// any domain that the node may build a value of. NextValueExpr counts as nextval().
Refusal each_function_of_node(Node *node, FunctionCheck check);

// The same for a whole expression or list. Does not enter subqueries or subplans.
Refusal each_function(Node *expression, FunctionCheck check);

// The same for every node of a statement's plan and subplans.
Refusal each_function(PlannedStmt *statement, FunctionCheck check);

// Such as "volatile function random()".
Refusal refuse_function(const char *kind, Oid function);

// What a plan's rows depend on, other than its parameters and the statement's snapshot.
struct Purity {
  Refusal refusal{};            // if set, they may differ on every run
  bool reads_settings = false;  // it calls a STABLE function
  bool reads_clock = false;     // it calls statement_timestamp(), which moves at each FETCH
};

// Judges parts of one statement, following them into subplans, initPlans and CTEs.
class PurityJudge {
 public:
  explicit PurityJudge(PlannedStmt *statement);

  Purity of_plan(Plan *plan);
  Purity of_expression(Node *expression);

 private:
  struct Findings {
    Purity purity{};
    bool reads_foreign_table = false;
    Bitmapset *work_tables = nullptr;  // those whose RecursiveUnion is further up

    void add(const Findings &other);
  };

  void inspect_plan(Plan *plan, Findings &findings);
  void inspect_expression(Node *expression, Findings &findings);
  void inspect_subplan(int plan_id, Findings &findings);
  Purity conclude(const Findings &findings);
  Oid acting_function();
  bool may_write_foreign_table();

  PlannedStmt *statement_;
  std::span<std::optional<Findings>> subplans_;
  std::optional<Oid> acting_function_;
};

}  // namespace ptrc::plan
