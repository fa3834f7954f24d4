#include "reuse/result/statement_hint.h"

#include "pg/nodes.h"
#include "pg/portals.h"

#pragma GCC visibility push(default)
extern "C" {
#include "parser/parser.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::result {
namespace {

// How far the client's current message has been read, so that a script is read only once.
struct Progress {
  const char *text;
  TimestampTz received_at;
  int next_statement;
} progress;

// A statement's location may be that of its first token, after its comments, so the scan starts
// where an earlier statement ended.
Hint hint_in_message(const Query *query, const char *text) {
  const int location = query->stmt_location;
  const int end = location + query->stmt_len;
  const Progress before =
      std::exchange(progress, {text, GetCurrentStatementStartTimestamp(), end + 1});
  const bool continues = before.text == text && before.received_at == progress.received_at &&
                         before.next_statement <= location;
  const int start = continues ? before.next_statement : 0;
  const std::string_view part(text + start, end - start);
  if (part.find("/*+") == std::string_view::npos) return Hint::none;
  return HintScanner(part, !standard_conforming_strings).hint_at(location - start);
}

}  // namespace

Hint hint_of(const Query *query, const char *text) {
  if (text == nullptr) return Hint::none;
  if (pg::locates(query, text)) return hint_in_message(query, text);
  if (strstr(text, "/*+") == nullptr) return Hint::none;
  // The query inside EXPLAIN or DECLARE has no location of its own.
  const int position = query->stmt_location > 0 ? query->stmt_location
                                                : exprLocation(pg::as<Node>(query->targetList));
  return HintScanner(text, !standard_conforming_strings).hint_at(std::max(0, position));
}

}  // namespace ptrc::reuse::result
