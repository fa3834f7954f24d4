// The background worker that frees expired entries. Nothing else depends on it: readers ignore an
// expired entry, and eviction takes dead entries first.
#pragma once

namespace ptrc::store {

void register_worker();

}  // namespace ptrc::store
