// What the SQL functions have in common.
#pragma once

#include "pg/server.h"
#include "store/counters.h"

namespace ptrc::api {

inline constexpr const char *preload_hint =
    "Add shared_preload_libraries = 'ptrc' to postgresql.conf and restart the server.";

inline void require_preloading(const char *what) {
  if (!store::counting())
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("%s needs ptrc to be loaded through shared_preload_libraries", what),
            errhint("%s", preload_hint));
}

using Value = std::optional<Datum>;

inline Value bigint(uint64 number) { return Int64GetDatum(static_cast<int64>(number)); }

inline Value milliseconds(uint64 microseconds) {
  return Float8GetDatum(static_cast<double>(microseconds) / 1000);
}

inline Value text_or_null(const char *string) {
  return string == nullptr ? Value{} : CStringGetTextDatum(string);
}

// The rows that a set-returning function returns.
class Rows {
 public:
  explicit Rows(FunctionCallInfo call) {
    InitMaterializedSRF(call, 0);
    result_ = castNode(ReturnSetInfo, call->resultinfo);
  }

  template <typename... Values>
  void add(const Values &...row) {
    if (result_->setDesc->natts != sizeof...(row))
      elog(ERROR, "incorrect number of output columns");
    std::array<Datum, sizeof...(row)> values{Value(row).value_or(0)...};
    std::array<bool, sizeof...(row)> nulls{!Value(row).has_value()...};
    tuplestore_putvalues(result_->setResult, result_->setDesc, values.data(), nulls.data());
  }

 private:
  ReturnSetInfo *result_;
};

}  // namespace ptrc::api
