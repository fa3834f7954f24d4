// The types that a value of some type may hold.
#pragma once

#include "pg/function.h"

namespace ptrc::reuse {

// Whether `test` holds for the type, or for an element, field, bound or base type at any depth.
bool any_type_within(Oid type, pg::FunctionRef<bool(Oid)> test);

// Whether values of the type hold anonymous records, whose descriptors are local to a connection.
inline bool is_anonymous(Oid type) { return type == RECORDOID || type == RECORDARRAYOID; }

}  // namespace ptrc::reuse
