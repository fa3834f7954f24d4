#include "rows/key.h"

namespace ptrc::rows {
namespace {

// The first byte of each value. A short varlena has kShort plus its length there.
enum Tag : uint8 { kNull, kPresent, kShort };

void append_varlena(Buffer &key, Datum value) {
  auto *stored = reinterpret_cast<varlena *>(DatumGetPointer(value));
  varlena *plain = pg_detoast_datum_packed(stored);
  const uint32 size = VARSIZE_ANY_EXHDR(plain);
  if (size <= PG_UINT8_MAX - kShort) {
    key.append_value<uint8>(kShort + size);
  } else {
    key.append_value(kPresent);
    key.append_value(size);
  }
  key.append({VARDATA_ANY(plain), size});
  if (plain != stored) pfree(plain);
}

}  // namespace

void append_key(Buffer &key, ValueType type, Datum value, bool is_null) {
  if (is_null) return key.append_value(kNull);
  if (type.length == -1) return append_varlena(key, value);
  key.append_value(kPresent);
  if (type.length == -2) return key.append_string(DatumGetCString(value));
  if (!type.by_value) return key.append({DatumGetPointer(value), static_cast<size_t>(type.length)});
  alignas(Datum) std::array<char, sizeof(Datum)> image{};
  store_att_byval(image.data(), value, type.length);
  key.append({image.data(), static_cast<size_t>(type.length)});
}

}  // namespace ptrc::rows
