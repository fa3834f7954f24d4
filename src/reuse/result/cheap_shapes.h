// Leaving alone the queries that are always too fast to store.
//
// Making a key and looking it up would add a fifth to a lookup by primary key. So a connection
// remembers the shapes of query, their text less its literals, that had cheap plans and ran fast or
// bypassed many times in a row, and then tries the cache for only a sample of them. A mistake costs
// a miss.
#pragma once

#include "store/counters.h"

namespace ptrc::reuse::result {

// 0 is no shape: it is never skipped.
using Shape = int32;

constexpr const char *kTooCheap = "such a query is faster than ptrc.min_execution_time";

Shape shape_of(const Query *query, const char *text);

// Whether to run this one without the cache. If so, it has been counted as the last sample was.
bool skips(Shape shape);

// Whether a plan is too cheap for its shape to be likely to gain from the cache.
inline bool is_cheap(const Plan *plan) { return plan->total_cost < 250; }

// It missed, and ran for `time`. With no time, it bypassed the cache.
void note_no_gain(Shape shape, std::optional<store::Microseconds> time);

// It hit, or got a plan that is not cheap. To be stored is not enough: on a busy server any query
// is slow now and then.
void note_worthwhile(Shape shape);

}  // namespace ptrc::reuse::result
