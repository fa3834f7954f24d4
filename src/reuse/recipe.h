// How to make a key: what is fixed when planning, and what is read at each execution.
//
// A key is the encoded tree, the context (database, user, and the settings that change results) and
// the values that the inspection asked for. The context at planning is in it too, because a saved
// plan keeps the constants that were folded then.
#pragma once

#include "reuse/inspection.h"
#include "reuse/planning.h"
#include "rows/buffer.h"

namespace ptrc::reuse {

enum class Admission : uint8 {
  always,      // a hint or a table's mode asks for it
  by_time,     // work that took ptrc.min_execution_time
  by_benefit,  // that too, if it saves more than it costs; a large entry only once it has repeated
};

// Points into the list that it was read from, or into the context in which it was made.
struct Recipe {
  plan::Layer layer;
  Admission admission;
  versions::Stamp stamp;
  rows::Bytes constant;
  List *parameters;
  List *evaluated;
  List *functions;                 // not part of the key: see Inspection::functions()
  List *inputs;                    // PARAM_EXEC Params, set above the cached plan
  std::span<const Oid> relations;  // ascending, each once; also part of `constant`

  // `inspection` must not have refused. Entries depend on its relations().
  static Recipe make(const Planning &planning, plan::Layer layer, Admission admission,
                     rows::Bytes tree, const Inspection &inspection, List *inputs = NIL);

  // For a plan's private data, which can be copied and sent to parallel workers.
  List *to_list() const;
  static Recipe from_list(const List *list);

  // Appends the key. Raises no error that the query would not: a value that cannot be read is a
  // refusal. `estate` is for the inputs, and may be null when there are none, as while planning.
  plan::Refusal build_key(rows::Buffer &key, ParamListInfo params, EState *estate) const;

  // The part of the key that follows `constant`: the context, and the values of `evaluated`.
  plan::Refusal append_session(rows::Buffer &key, ParamListInfo params) const;
};

// Runs `evaluate` ahead of the query, which may never reach an expression that fails. So an error
// about bad input is dropped, and left for the query to raise. No subtransaction is used, nor could
// one start in parallel mode: call only built-in C functions, which then hold nothing but memory.
bool rejects_input(pg::FunctionRef<void()> evaluate);

// The database, the user, and the settings that change results.
void append_context(rows::Buffer &key);

}  // namespace ptrc::reuse
