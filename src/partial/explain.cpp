#include "partial/explain.h"

#include "pg/nodes.h"

#pragma GCC visibility push(default)
extern "C" {
#include "utils/ruleutils.h"
}
#pragma GCC visibility pop

namespace ptrc::partial {

void explain_key(List *expressions, Plan *plan, List *ancestors, ExplainState *es) {
  List *context = set_deparse_context_plan(es->deparse_cxt, plan, ancestors);
  StringInfo key = makeStringInfo();
  for (auto *expression : pg::each<Node>(expressions))
    appendStringInfo(key, "%s%s", key->len > 0 ? ", " : "",
                     deparse_expression(expression, context, true, false));
  ExplainPropertyText("Cache Key", key->data, es);
}

void ExplainLine::add_text(const char *label, const char *value) {
  appendStringInfoSpaces(es_->str, started_ ? 2 : es_->indent * 2);
  appendStringInfo(es_->str, "%s: %s", label, value);
  started_ = true;
}

void ExplainLine::count(const char *key, const char *label, uint64 value) {
  if (!is_text()) return ExplainPropertyUInteger(key, nullptr, value, es_);
  add_text(label, psprintf(UINT64_FORMAT, value));
}

void ExplainLine::flag(const char *key, bool value) {
  if (!is_text()) return ExplainPropertyBool(key, value, es_);
  add_text(key, value ? "yes" : "no");
}

void ExplainLine::usage(const Tally &tally) {
  if (is_text())
    add_text("State", name_of(tally.state));
  else
    ExplainPropertyText("Cache State", name_of(tally.state), es_);
  kilobytes("Peak Memory Usage", "Memory Usage", tally.peak_memory);
  if (shows(tally.peak_disk)) kilobytes("Disk Usage", "Disk Usage", tally.peak_disk);
}

void ExplainLine::kilobytes(const char *key, const char *label, uint64 bytes) {
  const uint64 value = (bytes + 1023) / 1024;
  if (!is_text()) return ExplainPropertyUInteger(key, "kB", value, es_);
  add_text(label, psprintf(UINT64_FORMAT "kB", value));
}

void ExplainLine::percent(const char *key, double value) {
  if (!is_text()) return ExplainPropertyFloat(key, nullptr, value, 2, es_);
  add_text(key, psprintf("%.2f%%", value));
}

void ExplainLine::end() {
  if (std::exchange(started_, false)) appendStringInfoChar(es_->str, '\n');
}

}  // namespace ptrc::partial
