// A unit's entries in the pool: finding them, reading them, and filling those that are missing.
//
// A unit has up to two. If the query groups by buckets of an axis, one entry holds every whole
// bucket computed so far, whatever the window was; it says which values those cover, so buckets
// without rows count too. The other is for the rest of the window, and has those values in its key.
#pragma once

#include "reuse/partition/bucket.h"
#include "reuse/partition/cuts.h"
#include "reuse/partition/gate.h"
#include "rows/row.h"

namespace ptrc::reuse::partition {

// What the units of one execution share.
struct Shelf {
  const Blueprint *blueprint;
  const Cutter *cutter;
  const Buckets *buckets;  // null without slicing
  const rows::RowFormat *format;
  std::string_view text;

  rows::Buffer key;  // begins with the part that all entries have
  size_t key_prefix;
  size_t entry_limit;
  size_t collection_limit;  // for all fills together
  size_t collected;
};

// Stored rows to be returned: all, or those whose bucket is one of `labels`.
struct Serving {
  rows::Bytes rows;
  std::optional<ValueSet> labels;
};

class UnitEntries {
 public:
  UnitEntries(Shelf &shelf, const Unit &unit) : shelf_(shelf), unit_(unit) {}

  void add(Gate *gate) { gates_.push_back(gate); }

  // Those that survived pruning, ascending.
  std::span<const Oid> leaves();

  // One of these two settles the verdict. `versions` are the epochs', the joined tables' and the
  // leaves', in that order.
  void look_up(store::Versions versions, pg::Vector<Serving> &servings);
  void bypass(const char *reason);

  const Verdict &verdict() const { return verdict_; }
  uint64 pages() const { return unit_.pages; }
  store::Microseconds time_saved() const;

  // A row that the plan below has computed for this unit.
  void collect(TupleTableSlot *row);

  // One of these two ends the fill. `cost` is this unit's share of the time.
  void publish(store::Microseconds cost);
  void give_up(const char *reason);

  // Counts the outcome in ptrc.stats.
  void count() const;
  void release();

 private:
  struct Piece {
    rows::Bytes key_suffix;
    store::Entry *entry = nullptr;
    ValueSet covers{};     // by the entry, if it is that of whole buckets
    rows::Bytes old_rows;  // of the entry
    bool is_served = false;

    bool is_filling = false;
    ValueSet adds{};
    rows::Buffer new_rows;
    uint64 new_row_count = 0;
  };

  ValueSet whole_buckets(std::span<const ValueSet> cuts) const;
  void find(Piece &piece, std::span<const ValueSet> cuts, int open_axis);
  void look_up_buckets(std::span<ValueSet> cuts, const ValueSet &wanted,
                       pg::Vector<Serving> &servings);
  void look_up_rest(std::span<const ValueSet> cuts, pg::Vector<Serving> &servings);
  void start_fill(Piece &piece, std::span<const ValueSet> cuts);
  void stop_fill(Piece &piece, Outcome outcome, const char *reason);
  void publish(Piece &piece, store::Microseconds cost);
  store::Key key_of(const Piece &piece);

  Shelf &shelf_;
  Unit unit_;
  Gates gates_;
  std::span<Oid> leaves_;
  store::Versions versions_;

  Piece buckets_;
  Piece rest_;
  ValueSet bucket_labels_;  // of the rows that belong in buckets_, when there are others too
  bool has_rest_ = false;
  Verdict verdict_;
};

}  // namespace ptrc::reuse::partition
