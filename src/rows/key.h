// Values as key bytes.
//
// Keys are compared by binary image, not by an equality operator: 1.0 and 1.00 are equal but can
// be told apart, and some types have no operator. How a value happens to be stored (toasted,
// compressed, expanded, with a short header) is not part of its image.
#pragma once

#include "rows/buffer.h"

namespace ptrc::rows {

struct ValueType {
  int16 length;
  bool by_value;

  static ValueType of(Oid type) {
    ValueType result{};
    get_typlenbyval(type, &result.length, &result.by_value);
    return result;
  }
};

// Appends an encoding that is no prefix of any other value's of that type, NULL included.
void append_key(Buffer &key, ValueType type, Datum value, bool is_null);

}  // namespace ptrc::rows
