// The hash of a key. It finds an entry; only comparing the whole key confirms it.
#pragma once

#include "rows/buffer.h"

namespace ptrc::rows {

// XXH3.
uint64 hash(Bytes bytes);

}  // namespace ptrc::rows
