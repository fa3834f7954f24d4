// What the current transaction has changed.
//
// Nothing is recorded as rows are written. The statistics system already lists the relations that
// a transaction wrote, by whatever path, and forgets those of a savepoint that rolled back.
#pragma once

#include "pg/system_catalogs.h"
#include "pg/transactions.h"
#include "versions/catalogs.h"

namespace ptrc::versions {

// What reaches beyond the rows of the tables written.
struct WiderChanges {
  bool relations = false;   // definitions: see Reach
  bool partitions = false;  // among them, which table is a partition of which
  bool rules = false;       // among them, rules or row security policies
  bool database = false;
  bool cluster = false;
  bool untracked = false;  // track_counts was off, so anything may have been written

  bool definitions() const { return relations || database || cluster; }
  void add_catalog(Oid catalog);
};

void watch_track_counts();
// What the list of written relations cannot tell.
WiderChanges noted_changes();
void forget_noted_changes();

inline bool may_have_written() { return TransactionIdIsValid(GetTopTransactionIdIfAny()); }

// Calls `visit` with each table written, perhaps more than once. Reads no catalog.
template <typename Visit>
WiderChanges own_changes(const Visit &visit) {
  WiderChanges wider = noted_changes();
  pg::each_written_relation([&](Oid relation) {
    if (relation < FirstUnpinnedObjectId) {
      wider.add_catalog(relation);
    } else {
      visit(relation);
    }
  });
  return wider;
}

}  // namespace ptrc::versions
