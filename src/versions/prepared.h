// The slots that prepared transactions hold raised.
//
// COMMIT PREPARED runs in any process, knows nothing of what was written, and in a replication
// worker passes no hook. So the slots stay raised from PREPARE on, listed in a shared record, and
// whoever first finds that the transaction has ended lowers them.
#pragma once

#include "versions/slots.h"

namespace ptrc::versions {

// A transaction with more slots than this holds its database's epoch instead.
constexpr size_t max_prepared_slots = 253;

struct PreparedRecord;

size_t prepared_records_size();
// The caller holds AddinShmemInitLock.
void attach_prepared_records();

// Before PREPARE, while an error is still possible.
PreparedRecord *reserve_record();
void release_record(PreparedRecord *record);
// After it: the record takes over the raised slots.
void publish_record(PreparedRecord *record, FullTransactionId xid, std::span<const SlotId> slots);

// Lowers the slots of those that have ended; whether there were any. Needs a transaction.
bool reap_prepared();

}  // namespace ptrc::versions
