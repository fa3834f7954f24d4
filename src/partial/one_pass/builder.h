// Sorts records into a table's buckets, within the memory that the budget has left.
//
// What fits is sorted by counting. What does not is dealt out to tapes by the top bits of its hash,
// and each tape is treated likewise with the next bits. Both steps keep the order of equal keys.
#pragma once

#include "partial/one_pass/table.h"
#include "partial/one_pass/tape.h"
#include "partial/statement.h"
#include "pg/function.h"
#include "plan/refusal.h"

namespace ptrc::partial::one_pass {

// Appends one record to the buffer, or returns false at the end.
using Source = pg::FunctionRef<bool(rows::Buffer &)>;

class Builder {
 public:
  Builder(Table &table, Account &account, Statement &statement);

  // After a refusal the table is empty: one with rows missing could not prove a key absent.
  plan::Refusal build(Source source);

  uint64 count() const { return count_; }
  uint64 peak_disk() const { return peak_disk_; }

 private:
  // A power-of-two run of buckets.
  struct Range {
    size_t first;
    int bits;
  };

  plan::Refusal fill(Source source);
  bool read_record(Source source);
  bool read_batch(Source source);
  void make_directory(int bits);
  void sort_batch(Range range, char *out);
  bool sort_to_disk(Source source, bool complete);
  bool write_batch(Range range);
  bool write_tape(Tape tape, Range range);
  bool write_tapes(std::span<Tape> tapes, Range range);
  template <typename Produce>
  std::span<Tape> deal(int skipped_bits, int bits, const Produce &produce);
  void resize(rows::Buffer &buffer, size_t capacity);
  uint64 *directory() const { return reinterpret_cast<uint64 *>(table_.directory_memory_.data()); }

  Table &table_;
  Account &account_;
  Statement &statement_;
  size_t batch_limit_ = 0;     // there is room for two of these, and for the directory
  size_t resident_limit_ = 0;  // for what a table on disk keeps in memory
  int fanout_bits_ = 0;

  rows::Buffer record_;
  rows::Buffer batch_;
  rows::Buffer scratch_;  // a sorted batch, or the blocks of the tapes being written
  rows::Buffer block_;    // of the tape being read
  TapeFile tapes_{0};

  uint64 count_ = 0;
  uint64 total_size_ = 0;
  size_t largest_record_ = 0;
  uint64 peak_disk_ = 0;
};

}  // namespace ptrc::partial::one_pass
