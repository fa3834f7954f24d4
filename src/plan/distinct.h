// How many distinct keys a place in a finished plan sees.
//
// Each column is followed down the plan to its table, and its distinct values are thinned out by
// every node on the way that lets fewer rows through. So a column that is unique in its table can
// still repeat after a join, and one with many values has few after a selective filter.
#pragma once

#include "pg/memory.h"
#include "plan/fanout.h"

namespace ptrc::plan {

struct KeyEstimate {
  double calls = 0;
  double distinct = 1;  // a lower bound, unless `known`
  bool known = true;    // there were statistics for every part of the key

  // For an operator that is also called from elsewhere, such as another partition's scan.
  void pool(const KeyEstimate &other);
};

class KeyEstimator {
 public:
  KeyEstimator(PlannedStmt *statement, const Bitmapset *correlation);

  // For the expressions `values`, which `plan` evaluates `per_run` times in each of its runs and
  // puts in the parameters `ids`. The key also has the correlation parameters in `outer`, which
  // must have been estimated before.
  KeyEstimate estimate(Plan *plan, Runs runs, double per_run, List *ids, List *values,
                       const Bitmapset *outer);

 private:
  struct Origin;

  // Where a node stands, seen from the place of the key.
  struct View {
    double variety;
    double processes;
    bool sees_all_processes;
  };

  std::optional<Origin> trace(Plan *plan, Node *expression, View view);
  std::optional<Origin> trace_variable(Plan *plan, const Var *var, View view);
  std::optional<Origin> trace_output(Plan *plan, AttrNumber column, View view);
  std::optional<Origin> trace_children(Plan *plan, AttrNumber column, View view);
  View view_of_inner(Plan *join, View view);
  double distinct_rows(const Plan *plan, double per_run, View view) const;
  KeyEstimate combine(Plan *plan, List *ids, List *values, double rows, View view);

  PlannedStmt *statement_;
  const Bitmapset *correlation_;
  std::span<double> distinct_of_parameter_;  // 0: not known
  std::span<double> variety_of_loop_;        // by the loop's first parameter; 0: not yet worked out
};

}  // namespace ptrc::plan
