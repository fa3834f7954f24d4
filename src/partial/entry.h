// What the cache keeps for one key.
#pragma once

#include "rows/buffer.h"

namespace ptrc::partial {

enum class Extent : uint8 {
  complete,   // every row
  prefix,     // the rows that a consumer read before it stopped
  too_large,  // no rows: they would not fit in the budget, so do not try again
};

// The top half of the key's hash, and never 0.
using KeyHash = uint32;

constexpr KeyHash key_hash(uint64 hash) { return static_cast<uint32>(hash >> 32) | 1; }

struct Entry {
  rows::Bytes key;
  rows::Bytes rows;  // MAXALIGNed
  Extent extent;
  KeyHash hash;

  size_t size() const { return key.size() + rows.size(); }
};

// Sizes are kept in 30 bits.
constexpr size_t kLargestEntry = (size_t{1} << 30) - 64;

// An entry in a file or in shared memory: this, the rows, the key, and padding to MAXALIGN.
struct Record {
  uint32 rows_size;
  uint32 key_size : 30;
  uint32 extent : 2;

  static size_t size_of(const Entry &entry) { return sizeof(Record) + MAXALIGN(entry.size()); }

  // Hands the pieces of a record to `put`, and stops when that returns false.
  template <typename Put>
  static bool write(const Entry &entry, const Put &put) {
    static constexpr std::array<char, MAXIMUM_ALIGNOF> zeros{};
    Record header{static_cast<uint32>(entry.rows.size()), 0, 0};
    header.key_size = entry.key.size();
    header.extent = static_cast<uint32>(entry.extent);
    return put(rows::bytes_of(header)) && put(entry.rows) && put(entry.key) &&
           put(rows::Bytes{zeros.data(), MAXALIGN(entry.size()) - entry.size()});
  }

  // Whether `bytes` hold all of their first record.
  static bool begins(rows::Bytes bytes) {
    if (bytes.size() < sizeof(Record)) return false;
    const auto header = rows::load<Record>(bytes.data());
    return sizeof(Record) + MAXALIGN(size_t{header.rows_size} + header.key_size) <= bytes.size();
  }

  // Reads the first of `records` and drops it from them. The entry's hash is not set.
  static Entry take(rows::Bytes &records) {
    const auto header = rows::load<Record>(records.data());
    const char *body = records.data() + sizeof(Record);
    const Entry entry{{body + header.rows_size, header.key_size},
                      {body, header.rows_size},
                      static_cast<Extent>(header.extent),
                      0};
    records = records.subspan(size_of(entry));
    return entry;
  }
};

}  // namespace ptrc::partial
