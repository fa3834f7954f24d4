#include "rows/hash.h"

#include "rows/xxh3.h"

namespace ptrc::rows {

uint64 hash(Bytes bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

}  // namespace ptrc::rows
