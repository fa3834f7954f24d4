// Stamps tie a plan to the definitions it was made from.
//
// Catalog caches lag behind snapshots: a backend can see a transaction's rows while it still holds
// the function bodies from before it. Reading quiet epochs and then accepting invalidation messages
// proves that the caches are at least as new as those epochs.
#pragma once

#include "versions/versions.h"

namespace ptrc::versions {

// The server keeps a prepared plan through changes that do not concern it, but its stamp would
// never hold again. Call when a stamp has failed and a new one would hold.
void renew_prepared_plans(const Stamp &now);

}  // namespace ptrc::versions
