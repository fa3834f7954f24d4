// The result cache: a Maybe Cache node at the top of a SELECT's plan, keyed by the query tree.
#pragma once

#include "reuse/recipe.h"
#include "reuse/result/cheap_shapes.h"

namespace ptrc::reuse::result {

// Call from _PG_init.
void init();

// One statement's way through the planner hook. The calls come in this order. If it is not wanted,
// only examine_plan() need follow.
class Candidate {
 public:
  // Asks the hints, the switch and the tables' modes.
  explicit Candidate(const Planning &planning);
  bool wanted() const { return wanted_; }

  // Before the planner folds constants. Returns a finished plan if planning can be skipped.
  PlannedStmt *examine_query();

  // On the planner's own plan, and then once the other caches have placed their nodes.
  void examine_plan(PlannedStmt *statement);
  void place(PlannedStmt *statement);

 private:
  plan::Refusal check_circumstances() const;

  const Planning &planning_;
  bool wanted_ = false;
  Admission admission_ = Admission::by_time;
  rows::Buffer tree_;
  Inspection inspection_;
  int ticket_ = 0;  // for saving the plan
  Shape shape_ = 0;
};

// The ExecutorStart hook's work. `start` is the rest of the chain.
void start_executor(QueryDesc *query, int eflags, ExecutorStart_hook_type start);

// Call at each ExecutorRun.
void before_run(QueryDesc *query);

}  // namespace ptrc::reuse::result
