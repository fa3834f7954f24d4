// The writer's side: raises the slots of what a transaction changed just before it commits, and
// lowers them once every other process can see both its rows and its invalidation messages.
#pragma once

#include "pg/server.h"

namespace ptrc::versions {

void watch_commits();

// Another extension's pre-commit callback can write after ours has run. These cover what it did,
// and do nothing earlier in a transaction.
void cover_late_statement();
void cover_late_change(Oid relation);

}  // namespace ptrc::versions
