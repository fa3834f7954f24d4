// Character encodings.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "mb/pg_wchar.h"
}
#pragma GCC visibility pop
