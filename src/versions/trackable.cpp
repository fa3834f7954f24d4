// Which relations change only through writes that the writer's side can see.
#include "pg/system_catalogs.h"
#include "versions/versions.h"

namespace ptrc::versions {
namespace {

// A description of the relation if it cannot be tracked.
const char *untrackable_kind(const FormData_pg_class &form) {
  if (form.oid < FirstUnpinnedObjectId) return "system catalog";
  if (form.relpersistence == RELPERSISTENCE_TEMP) return "temporary table";
  switch (form.relkind) {
    case RELKIND_RELATION:
    case RELKIND_MATVIEW:
      return form.relam == HEAP_TABLE_AM_OID ? nullptr : "non-heap table";
    case RELKIND_PARTITIONED_TABLE:
    case RELKIND_VIEW:
      // No rows of their own.
      return nullptr;
    case RELKIND_FOREIGN_TABLE:
      return "foreign table";
    case RELKIND_SEQUENCE:
      return "sequence";
    default:
      return "internal relation";
  }
}

}  // namespace

plan::Refusal check_trackable(Oid relation) {
  HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));
  if (row == nullptr) return {"reads a table that has been dropped"};
  const auto *form = reinterpret_cast<Form_pg_class>(GETSTRUCT(row));
  const char *kind = untrackable_kind(*form);
  const char *reason = kind != nullptr
                           ? psprintf("reads %s %s", kind, quote_identifier(NameStr(form->relname)))
                           : nullptr;
  ReleaseSysCache(row);
  return {reason};
}

}  // namespace ptrc::versions
