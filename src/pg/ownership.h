// Who owns what.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/objectaddress.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// Whether the current user has the owner's privileges, as a superuser does.
inline bool owns_relation(Oid relation) {
#if PG_VERSION_NUM >= 160000
  return object_ownercheck(RelationRelationId, relation, GetUserId());
#else
  return pg_class_ownercheck(relation, GetUserId());
#endif
}

}  // namespace ptrc::pg
