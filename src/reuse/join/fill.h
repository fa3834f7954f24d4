// Making a table from the rows of an input as the join reads them.
//
// Nothing is read or evaluated that the join would not read or evaluate anyway, and the rows go
// straight to a scratch block of the pool, so a fill raises no error of its own and takes next to
// no private memory. Below a Gather each process adds its share. The table is published, by the
// leader, only if everyone who began to read the input reached its end.
#pragma once

#include <atomic>

#include "reuse/attempt.h"
#include "reuse/join/table.h"

namespace ptrc::reuse::join {

class Fill {
 public:
  // What the processes of a parallel plan share.
  struct Progress {
    store::EntryId scratch = 0;  // 0: there is no fill
    std::atomic<uint32> started = 0;
    std::atomic<uint32> finished = 0;
    std::atomic<uint64> bytes = 0;  // counts on past the end of the block
    std::atomic<uint64> rows = 0;
    std::atomic<uint64> nanoseconds = 0;
  };

  // For the leader, after a miss. Null if the table is not worth making; the attempt says why.
  // `shared` is null unless workers take part. Only if they do not is the table published unasked.
  static Fill *lead(HashJoinState *join, const Candidate &candidate, Attempt &attempt,
                    Progress *shared);

  // For a worker. Null if its leader has no fill.
  static Fill *follow(HashJoinState *join, const Candidate &candidate, Progress *shared);

  // Runs `work` with the input's rows passing through this fill. The join is left as it was, for
  // EXPLAIN, rescans and shutdown to walk.
  template <typename Work>
  TupleTableSlot *around(const Work &work) {
    if (state_ == State::over) return work();
    input_of(join_, side_) = &tap_.state;
    TupleTableSlot *row = work();
    input_of(join_, side_) = source_;
    return row;
  }

  // Publishes the table if it is complete. Nothing more is collected.
  void finish();

  // Before a rescan, which would show the same rows again.
  void interrupt() {
    if (state_ == State::collecting) finish();
  }

  Fill(HashJoinState *join, const Candidate &candidate, store::Entry *scratch, Progress *shared);

 private:
  enum class State : uint8 { waiting, collecting, over };

  // Stands in for the input.
  struct Tap {
    PlanState state;
    Fill *fill;
  };

  TupleTableSlot *fetch();
  void start();
  void flush();
  void end_of_input();
  void publish();

  HashJoinState *join_;
  Side side_;
  bool in_shares_;  // otherwise each process sees every row, and the first to start copies them
  PlanState *source_;
  Input input_;
  List *varlena_columns_ = NIL;
  Tap tap_{};
  store::Entry *scratch_;
  Progress own_progress_;
  Progress *progress_;
  Attempt *attempt_ = nullptr;  // the leader's, until it has finished
  uint64 with_versions_ = 0;    // a hash of its key and of its tables' versions

  State state_ = State::waiting;
  rows::Buffer records_;  // not yet copied to the block
  uint64 row_count_ = 0;
  instr_time elapsed_{};
};

}  // namespace ptrc::reuse::join
