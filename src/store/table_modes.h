// What ptrc.set_table_mode() has said of a table.
//
// Modes are rows of the table ptrc.table_modes, keyed by regclass: that follows a rename, and
// pg_dump writes it as a name. A row goes when its table is dropped, so a reused OID starts afresh.
#pragma once

#include "pg/server.h"

namespace ptrc::store {

// In order of precedence.
enum class TableMode : uint8 { standard, force, never };

std::optional<TableMode> parse_table_mode(std::string_view name);

// The mode of a table or view. A partition or child with no mode of its own has its parent's, and
// `never` on any ancestor wins. Needs a transaction, and costs one test in a database where no
// table has a mode or the extension is not installed. A change of mode invalidates the relation's
// plans and entries, and those of its descendants, as DDL does.
TableMode table_mode(Oid relation);

// Tables and views can, unless they are temporary.
bool can_have_mode(Oid relation);

// The caller has checked ownership, and holds a lock on the relation that conflicts with itself.
void set_table_mode(Oid relation, TableMode mode);

// For changes to ptrc.table_modes that are made by SQL, as a restore makes them.
void note_mode_change(Relation modes, HeapTuple row);
void note_modes_cleared();

void watch_dropped_tables();

}  // namespace ptrc::store
