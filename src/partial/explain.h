// The EXPLAIN output of the per-query nodes.
#pragma once

#include "partial/tally.h"

namespace ptrc::partial {

// `expressions` are deparsed as the server would at `plan`.
void explain_key(List *expressions, Plan *plan, List *ancestors, ExplainState *es);

// Properties that the text format packs into one line, under shorter labels.
class ExplainLine {
 public:
  explicit ExplainLine(ExplainState *es) : es_(es) {}

  void count(const char *key, const char *label, uint64 value);
  void flag(const char *key, bool value);
  void percent(const char *key, double value);

  // The state, and the peaks of memory and disk.
  void usage(const Tally &tally);

  void end();

  // The text format leaves out what is usually zero; the others always have the same keys.
  bool shows(uint64 value) const { return value != 0 || !is_text(); }

 private:
  bool is_text() const { return es_->format == EXPLAIN_FORMAT_TEXT; }
  void add_text(const char *label, const char *value);
  void kilobytes(const char *key, const char *label, uint64 bytes);

  ExplainState *es_;
  bool started_ = false;
};

}  // namespace ptrc::partial
