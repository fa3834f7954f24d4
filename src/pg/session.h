// The server's settings that change what built-in functions return.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/gin.h"
#include "catalog/namespace.h"
#include "pgtime.h"
#include "utils/array.h"
#include "utils/bytea.h"
#include "utils/float.h"
#include "utils/guc_tables.h"
#include "utils/pg_locale.h"
#include "utils/xml.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// The server does not export this setting's variable, and finding it by name each time is slow.
inline const char *timezone_abbreviations() {
  static const config_generic *setting = nullptr;
  if (unlikely(setting == nullptr)) {
    constexpr const char *name = "timezone_abbreviations";
#if PG_VERSION_NUM >= 160000
    setting = find_option(name, false, false, ERROR);
#else
    setting = *std::ranges::find(std::span(get_guc_variables(), GetNumConfigOptions()),
                                 std::string_view(name), &config_generic::name);
#endif
  }
  const char *value = *reinterpret_cast<const config_string *>(setting)->variable;
  return value == nullptr ? "" : value;
}

}  // namespace ptrc::pg
