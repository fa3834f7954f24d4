// Windows: the conditions that compare a partition key with values known when the query starts.
//
// They are kept out of the encoded query. Each execution turns them into a set of values instead,
// and a partition's key holds only the part of that set which lies inside its bounds.
#pragma once

#include "plan/refusal.h"
#include "reuse/partition/scale.h"

namespace ptrc::reuse::partition {

// `expression` without the casts that only relabel it.
Node *bare(Node *expression);

// `condition` in the form that evaluate_window() reads, or null if it is no window on `key`.
// Comparisons, IN, IS [NOT] NULL, and ANDs and ORs of those are.
Node *as_window(Node *condition, Node *key, const Scale &scale);

struct Window {
  ValueSet values = ValueSet::everything();
  // The values next to a bound such as now() - '1 day', which no other execution will share.
  ValueSet fleeting{};
  plan::Refusal refusal{};
};

// The values that satisfy all of `conditions`, which came from as_window().
Window evaluate_window(List *conditions, const Scale &scale, ExprContext *context);

}  // namespace ptrc::reuse::partition
