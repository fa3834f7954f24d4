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
#include "utils/pg_locale.h"
#include "utils/xml.h"
}
#pragma GCC visibility pop
