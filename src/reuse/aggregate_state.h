// Which partial aggregates may be shared.
#pragma once

#include "pg/nodes.h"

namespace ptrc::reuse {

// From PostgreSQL 16, a partial array_agg() holds its values as they are sent to a client. Text is
// in this connection's encoding, which may not be that of the next, or lack some of the characters.
inline bool has_private_state(const Node *node) {
  const auto *call = pg::as<Aggref>(node);
  return IsA(node, Aggref) && call->aggfnoid == F_ARRAY_AGG_ANYNONARRAY &&
         !get_typbyval(linitial_oid(call->aggargtypes));
}

}  // namespace ptrc::reuse
