// Rows as bytes that hold no pointers, and are read back without copying.
//
// A row is a bitmap of NULLs and then the other values. Those passed by value are packed; those
// passed by reference are aligned, and stored in the form they came in. Rows follow one another
// with no length between them, each starting at a multiple of the format's alignment(). A row of
// no columns takes one byte, so the rows in a run of bytes can always be counted.
#pragma once

#include "rows/buffer.h"

namespace ptrc::rows {

// What becomes of a value that is stored out of line.
enum class Toast : uint8 {
  keep_pointer,  // good for as long as the statement's snapshot
  fetch,         // good for ever
};

class RowFormat {
 public:
  RowFormat() = default;

  // For every column of `descriptor`.
  RowFormat(TupleDesc descriptor, Toast toast);

  // For the columns whose numbers, counted from 1, are in `columns`.
  RowFormat(TupleDesc descriptor, const Bitmapset *columns, Toast toast);

  // The same, stored in the order given.
  RowFormat(TupleDesc descriptor, std::span<const AttrNumber> columns, Toast toast);

  // `out` must hold a multiple of alignment() bytes, and will again.
  void append(Buffer &out, TupleTableSlot *slot) const;

  // Sets the format's columns in `values` and `nulls`, which then point into the row. Returns the
  // start of the next row.
  const char *read(const char *row, Datum *values, bool *nulls) const;

  // The same into a virtual slot. Call prepare() on the slot once before.
  const char *read(const char *row, TupleTableSlot *slot) const {
    if (unlikely(TTS_SHOULDFREE(slot))) prepare(slot);
    row = read(row, slot->tts_values, slot->tts_isnull);
    mark_filled(slot);
    return row;
  }

  // Makes the format's columns of the virtual `slot` point at the values in `source`.
  void forward(TupleTableSlot *source, TupleTableSlot *slot) const;

  // Clears a virtual slot and sets all its columns to NULL, as those left out will stay.
  static void prepare(TupleTableSlot *slot);

  size_t alignment() const { return alignment_; }

 private:
  struct Column {
    int16 index;  // from 0
    int16 length;
    bool by_value;
    uint8 alignment;
  };

  static void mark_filled(TupleTableSlot *slot) {
    slot->tts_flags &= ~TTS_FLAG_EMPTY;
    slot->tts_nvalid = static_cast<AttrNumber>(slot->tts_tupleDescriptor->natts);
  }

  static const char *align(const char *at, size_t alignment) {
    return at + (-reinterpret_cast<uintptr_t>(at) & (alignment - 1));
  }

  void append_reference(Buffer &out, const Column &column, Datum value) const;

  std::span<Column> columns_;
  int last_column_ = 0;
  uint16 bitmap_size_ = 1;
  uint8 alignment_ = 1;
  Toast toast_ = Toast::keep_pointer;
};

inline const char *RowFormat::read(const char *row, Datum *values, bool *nulls) const {
  const char *at = row + bitmap_size_;
  for (size_t i = 0; i < columns_.size(); i++) {
    const Column column = columns_[i];
    Datum &value = values[column.index];
    const bool is_null = (row[i / 8] >> (i % 8) & 1) != 0;
    nulls[column.index] = is_null;
    if (is_null) {
      value = 0;
    } else if (column.by_value) {
      value = column.length == 4   ? Int32GetDatum(load<int32>(at))
              : column.length == 8 ? static_cast<Datum>(load<int64>(at))
              : column.length == 2 ? Int16GetDatum(load<int16>(at))
                                   : CharGetDatum(*at);
      at += column.length;
    } else {
      // Padding is zero, and the first byte of a varlena that needs none is not.
      if (column.length != -1 || *at == 0) at = align(at, column.alignment);
      value = PointerGetDatum(at);
      at += column.length > 0     ? column.length
            : column.length == -1 ? VARSIZE_ANY(at)
                                  : strlen(at) + 1;
    }
  }
  return align(at, alignment_);
}

inline void RowFormat::forward(TupleTableSlot *source, TupleTableSlot *slot) const {
  if (unlikely(TTS_SHOULDFREE(slot))) prepare(slot);
  slot_getsomeattrs(source, last_column_);
  for (const Column &column : columns_) {
    slot->tts_values[column.index] = source->tts_values[column.index];
    slot->tts_isnull[column.index] = source->tts_isnull[column.index];
  }
  mark_filled(slot);
}

}  // namespace ptrc::rows
