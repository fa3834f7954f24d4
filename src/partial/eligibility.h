// Whether a correlated subquery or a nested loop's inner side should get a cache.
#pragma once

#include "partial/cache_node.h"
#include "plan/distinct.h"
#include "plan/purity.h"

namespace ptrc::partial {

// The statement as a whole: the switch and the cost threshold. Without `explained`, the reason is
// not spelled out.
plan::Refusal check_statement(const PlannedStmt *statement, bool explained);

std::optional<Forecast> forecast_of(const plan::KeyEstimate &key);

plan::Refusal check_hit_rate(const plan::KeyEstimate &key);

// Refuses to replace a Memoize node that can hit where a key of raw parameters would miss.
plan::Refusal check_memoize(const Memoize *memoize);

Consumer consumer_of(const SubPlan *call, plan::PurityJudge &judge);
Consumer consumer_of(const NestLoop *loop, plan::PurityJudge &judge);

}  // namespace ptrc::partial
