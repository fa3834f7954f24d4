// The table and column privilege checks that starting the executor makes.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

// Raises the server's own error if one is missing.
inline void check_table_privileges(const PlannedStmt *statement) {
#if PG_VERSION_NUM >= 160000
  ExecCheckPermissions(statement->rtable, statement->permInfos, true);
#else
  ExecCheckRTPerms(statement->rtable, true);
#endif
}

}  // namespace ptrc::pg
