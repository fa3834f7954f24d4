// The Partial Result Cache node, as the planner sees it.
#pragma once

#include "partial/exchange.h"
#include "partial/feedback.h"
#include "plan/splice.h"

namespace ptrc::partial {

// What the node above does with the rows.
enum class Consumer : uint8 {
  // Needs each row exactly once. An entry that it did not read to the end is of no use.
  reads_all,
  // Stops at the first row that passes a test without side effects, as EXISTS, ANY, ALL, and semi,
  // anti and inner-unique joins do. Seeing a row that failed the test once more changes nothing.
  stops_at_match,
};

struct CacheOptions {
  std::optional<Forecast> forecast;
  Consumer consumer;
  bool reads_settings;
  bool reads_clock;
};

struct CachePlan {
  CacheOptions options;
  List *key;           // Params
  Bitmapset *columns;  // those of the child that the consumer reads
  Integer *processes;  // that share the budget

  static CachePlan of(const Plan *node);
};

void register_cache_node();

CustomScan *make_cache_node(plan::Splicer &splicer, Plan *child, const CachePlan &cache);

bool is_cache_node(const Plan *plan);

Shareable shareable_entries(const Plan *node);

}  // namespace ptrc::partial
