// The two ends of a Maybe Cache node's rows: collecting them from a plan, and replaying them.
#pragma once

#include "pg/memory.h"
#include "pg/nodes.h"
#include "rows/row.h"
#include "store/counters.h"

#pragma GCC visibility push(default)
extern "C" {
#include "portability/instr_time.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse {

// What keeping these columns of a row would have to fetch. The consumer may never ask for them.
inline size_t size_out_of_line(TupleTableSlot *row, const List *varlena_columns) {
  size_t size = 0;
  for (const int column : pg::ints(varlena_columns)) {
    bool is_null = false;
    const Datum value = slot_getattr(row, column, &is_null);
    if (!is_null && VARATT_IS_EXTERNAL(DatumGetPointer(value))) size += toast_datum_size(value);
  }
  return size;
}

// Counts the time spent in the plan, and not that of whoever consumes the rows.
class Collector {
 public:
  void restart() {
    rows_.clear();
    row_count_ = 0;
    INSTR_TIME_SET_ZERO(time_);
  }

  // The plan's next row.
  TupleTableSlot *fetch(PlanState *plan) {
    instr_time before;
    instr_time after;
    INSTR_TIME_SET_CURRENT(before);
    TupleTableSlot *slot = ExecProcNode(plan);
    INSTR_TIME_SET_CURRENT(after);
    INSTR_TIME_ACCUM_DIFF(time_, after, before);
    return slot;
  }

  void keep(TupleTableSlot *slot, const rows::RowFormat &format) {
    format.append(rows_, slot);
    row_count_++;
  }

  void release() { rows_.release(); }

  rows::Bytes rows() const { return rows_.bytes(); }
  uint64 row_count() const { return row_count_; }
  store::Microseconds time() const {
    return static_cast<store::Microseconds>(INSTR_TIME_GET_MICROSEC(time_));
  }

 private:
  rows::Buffer rows_;
  uint64 row_count_ = 0;
  instr_time time_{};
};

// Reads stored rows in either direction, standing before the first, on one, or after the last.
class Replay {
 public:
  // Going backward needs the place of every row passed.
  void start(rows::Bytes rows, bool may_go_backward) {
    rows_ = rows;
    remembers_ = may_go_backward;
    rewind();
  }

  void rewind() {
    next_ = rows_.data();
    past_end_ = false;
    passed_.clear();
  }

  TupleTableSlot *forward(const rows::RowFormat &format, TupleTableSlot *slot) {
    past_end_ = next_ == rows_.data() + rows_.size();
    if (past_end_) return nullptr;
    if (unlikely(remembers_)) passed_.push_back(next_);
    next_ = format.read(next_, slot);
    return slot;
  }

  TupleTableSlot *backward(const rows::RowFormat &format, TupleTableSlot *slot) {
    if (!std::exchange(past_end_, false) && !passed_.empty()) passed_.pop_back();
    if (passed_.empty()) {
      rewind();
      return nullptr;
    }
    next_ = format.read(passed_.back(), slot);
    return slot;
  }

 private:
  rows::Bytes rows_;
  const char *next_ = nullptr;
  bool past_end_ = false;
  bool remembers_ = false;
  pg::Vector<const char *> passed_;
};

}  // namespace ptrc::reuse
