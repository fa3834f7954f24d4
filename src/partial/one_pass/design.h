// How to answer the rescans of one scan from a single pass over its input.
//
// The scan's filter is a list of clauses, which it evaluates in order. They fall into three kinds:
//
//   keys      column = expression of the parameters; rows are bucketed by the column's hash
//   early     free of parameters and unable to fail or leak; applied once, while reading
//   the rest  applied to each row of the probed bucket, in their order, keys included
//
// So a clause that can fail, or that row security puts first, sees no row that it would not have.
//
// A nested loop's Materialize node can take the place of the scan. The keys are then equalities of
// the join's filter, which goes on testing every row that a probe finds.
#pragma once

#include "partial/exchange.h"
#include "plan/purity.h"

namespace ptrc::partial::one_pass {

struct Options {
  double expected_scans;
  bool keeps_tid;        // the scan's ctid is used
  bool uses_own_filter;  // the filter has subqueries, whose state must stay in one place
  bool guard_has_parameters;
  bool reads_settings;  // these two are of the reader and the guard, whose answers are kept
  bool reads_clock;
};

struct Design {
  Options options;

  // The scan with only the early clauses. Its rows are in its scan slot. Null for a Materialize
  // node, which is itself read again.
  Plan *reader;

  // A key's expression may fail, and the scan evaluates it only for a row that passes the clauses
  // before it. This is the scan with only those clauses; null if the reader's rows will do.
  Plan *guard;

  List *key_values;   // the expressions of the parameters
  List *key_columns;  // for each, an OID list: column, its hash function, the value's, collation
  List *filter;
  Bitmapset *columns;           // of the scan slot, to keep
  Bitmapset *input_parameters;  // when one changes, so may the reader's rows

  // `wanted` are the scan's output columns that are read.
  plan::Refusal draw(PlannedStmt *statement, Plan *scan, const Bitmapset *wanted,
                     const Bitmapset *correlation, plan::PurityJudge &judge);

  // For the loop's inner side. If it succeeds, the loop passes the keys down in new parameters.
  plan::Refusal draw_for_join(PlannedStmt *statement, NestLoop *loop, const Bitmapset *wanted,
                              plan::PurityJudge &judge);

  // The table is a function of the reader's rows, the columns kept and the keys' hash functions.
  std::optional<Shareable> shareable(PlannedStmt *statement) const;
};

enum KeyColumn { kColumn, kColumnHash, kValueHash, kCollation };

// Whether `plan` reads a table or a CTE without the help of a correlation value, and then filters
// by `column = expression` of one.
bool is_candidate(Plan *plan, const Bitmapset *correlation);

// Whether the loop compares each outer row with many materialized ones, by `column = column`.
bool is_candidate(const NestLoop *loop);

}  // namespace ptrc::partial::one_pass
