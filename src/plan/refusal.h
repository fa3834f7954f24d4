// Why something is not cached, and how explain_caching() gets to hear of it.
#pragma once

#include "pg/function.h"
#include "pg/memory.h"

namespace ptrc::plan {

// Empty when there is no objection. The reason is a literal, or lives in the current context.
struct Refusal {
  const char *reason = nullptr;
  explicit operator bool() const { return reason != nullptr; }
};

enum class Layer : uint8 { partial, result, subresult, join, partition };
constexpr int kLayers = 5;

constexpr const char *name_of(Layer layer) {
  constexpr std::array names = {"partial", "result", "subresult", "join", "partition"};
  return names[static_cast<int>(layer)];
}

struct Decision {
  Layer layer;
  const char *op;  // as EXPLAIN would name it
  bool cached;
  const char *reason;  // may be null when cached
};

// Whether explain_caching() is listening to the planning under way. Test this before spending
// time on words that only it would read.
bool reporting();

// Both do nothing unless reporting(), and copy their strings.
void report(Layer layer, const char *op, Refusal refusal);
void report_cached(Layer layer, const char *op, const char *remark);

// What is reported while `planning` plans the query whose text is at the very address `text`.
pg::Vector<Decision> collect_decisions(const char *text, pg::FunctionRef<void()> planning);

// The planner hook runs inside this, so that queries planned by functions on the way stay silent.
PlannedStmt *reporting_for(const char *text, pg::FunctionRef<PlannedStmt *()> planning);

}  // namespace ptrc::plan
