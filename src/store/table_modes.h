// What ptrc.set_table_mode() has said of a table.
#pragma once

#include "pg/server.h"

namespace ptrc::store {

enum class TableMode : uint8 { standard, force, never };

// The mode of a table or view. A partition or child with no mode of its own has its parent's, and
// `never` on any ancestor wins. Needs a transaction, and costs one test in a database where no table
// has a mode or the extension is not installed. A change of mode invalidates the relation's plans
// and entries, and those of its descendants, as DDL does.
TableMode table_mode(Oid relation);

}  // namespace ptrc::store
