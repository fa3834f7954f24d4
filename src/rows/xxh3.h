// The system's xxHash, inlined. It is slow to compile: all but hot paths use rows/hash.h.
#pragma once

#include "pg/server.h"

#define XXH_INLINE_ALL
#include <xxhash.h>
