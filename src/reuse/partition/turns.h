// Running one aggregate node over each partition in turn.
//
//   Each Partition
//     Partial Aggregate
//       One Partition
//         Append
//
// Where a partition's rows come together, this keeps the partitions' groups apart at no cost per
// row, as one more grouping column would have. One Partition ends the aggregate's input when the
// unit changes, and Each Partition starts the aggregate again. A unit may have several turns.
#pragma once

#include "plan/splice.h"

namespace ptrc::reuse::partition {

void register_turns();

// The last column of the aggregate's input is the unit. Returns the node that takes its place.
Plan *take_turns(plan::Splicer &splicer, Plan *aggregate);

// The unit that a row comes from.
inline int unit_of(TupleTableSlot *row) {
  bool is_null = false;
  return DatumGetInt32(slot_getattr(row, row->tts_tupleDescriptor->natts, &is_null));
}

}  // namespace ptrc::reuse::partition
