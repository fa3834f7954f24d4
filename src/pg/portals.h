// What the portal that is running says about the statement being planned or started.
#pragma once

#include "pg/server.h"

#pragma GCC visibility push(default)
extern "C" {
#include "tcop/pquery.h"
#include "tcop/tcopprot.h"
}
#pragma GCC visibility pop

namespace ptrc::pg {

// While planning: the statement came straight from the client, not from a command or a function.
inline bool planning_for_client(const char *text) {
  return ActivePortal == nullptr && text != nullptr && text == debug_query_string;
}

// The same, for a plan that will not be kept. Bind has an error context, and a simple query none.
inline bool planning_for_one_run(const char *text, ParamListInfo params) {
  return planning_for_client(text) && (params != nullptr || error_context_stack == nullptr);
}

// Whether the query's location and length are known to lie within `text`.
inline bool locates(const Query *query, const char *text) {
  return text == debug_query_string && query->stmt_location >= 0 && query->stmt_len > 0;
}

// While planning: the statement is inside the command that is running, such as EXPLAIN.
inline bool is_text_of_command(const char *text) {
  return ActivePortal != nullptr && text == ActivePortal->sourceText;
}

// In ExecutorStart: the statement is a portal's own, not one that a command or a function runs.
inline bool starting_portal() {
  return ActivePortal != nullptr && ActivePortal->status == PORTAL_DEFINED;
}

// The same for a cursor, whose first fetch may come after other statements.
inline bool starting_cursor() {
  return starting_portal() && ActivePortal->visible && ActivePortal->name[0] != '\0';
}

// PL/pgSQL gives the cursor of a FOR loop no name that a statement could use.
inline bool starting_nameable_cursor() {
  return starting_cursor() && (ActivePortal->name[0] != '<' ||
                               (ActivePortal->cursorOptions & CURSOR_OPT_FAST_PLAN) != 0);
}

// In ExecutorRun: the rows go to the client, directly or by way of EXECUTE.
inline bool answers_client(const QueryDesc *query) {
  const CommandDest destination = query->dest->mydest;
  if (destination == DestRemote || destination == DestRemoteExecute) return true;
  return destination == DestTuplestore && ActivePortal != nullptr &&
         ActivePortal->queryDesc == query && !ActivePortal->visible;
}

}  // namespace ptrc::pg
