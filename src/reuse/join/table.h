// A hash table that holds no pointers and is never written once built, so that any process can
// probe it where it lies in the pool.
//
// It is an index followed by records. A record is a link and a row. Rows with the same hash value
// are chained, the latest first as in the server's own tables, and the index finds each chain by
// linear probing. Rows with a NULL key have a chain apart, so one table serves every type of join.
#pragma once

#include "reuse/join/input.h"

namespace ptrc::reuse::join {

// A record's offset among the records, plus one. 0 is none.
using Link = uint32;

class Table {
 public:
  static constexpr size_t most_bytes = size_t{1} << 31;

  // Appends a record, to be linked by build_index(). `records` must hold only whole records.
  static void append_record(rows::Buffer &records, const Input &input, TupleTableSlot *row);

  static size_t index_size(uint64 row_count);

  // Fills `index`, of index_size() bytes, and sets the records' links.
  static void build_index(std::span<char> index, std::span<char> records, uint64 row_count,
                          Input &input);

  // `payload` is the index and then the records.
  Table(rows::Bytes payload, const Input &input);

  Link find(uint32 hash) const { return slot_for(slots_, hash).first; }

  // Puts the record's row in the input's slot.
  void read(Link link) const { format_.read(records_ + link - 1 + link_size_, slot_); }
  Link next(Link link) const { return rows::load<Link>(records_ + link - 1); }

  // Every record is in exactly one of these chains, most of which are short or empty.
  size_t chain_count() const { return slots_.size() + 1; }
  Link chain(size_t number) const {
    return number < slots_.size() ? slots_[number].first : header_.null_keys;
  }

  // Numbers the records, with gaps, for marks that are kept outside the table.
  static size_t number_of(Link link) { return link / smallest_record; }
  size_t number_limit() const { return records_size_ / smallest_record + 1; }

  bool has_rows() const { return records_size_ > 0; }
  bool has_keys() const { return header_.chains > 0; }

 private:
  static constexpr size_t smallest_record = 2 * sizeof(Link);

  struct alignas(MAXIMUM_ALIGNOF) Header {
    uint32 slot_count;
    uint32 chains;
    Link null_keys;
  };

  struct Slot {
    uint32 hash;
    Link first;
  };

  // Also the alignment of records.
  static size_t link_size(const Input &input) {
    return std::max(sizeof(Link), input.format().alignment());
  }

  // The slot that has this hash value, or the empty one that would.
  template <typename AnySlot>
  static AnySlot &slot_for(std::span<AnySlot> slots, uint32 hash) {
    size_t at = (uint64{hash} * slots.size()) >> 32;
    while (slots[at].first != 0 && slots[at].hash != hash)
      if (++at == slots.size()) at = 0;
    return slots[at];
  }

  Header header_;
  std::span<const Slot> slots_;
  const char *records_;
  size_t records_size_;
  size_t link_size_;
  rows::RowFormat format_;
  TupleTableSlot *slot_;
};

}  // namespace ptrc::reuse::join
