// Buckets: a GROUP BY item that cuts a column's values into consecutive runs, such as days.
//
// Rows on the two sides of an edge between buckets are never in one group. So an aggregate over
// whole buckets can be taken apart by bucket, and put together with that of other buckets.
#pragma once

#include "reuse/partition/scale.h"

namespace ptrc::reuse::partition {

// If `expression` is a bucket of `column`, about how many of the column's values fall in each. It
// is one when it is the column, under any of date_trunc(), date_bin(), casts between dates and
// timestamps, AT TIME ZONE 'UTC', and division by a positive integer.
std::optional<double> bucket_width(Node *expression, Node *column);

// The same expression in the form that Buckets reads.
Expr *bucket_function(Node *expression, Node *column);

class Buckets {
 public:
  Buckets(Expr *function, const Scale &column, ExprContext *context);

  // Whether every bucket is wholly inside `values` or wholly outside. False if unsure.
  bool are_whole(const ValueSet &values) const;

  // The buckets that lie wholly inside `values`, which is tame, as the column's values.
  ValueSet whole_within(const ValueSet &values) const;

  // What the expression gives for `values`, which are whole buckets.
  ValueSet labels_of(const ValueSet &values) const;

  const Scale &label_scale() const { return label_; }

 private:
  int64 label(int64 value) const;
  bool starts_at(int64 value) const;
  std::optional<int64> first_start(Range range) const;
  std::optional<int64> last_end(Range range) const;

  const Scale &column_;
  const Scale &label_;
  ExprState *function_;  // null when it is the column itself
  ExprContext *context_;
  bool follows_clocks_;
};

}  // namespace ptrc::reuse::partition
