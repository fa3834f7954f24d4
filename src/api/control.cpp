// ptrc.flush(), ptrc.invalidate(), ptrc.reset_stats() and ptrc.set_table_mode().
#include "api/call.h"
#include "pg/nodes.h"
#include "pg/ownership.h"
#include "pg/system_catalogs.h"
#include "pg/transactions.h"
#include "store/survey.h"
#include "store/table_modes.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/pg_foreign_data_wrapper_d.h"
#include "commands/trigger.h"
PG_FUNCTION_INFO_V1(ptrc_flush);
PG_FUNCTION_INFO_V1(ptrc_invalidate);
PG_FUNCTION_INFO_V1(ptrc_reset_stats);
PG_FUNCTION_INFO_V1(ptrc_set_table_mode);
PG_FUNCTION_INFO_V1(ptrc_table_modes_changed);
}
#pragma GCC visibility pop

namespace ptrc::api {
namespace {

void require_argument(FunctionCallInfo fcinfo, int number, const char *name) {
  if (PG_ARGISNULL(number))
    ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be null", name));
}

void require_existing(Oid relation) {
  if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(relation)))
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
            errmsg("relation with OID %u does not exist", relation));
}

void require_ownership(Oid relation) {
  require_existing(relation);
  if (!pg::owns_relation(relation))
    aclcheck_error(ACLCHECK_NOT_OWNER, get_relkind_objtype(get_rel_relkind(relation)),
                   get_rel_name(relation));
}

// Whether the current user has EXECUTE on the function other than through PUBLIC.
bool is_granted_by_name(Oid function) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (tuple == nullptr) return false;
  bool is_null = false;
  const Datum datum = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_proacl, &is_null);
  const Acl *acl = is_null ? nullptr : DatumGetAclPCopy(datum);
  ReleaseSysCache(tuple);
  return acl != nullptr &&
         std::ranges::any_of(std::span(ACL_DAT(acl), ACL_NUM(acl)), [](const AclItem &item) {
           return item.ai_grantee != ACL_ID_PUBLIC &&
                  (ACLITEM_GET_PRIVS(item) & ACL_EXECUTE) != 0 &&
                  has_privs_of_role(GetUserId(), item.ai_grantee);
         });
}

void require_table(Oid relation) {
  const char kind = get_rel_relkind(relation);
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE && kind != RELKIND_MATVIEW &&
      kind != RELKIND_FOREIGN_TABLE)
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("\"%s\" is not a table or materialized view", get_rel_name(relation)),
            kind == RELKIND_VIEW ? errhint("Invalidate the tables that the view reads.") : 0);
}

// A flush outdates the stamp of every plan, so each prepared statement would bypass once. All
// plans depend on this tiny catalog, and invalidating it leaves the relation caches alone.
void replan_everywhere() {
  ResetPlanCache();
  CacheInvalidateCatalog(ForeignDataWrapperRelationId);
}

store::TableMode mode_named(const char *name) {
  const std::optional<store::TableMode> mode = store::parse_table_mode(name);
  if (!mode)
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("invalid table mode \"%s\"", name),
            errhint("The modes are \"default\", \"force\" and \"never\"."));
  return *mode;
}

}  // namespace
}  // namespace ptrc::api

using namespace ptrc;

Datum ptrc_flush(FunctionCallInfo /*fcinfo*/) {
  api::require_preloading("ptrc.flush()");
  store::flush();
  if (store::available() && !RecoveryInProgress()) api::replan_everywhere();
  PG_RETURN_VOID();
}

// PUBLIC may call this, for the sake of owners. A grant to a role by name covers every table.
Datum ptrc_invalidate(PG_FUNCTION_ARGS) {
  api::require_preloading("ptrc.invalidate()");
  api::require_argument(fcinfo, 0, "relation");
  const Oid relation = PG_GETARG_OID(0);
  api::require_existing(relation);
  if (!api::is_granted_by_name(fcinfo->flinfo->fn_oid)) api::require_ownership(relation);
  api::require_table(relation);
  if (store::available())
    for (const Oid member : pg::oids(find_all_inheritors(relation, NoLock, nullptr)))
      versions::invalidate(member);
  PG_RETURN_VOID();
}

Datum ptrc_reset_stats(FunctionCallInfo /*fcinfo*/) {
  api::require_preloading("ptrc.reset_stats()");
  // Or earlier writes would show up as invalidations after the reset.
  store::sweep();
  store::reset_totals();
  PG_RETURN_VOID();
}

Datum ptrc_set_table_mode(PG_FUNCTION_ARGS) {
  api::require_argument(fcinfo, 0, "relation");
  api::require_argument(fcinfo, 1, "mode");
  const Oid relation = PG_GETARG_OID(0);
  const store::TableMode mode = api::mode_named(text_to_cstring(PG_GETARG_TEXT_PP(1)));
  PreventCommandIfReadOnly("set_table_mode()");

  // Before the lock, so that a stranger cannot queue for it; after it, in case the table changed.
  api::require_ownership(relation);
  LockRelationOid(relation, ShareUpdateExclusiveLock);
  api::require_ownership(relation);
  if (!store::can_have_mode(relation))
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("cannot set the mode of \"%s\"", get_rel_name(relation)),
            errdetail("Only tables and views that are not temporary have a mode."));
  store::set_table_mode(relation, mode);
  PG_RETURN_VOID();
}

Datum ptrc_table_modes_changed(PG_FUNCTION_ARGS) {
  const auto *trigger = pg::as<TriggerData>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_AFTER(trigger->tg_event))
    ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
            errmsg("table_modes_changed() must be called by an AFTER trigger"));
  if (!TRIGGER_FIRED_FOR_ROW(trigger->tg_event)) store::note_modes_cleared();
  for (HeapTuple row : {trigger->tg_trigtuple, trigger->tg_newtuple})
    if (row != nullptr) store::note_mode_change(trigger->tg_relation, row);
  return PointerGetDatum(nullptr);
}
