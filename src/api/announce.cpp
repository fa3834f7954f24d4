// What CREATE EXTENSION says when the library was not preloaded.
#include "api/call.h"

#pragma GCC visibility push(default)
extern "C" {
PG_FUNCTION_INFO_V1(ptrc_announce);
}
#pragma GCC visibility pop

Datum ptrc_announce(FunctionCallInfo /*fcinfo*/) {
  if (ptrc::store::counting()) PG_RETURN_VOID();
  // An extension's script runs with notices suppressed.
  const int level = NewGUCNestLevel();
  set_config_option("client_min_messages", GetConfigOptionResetString("client_min_messages"),
                    PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  ereport(NOTICE, errmsg("ptrc is not preloaded, so only this connection has the per-query cache"),
          errdetail("The cross-query caches and ptrc.stats need shared memory."),
          errhint("%s", ptrc::api::preload_hint));
  AtEOXact_GUC(true, level);
  PG_RETURN_VOID();
}
