// Parts of queries and planned statements that differ between majors.
#pragma once

#include "pg/nodes.h"

namespace ptrc::pg {

// The view that a subquery was expanded from, or InvalidOid.
inline Oid view_of(const RangeTblEntry *subquery) {
#if PG_VERSION_NUM >= 160000
  return subquery->relid;
#else
  const List *inner = subquery->subquery->rtable;
  const RangeTblEntry *first = inner == NIL ? nullptr : nth<RangeTblEntry>(inner, 0);
  const bool is_view =
      first != nullptr && first->rtekind == RTE_RELATION && first->relkind == RELKIND_VIEW;
  return is_view ? first->relid : InvalidOid;
#endif
}

// For the entry that stands for GROUP BY's output, its expressions. Empty for any other entry.
inline std::optional<List *> group_expressions([[maybe_unused]] const RangeTblEntry *entry) {
#if PG_VERSION_NUM >= 180000
  if (entry->rtekind == RTE_GROUP) return entry->groupexprs;
#endif
  return {};
}

// What reading one relation asks of a role.
struct ReadPrivilege {
  Oid relation;
  Oid role;  // InvalidOid: the current user
  Bitmapset *columns;
};

template <typename Entry, typename Visit>
void each_read_privilege_in(const List *entries, const Visit &visit) {
  for (auto *entry : each<Entry>(entries))
    if ((entry->requiredPerms & ACL_SELECT) != 0)
      visit(ReadPrivilege{entry->relid, entry->checkAsUser, entry->selectedCols});
}

template <typename Visit>
void each_read_privilege(const PlannedStmt *statement, const Visit &visit) {
#if PG_VERSION_NUM >= 160000
  each_read_privilege_in<RTEPermissionInfo>(statement->permInfos, visit);
#else
  each_read_privilege_in<RangeTblEntry>(statement->rtable, visit);
#endif
}

// Raises the server's own error if the privilege is missing.
inline void check_read_privilege(const ReadPrivilege &privilege) {
  RangeTblEntry *entry = makeNode(RangeTblEntry);
  entry->rtekind = RTE_RELATION;
  entry->relid = privilege.relation;
#if PG_VERSION_NUM >= 160000
  RTEPermissionInfo *needs = makeNode(RTEPermissionInfo);
  needs->relid = privilege.relation;
  entry->perminfoindex = 1;
#else
  RangeTblEntry *needs = entry;
#endif
  needs->requiredPerms = ACL_SELECT;
  needs->checkAsUser = privilege.role;
  needs->selectedCols = privilege.columns;
#if PG_VERSION_NUM >= 160000
  ExecCheckPermissions(lappend(NIL, entry), lappend(NIL, needs), true);
#else
  ExecCheckRTPerms(lappend(NIL, entry), true);
#endif
}

inline void check_execute_privilege(Oid function) {
#if PG_VERSION_NUM >= 160000
  const AclResult result = object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
#else
  const AclResult result = pg_proc_aclcheck(function, GetUserId(), ACL_EXECUTE);
#endif
  if (result != ACLCHECK_OK) aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
}

// Leaves the executor nothing to set up but the plan's top node and the privilege checks.
inline void keep_top_node_only(PlannedStmt &statement) {
  statement.subplans = NIL;
  statement.paramExecTypes = NIL;
  statement.jitFlags = 0;
#if PG_VERSION_NUM >= 180000
  statement.partPruneInfos = NIL;
#endif
}

}  // namespace ptrc::pg
