// How far a change to the system catalogs reaches.
#pragma once

#include "pg/transactions.h"

namespace ptrc::versions {

enum class Reach {
  nothing,    // no query's answer
  relations,  // those named in the transaction's relcache invalidation messages
  database,
  cluster,
};

// Of a write to this catalog, or to a catalog's TOAST table. Reads no catalog itself.
Reach reach_of_catalog(Oid catalog);

// Every CREATE TABLE writes pg_type and pg_attribute, so a write to those says little. These two
// tell a change that can alter the meaning of a value anywhere in the database.
bool is_freestanding_type(Oid type);
bool row_type_is_in_use(Oid relation);

using Messages = std::span<const SharedInvalidationMessage>;

// The OIDs of default partitions that these messages name only because a sibling came or went,
// which changes none of their rows.
List *untouched_default_partitions(Messages messages);

}  // namespace ptrc::versions
