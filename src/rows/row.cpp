#include "rows/row.h"

#include "pg/memory.h"
#include "pg/nodes.h"

namespace ptrc::rows {
namespace {

uint8 alignment_of(char typalign) {
  switch (typalign) {
    case TYPALIGN_CHAR:
      return 1;
    case TYPALIGN_SHORT:
      return ALIGNOF_SHORT;
    case TYPALIGN_INT:
      return ALIGNOF_INT;
    default:
      return ALIGNOF_DOUBLE;
  }
}

Bitmapset *all_columns(TupleDesc descriptor) {
  return bms_add_range(nullptr, 1, descriptor->natts);
}

std::span<const AttrNumber> in_order(const Bitmapset *columns) {
  pg::Vector<AttrNumber> numbers;
  for (const int number : pg::members(columns)) numbers.push_back(static_cast<AttrNumber>(number));
  return numbers.span();
}

void append_by_value(Buffer &out, int length, Datum value) {
  switch (length) {
    case 1:
      return out.append_value(DatumGetChar(value));
    case 2:
      return out.append_value(DatumGetInt16(value));
    case 4:
      return out.append_value(DatumGetInt32(value));
    default:
      return out.append_value(value);
  }
}

}  // namespace

RowFormat::RowFormat(TupleDesc descriptor, Toast toast)
    : RowFormat(descriptor, all_columns(descriptor), toast) {}

RowFormat::RowFormat(TupleDesc descriptor, const Bitmapset *columns, Toast toast)
    : RowFormat(descriptor, in_order(columns), toast) {}

RowFormat::RowFormat(TupleDesc descriptor, std::span<const AttrNumber> columns, Toast toast)
    : columns_(pg::make_array<Column>(columns.size())),
      bitmap_size_(std::max<size_t>(1, (columns_.size() + 7) / 8)),
      toast_(toast) {
  size_t count = 0;
  for (const int number : columns) {
    const Form_pg_attribute attribute = TupleDescAttr(descriptor, number - 1);
    const uint8 alignment = attribute->attbyval ? 1 : alignment_of(attribute->attalign);
    columns_[count++] = {static_cast<int16>(number - 1), attribute->attlen, attribute->attbyval,
                         alignment};
    alignment_ = std::max(alignment_, alignment);
    last_column_ = std::max(last_column_, number);
  }
}

void RowFormat::append(Buffer &out, TupleTableSlot *slot) const {
  slot_getsomeattrs(slot, last_column_);
  const size_t bitmap = out.size();
  if (bitmap_size_ == 1)
    *out.extend(1) = 0;
  else
    memset(out.extend(bitmap_size_), 0, bitmap_size_);
  for (size_t i = 0; i < columns_.size(); i++) {
    const Column &column = columns_[i];
    const Datum value = slot->tts_values[column.index];
    if (slot->tts_isnull[column.index])
      reinterpret_cast<uint8 *>(out.data())[bitmap + i / 8] |= 1U << (i % 8);
    else if (column.by_value)
      append_by_value(out, column.length, value);
    else
      append_reference(out, column, value);
  }
  out.pad(alignment_);
}

void RowFormat::append_reference(Buffer &out, const Column &column, Datum value) const {
  char *data = DatumGetPointer(value);
  if (column.length != -1) {
    out.pad(column.alignment);
    out.append({data, column.length > 0 ? column.length : strlen(data) + 1});
  } else if (VARATT_IS_EXTERNAL(data) &&
             (toast_ == Toast::fetch || !VARATT_IS_EXTERNAL_ONDISK(data))) {
    varlena *flat = detoast_external_attr(reinterpret_cast<varlena *>(data));
    append_reference(out, column, PointerGetDatum(flat));
    pfree(flat);
  } else {
    if (!VARATT_IS_1B(data)) out.pad(column.alignment);
    out.append({data, VARSIZE_ANY(data)});
  }
}

void RowFormat::prepare(TupleTableSlot *slot) {
  ExecClearTuple(slot);
  std::fill_n(slot->tts_values, slot->tts_tupleDescriptor->natts, Datum{0});
  std::fill_n(slot->tts_isnull, slot->tts_tupleDescriptor->natts, true);
}

}  // namespace ptrc::rows
