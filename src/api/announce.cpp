// What CREATE EXTENSION says when the library was not preloaded.
#include "pg/server.h"
#include "store/counters.h"

extern "C" {
PG_FUNCTION_INFO_V1(ptrc_announce);
}

Datum ptrc_announce(FunctionCallInfo /*fcinfo*/) {
  if (ptrc::store::counting()) PG_RETURN_VOID();
  // An extension's script runs with notices suppressed.
  const int level = NewGUCNestLevel();
  set_config_option("client_min_messages", GetConfigOptionResetString("client_min_messages"),
                    PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  ereport(NOTICE,
          errmsg("ptrc is not preloaded, so only this connection has the per-query cache"),
          errdetail("The cross-query caches and ptrc.stats need shared memory."),
          errhint("Add shared_preload_libraries = 'ptrc' to postgresql.conf and restart the server."));
  AtEOXact_GUC(true, level);
  PG_RETURN_VOID();
}
