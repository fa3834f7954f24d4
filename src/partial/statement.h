// What the cache nodes of one running statement have in common, in one process.
#pragma once

#include "partial/budget.h"

namespace ptrc::partial {

class Statement {
 public:
  // Made by the first node to ask, and freed with the executor's memory. The budget is split
  // evenly among the `processes` that may run the statement's nodes.
  static Statement &of(EState *estate, int processes);

  // Null if the statement has no cache nodes.
  static Statement *find(const EState *estate);

  Statement(EState *estate, size_t budget);

  Budget &budget() { return budget_; }

  // The nodes allocate here. Anything over a kilobyte goes straight back to the system when freed.
  MemoryContext context() const { return context_; }

  // temp_file_limit is shared with everything else in the process, and a sort cannot ask for its
  // part back. So under a limit, only a statement with no other use for temporary files may spill.
  bool may_spill();

  int one_pass_scans() const { return one_pass_scans_; }
  void count_one_pass_scan() { one_pass_scans_++; }

  // These counters advance when a cursor is resumed under other settings, or by another statement.
  const uint32 &watch_settings();
  const uint32 &watch_clock() const { return resumptions_; }

  // If so, its initPlans and CTEs may have been computed under other settings.
  bool was_resumed() const { return resumptions_ > 1; }

  void before_run(const QueryDesc *query, uint64 count);

 private:
  EState *estate_;
  MemoryContext context_;
  Budget budget_;
  int one_pass_scans_ = 0;
  std::optional<bool> needs_temp_files_;

  bool watches_settings_ = false;
  std::string_view settings_;
  uint32 settings_changes_ = 0;
  uint32 resumptions_ = 0;

  Statement *older_ = nullptr;
  MemoryContextCallback on_free_{};
};

}  // namespace ptrc::partial
