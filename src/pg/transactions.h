// What the server knows about running transactions, alike on every major.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/transam.h"
#include "access/twophase.h"
#include "access/xlog.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "storage/shmem.h"
#include "storage/sinval.h"
#include "tcop/utility.h"
#include "utils/guc_tables.h"
#include "utils/inval.h"
#include "utils/pgstat_internal.h"
#include "utils/plancache.h"
#include "utils/resowner.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// Calls `visit` with each relation in which this transaction has inserted, updated, deleted or
// truncated, once per open savepoint that did. Complete only while track_counts is on.
template <typename Visit>
void each_written_relation(const Visit &visit) {
  // Asking for any level but the current one would cut the levels above it off the stack.
  const PgStat_SubXactStatus *level = pgstat_get_xact_stack_level(GetCurrentTransactionNestLevel());
  for (; level != nullptr; level = level->prev) {
    for (const PgStat_TableXactStatus *table = level->first; table != nullptr;
         table = table->next) {
#if PG_VERSION_NUM >= 160000
      visit(table->parent->id);
#else
      visit(table->parent->t_id);
#endif
    }
  }
}

// The invalidation messages that this transaction's commit will send. Not inside a savepoint.
inline std::span<const SharedInvalidationMessage> pending_invalidations() {
  SharedInvalidationMessage *messages = nullptr;
  bool init_file = false;
  const int count = xactGetCommittedInvalidationMessages(&messages, &init_file);
  return {messages, static_cast<size_t>(count)};
}

// The next transaction id or one just before it, without XidGenLock where the platform allows.
inline FullTransactionId recent_next_xid() {
#if !defined(PG_HAVE_8BYTE_SINGLE_COPY_ATOMICITY)
  return ReadNextFullTransactionId();
#elif PG_VERSION_NUM >= 170000
  return {*static_cast<volatile uint64 *>(&TransamVariables->nextXid.value)};
#else
  return {*static_cast<volatile uint64 *>(&ShmemVariableCache->nextXid.value)};
#endif
}

// Whether the transaction has ended and released its locks. Does not wait.
inline bool has_released_locks(TransactionId xid) {
#if PG_VERSION_NUM >= 180000
  return ConditionalXactLockTableWait(xid, false);
#else
  return ConditionalXactLockTableWait(xid);
#endif
}

inline config_bool *track_counts_setting() {
#if PG_VERSION_NUM >= 160000
  return reinterpret_cast<config_bool *>(find_option("track_counts", false, false, ERROR));
#else
  for (config_generic *setting : std::span(get_guc_variables(), GetNumConfigOptions())) {
    if (strcmp(setting->name, "track_counts") == 0) return reinterpret_cast<config_bool *>(setting);
  }
  elog(ERROR, "setting \"track_counts\" not found");
#endif
}

}  // namespace ptrc::pg
