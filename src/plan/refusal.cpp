#include "plan/refusal.h"

namespace ptrc::plan {
namespace {

struct Listener {
  const char *text;
  MemoryContext context = CurrentMemoryContext;
  pg::Vector<Decision> decisions{};
  bool attentive = false;
};

Listener *listener = nullptr;

void record(Layer layer, const char *op, bool cached, const char *reason) {
  if (!reporting()) return;
  listener->decisions.push_back(
      {layer, MemoryContextStrdup(listener->context, op), cached,
       reason == nullptr ? nullptr : MemoryContextStrdup(listener->context, reason)});
}

}  // namespace

bool reporting() { return listener != nullptr && listener->attentive; }

void report(Layer layer, const char *op, Refusal refusal) {
  record(layer, op, !refusal, refusal.reason);
}

void report_cached(Layer layer, const char *op, const char *remark) {
  record(layer, op, true, remark);
}

pg::Vector<Decision> collect_decisions(const char *text, pg::FunctionRef<void()> planning) {
  Listener *const outer = listener;
  auto *const own = pg::make<Listener>(text);
  listener = own;
  PG_TRY();
  { planning(); }
  PG_FINALLY();
  { listener = outer; }
  PG_END_TRY();
  return own->decisions;
}

PlannedStmt *reporting_for(const char *text, pg::FunctionRef<PlannedStmt *()> planning) {
  if (listener == nullptr) return planning();
  const bool was_attentive = std::exchange(listener->attentive, text == listener->text);
  PlannedStmt *volatile statement = nullptr;
  PG_TRY();
  { statement = planning(); }
  PG_FINALLY();
  { listener->attentive = was_attentive; }
  PG_END_TRY();
  return statement;
}

}  // namespace ptrc::plan
