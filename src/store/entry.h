// A pin on a descriptor, in the form that callers of the store get it.
#pragma once

#include "store/pool.h"

namespace ptrc::store {

// Takes over the pin. Null if `pinned` is, or if memory runs out.
Entry *hold_pin(Descriptor *pinned, MemoryContext owner);

// When an entry that is used at `now` expires.
TimestampTz expiry_from(TimestampTz now);

}  // namespace ptrc::store
