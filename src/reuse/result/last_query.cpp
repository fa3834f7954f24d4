#include "reuse/result/last_query.h"

#include "pg/memory.h"
#include "pg/nodes.h"
#include "pg/system_catalogs.h"

#pragma GCC visibility push(default)
extern "C" {
#include "commands/extension.h"
#include "mb/pg_wchar.h"
#include "utils/inval.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::result {
namespace {

struct LastQuery {
  bool exists = false;
  const QueryDesc *query = nullptr;  // while it has a result node that may report
  store::EntryId id = 0;             // 0 until it has an entry or is asked for
  std::array<char, 200> reason{};
} last;

// The extension's functions as a plan's dependencies name them, by hash.
pg::Vector<uint32> own_functions{nullptr};
bool knows_own_functions = false;

void list_own_functions() {
  knows_own_functions = false;
  own_functions.clear();
  std::array<ScanKeyData, 2> keys{};
  ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(ExtensionRelationId));
  ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(get_extension_oid("ptrc", true)));
  Relation depend = table_open(DependRelationId, AccessShareLock);
  SysScanDesc scan =
      systable_beginscan(depend, DependReferenceIndexId, true, nullptr, keys.size(), keys.data());
  while (HeapTuple row = systable_getnext(scan)) {
    const auto *member = reinterpret_cast<Form_pg_depend>(GETSTRUCT(row));
    if (member->classid == ProcedureRelationId)
      own_functions.push_back(GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(member->objid)));
  }
  systable_endscan(scan);
  table_close(depend, AccessShareLock);
  knows_own_functions = true;
}

void set_reason(const char *reason) {
  const size_t size = reason == nullptr ? 0 : strnlen(reason, last.reason.size() - 1);
  const size_t clipped =
      size < last.reason.size() - 1 ? size : pg_mbcliplen(reason, size, size - 1);
  std::copy_n(reason, clipped, last.reason.begin());
  last.reason[clipped] = '\0';
}

}  // namespace

void init_last_query() {
  own_functions = pg::Vector<uint32>(TopMemoryContext);
  CacheRegisterSyscacheCallback(
      PROCOID, [](Datum, int, uint32) { knows_own_functions = false; }, 0);
}

bool uses_own_function(const PlannedStmt *statement) {
  for (auto *item : pg::each<PlanInvalItem>(statement->invalItems)) {
    if (item->cacheId != PROCOID) continue;
    if (!knows_own_functions) list_own_functions();
    if (std::ranges::find(own_functions, item->hashValue) != own_functions.end()) return true;
  }
  return false;
}

void note_query(const QueryDesc *query, const char *why_not_kept, bool may_report) {
  last.query = nullptr;
  if (uses_own_function(query->plannedstmt)) return;
  last.exists = true;
  if (may_report) last.query = query;
  last.id = 0;
  set_reason(why_not_kept);
}

const QueryDesc *note_outcome(const EState *estate, store::EntryId entry,
                              const char *why_not_kept) {
  if (last.query == nullptr || last.query->estate != estate) return nullptr;
  if (entry != 0)
    last.id = entry;
  else if (why_not_kept != nullptr)
    set_reason(why_not_kept);
  return last.query;
}

void note_end(const QueryDesc *query) {
  if (last.query == query) last.query = nullptr;
}

std::optional<store::EntryId> last_query_id() {
  if (!last.exists) return {};
  if (last.id == 0) last.id = store::unused_id();
  return last.id;
}

const char *why_not_kept(store::EntryId id) {
  return id == last.id && last.reason[0] != '\0' ? last.reason.data() : nullptr;
}

}  // namespace ptrc::reuse::result
