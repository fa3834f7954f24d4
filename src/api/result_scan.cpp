// ptrc.last_query_id() and ptrc.result_scan().
#include "api/call.h"
#include "reuse/result/last_query.h"
#include "reuse/result/scan.h"

#pragma GCC visibility push(default)
extern "C" {
PG_FUNCTION_INFO_V1(ptrc_last_query_id);
PG_FUNCTION_INFO_V1(ptrc_result_scan);
}
#pragma GCC visibility pop

Datum ptrc_last_query_id(PG_FUNCTION_ARGS) {
  ptrc::api::require_preloading("ptrc.last_query_id()");
  const auto id = ptrc::reuse::result::last_query_id();
  if (!id) PG_RETURN_NULL();
  PG_RETURN_INT64(static_cast<int64>(*id));
}

Datum ptrc_result_scan(PG_FUNCTION_ARGS) {
  ptrc::api::require_preloading("ptrc.result_scan()");
  if (PG_ARGISNULL(0))
    ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("query_id must not be null"),
            errhint("ptrc.last_query_id() is null until the connection has run a SELECT."));
  if (PG_GETARG_INT64(0) <= 0)
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("query_id must be positive"));
  InitMaterializedSRF(fcinfo, 0);
  const auto *result = castNode(ReturnSetInfo, fcinfo->resultinfo);
  ptrc::reuse::result::scan(PG_GETARG_INT64(0), result->setDesc, result->setResult);
  return 0;
}
