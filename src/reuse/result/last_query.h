// The connection's previous top-level SELECT, for last_query_id() and result_scan().
#pragma once

#include "store/store.h"

namespace ptrc::reuse::result {

void init_last_query();

// Whether the statement uses a function of ptrc's, as its views do.
bool uses_own_function(const PlannedStmt *statement);

// The query is about to send rows to the client. Does nothing if it calls a function of ptrc's.
// If it `may_report` an outcome, note_end() must follow before it is freed.
void note_query(const QueryDesc *query, const char *why_not_kept, bool may_report);
void note_end(const QueryDesc *query);

// Does nothing, and returns null, unless `estate` is that of the query last noted.
const QueryDesc *note_outcome(const EState *estate, store::EntryId entry, const char *why_not_kept);

// Its entry's id, or an unused one if it has no entry. Empty before the first query.
std::optional<store::EntryId> last_query_id();

// Null unless `id` is the last query's, and that was not kept.
const char *why_not_kept(store::EntryId id);

}  // namespace ptrc::reuse::result
