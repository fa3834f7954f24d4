// The hint scanner: where a hint counts, and that no text, valid SQL or not, can mislead it.
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>
#include <vector>

#include "reuse/result/hint.h"

namespace {

using ptrc::reuse::result::Hint;
using ptrc::reuse::result::HintScanner;
using Words = std::vector<std::string_view>;

int failures = 0;

// Scans a copy with no terminator, so that a sanitizer sees any read past the end.
Hint scan(std::string_view text, size_t position = 0, bool backslash_escapes = false) {
  const std::vector<char> copy(text.begin(), text.end());
  return HintScanner({copy.data(), copy.size()}, backslash_escapes).hint_at(position);
}

void expect(Hint wanted, std::string_view text, size_t position = 0, bool escapes = false) {
  const Hint found = scan(text, position, escapes);
  if (found == wanted) return;
  fprintf(stderr, "hint %d, not %d, at %zu of: %s\n", static_cast<int>(found),
          static_cast<int>(wanted), position, std::string(text).c_str());
  failures++;
}

void expect_all(Hint wanted, const Words &texts) {
  for (const std::string_view text : texts) expect(wanted, text);
}

void test_places() {
  expect_all(Hint::cache, {
                              "/*+ RESULT_CACHE */ SELECT 1",
                              "/*+result_cache*/select 1",
                              "SELECT /*+ Result_Cache */ 1",
                              "SELECT -- why\n /* so */ /*+\tRESULT_CACHE\n*/ 1",
                              "EXPLAIN (ANALYZE) /*+ RESULT_CACHE */ SELECT 1",
                              "/*+ RESULT_CACHE */ TABLE a",
                              "/*+ RESULT_CACHE */ WITH w AS (SELECT 1) SELECT 2",
                              "WITH w AS (SELECT 1) /*+ RESULT_CACHE */ SELECT 2",
                              "WITH w AS (SELECT ')') SELECT /*+ RESULT_CACHE */ 2",
                              "(SELECT /*+ RESULT_CACHE */ 1) UNION (SELECT 2)",
                              "/*+ SeqScan(a) RESULT_CACHE Set(x y) */ SELECT 1",
                              "/*+ /* nested */ RESULT_CACHE */ SELECT 1",
                          });
  expect_all(Hint::no_cache, {
                                 "/*+ NO_RESULT_CACHE */ SELECT 1",
                                 "/*+ NO_RESULT_CACHE RESULT_CACHE */ SELECT 1",
                                 "/*+ RESULT_CACHE */ SELECT /*+ no_result_cache */ 1",
                                 "/*+ NO_RESULT_CACHE */ SELECT /*+ RESULT_CACHE */ 1",
                             });
  expect_all(Hint::none, {
                             "",
                             "/* RESULT_CACHE */ SELECT 1",
                             "/* + RESULT_CACHE */ SELECT 1",
                             "/* /*+ RESULT_CACHE */ */ SELECT 1",
                             "-- /*+ RESULT_CACHE */\nSELECT 1",
                             "/*+ RESULT_CACHES MY_RESULT_CACHE RESULT_CACHE2 */ SELECT 1",
                             "/*+ SeqScan(result_cache) */ SELECT 1",
                             "SELECT 1 /*+ RESULT_CACHE */",
                             "SELECT (SELECT /*+ RESULT_CACHE */ 1)",
                             "SELECT 1 UNION SELECT /*+ RESULT_CACHE */ 2",
                             "WITH w AS (SELECT /*+ RESULT_CACHE */ 1) SELECT 2",
                             "VALUES ('/*+ RESULT_CACHE */')",
                             "VALUES ($a$ $$ /*+ RESULT_CACHE */ $a$)",
                             "TABLE \"/*+ RESULT_CACHE */\"",
                         });
}

void test_backslashes() {
  constexpr std::string_view plain = R"(VALUES ('\' /*+ RESULT_CACHE */ ))";
  expect(Hint::cache, plain);
  expect(Hint::none, plain, 0, true);
  expect(Hint::none, R"(VALUES (e'\' /*+ RESULT_CACHE */ '))");
  expect(Hint::cache, R"(VALUES (date'\' /*+ RESULT_CACHE */ ))");
}

std::string_view pick(std::mt19937 &random, const Words &words) {
  return words[random() % words.size()];
}

// Each statement of a script has its own hint, whatever look-alikes stand around it.
void test_random_scripts(std::mt19937 &random) {
  const Words hints = {"/* none */", "/*+ RESULT_CACHE */", "/*+ NO_RESULT_CACHE */"};
  const Words decoys = {"'; /*+ RESULT_CACHE */'",
                        "'it''s;'",
                        R"(E'\'; /*+ NO_RESULT_CACHE */ SELECT')",
                        R"("a"";b")",
                        "$$;'$$",
                        "$x$ $$; /*+ RESULT_CACHE */ $x$",
                        "$1",
                        "a$b$",
                        "-- ; ' /*+ RESULT_CACHE */\n",
                        "/* ; /* ' */ ; */",
                        "(SELECT /*+ NO_RESULT_CACHE */ 1; 2)",
                        "/*+ RESULT_CACHE */"};
  for (int round = 0; round < 2000; round++) {
    std::string script;
    std::vector<std::pair<size_t, Hint>> wanted;
    for (int statement = 0; statement < 4; statement++) {
      const size_t start = script.size();
      const size_t hint = random() % hints.size();
      const bool leads = random() % 2 == 0;
      script.append(leads ? hints[hint] : "SELECT").append(leads ? "SELECT" : hints[hint]);
      script.append(" 1");
      for (size_t count = random() % 5; count > 0; count--)
        script.append(" ").append(pick(random, decoys));
      script.append(";");
      wanted.emplace_back(start + random() % (script.size() - start), static_cast<Hint>(hint));
    }
    for (const auto &[position, hint] : wanted) expect(hint, script, position);
  }
}

// The scan ends, within the text, and finds no hint that is not spelt there.
void test_random_bytes(std::mt19937 &random) {
  const Words pieces = {"/*", "/*+",    "*/",  "--", "\n",   "'",           "\"", "e",
                        "\\", "$",      "$a$", "(",  ")",    ";",           " ",  "/",
                        "*",  "SELECT", "NO_", "1",  "\xff", "RESULT_CACHE"};
  for (int round = 0; round < 100000; round++) {
    std::string text;
    for (size_t count = random() % 16; count > 0; count--) text.append(pick(random, pieces));
    const size_t position = random() % (text.size() + 2);
    const bool escapes = random() % 2 == 0;
    const size_t opening = text.find("/*+");
    if (opening == std::string::npos || text.find("RESULT_CACHE", opening) == std::string::npos)
      expect(Hint::none, text, position, escapes);
    else
      expect(scan(text, position, escapes), text + " ", position, escapes);
  }
}

}  // namespace

int main() {
  std::mt19937 random(1);
  test_places();
  test_backslashes();
  test_random_scripts(random);
  test_random_bytes(random);
  return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
