// Start-up, and the hooks through which the server reports what the writer's side cannot ask for.
#include "pg/system_catalogs.h"
#include "pg/transactions.h"
#include "versions/catalogs.h"
#include "versions/changes.h"
#include "versions/prepared.h"
#include "versions/slots.h"
#include "versions/versions.h"
#include "versions/writer.h"

namespace ptrc::versions {
namespace {

object_access_hook_type next_object_access = nullptr;
ExecutorEnd_hook_type next_executor_end = nullptr;
ProcessUtility_hook_type next_process_utility = nullptr;

bool changes_a_type(ObjectAccessType access, Oid catalog, Oid object, int column) {
  if (catalog == RelationRelationId) return column != 0 && row_type_is_in_use(object);
  return catalog == TypeRelationId && access != OAT_POST_CREATE && is_freestanding_type(object);
}

void on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *detail) {
  if (next_object_access != nullptr) next_object_access(access, catalog, object, column, detail);
  if (access != OAT_POST_CREATE && access != OAT_POST_ALTER && access != OAT_DROP) return;
  if (changes_a_type(access, catalog, object, column)) note_definition_change();
  if (catalog == RelationRelationId) cover_late_change(object);
}

void on_executor_end(QueryDesc *query) {
  next_executor_end(query);
  cover_late_statement();
}

bool ends_prepared_transaction(const Node *statement) {
  if (!IsA(statement, TransactionStmt)) return false;
  const TransactionStmtKind kind = reinterpret_cast<const TransactionStmt *>(statement)->kind;
  return kind == TRANS_STMT_COMMIT_PREPARED || kind == TRANS_STMT_ROLLBACK_PREPARED;
}

void on_process_utility(PlannedStmt *statement, const char *text, bool read_only_tree,
                        ProcessUtilityContext context, ParamListInfo parameters,
                        QueryEnvironment *environment, DestReceiver *destination,
                        QueryCompletion *completion) {
  // A domain's constraints come and go without an event on the type.
  const bool alters_domain = IsA(statement->utilityStmt, AlterDomainStmt);
  const bool ends_prepared = ends_prepared_transaction(statement->utilityStmt);
  next_process_utility(statement, text, read_only_tree, context, parameters, environment,
                       destination, completion);
  if (alters_domain) note_definition_change();
  if (ends_prepared) reap_prepared();
  cover_late_statement();
}

}  // namespace

void init() {
  watch_commits();
  watch_track_counts();
  next_object_access = std::exchange(object_access_hook, on_object_access);
  next_executor_end = std::exchange(ExecutorEnd_hook, on_executor_end);
  if (next_executor_end == nullptr) next_executor_end = standard_ExecutorEnd;
  next_process_utility = std::exchange(ProcessUtility_hook, on_process_utility);
  if (next_process_utility == nullptr) next_process_utility = standard_ProcessUtility;
}

size_t shared_size() {
  return CACHELINEALIGN(sizeof(SlotArray)) + CACHELINEALIGN(prepared_records_size());
}

void attach() {
  LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
  attach_slots();
  attach_prepared_records();
  LWLockRelease(AddinShmemInitLock);
}

}  // namespace ptrc::versions
