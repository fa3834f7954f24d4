// Finding /*+ RESULT_CACHE */ and /*+ NO_RESULT_CACHE */ in SQL text. Needs no server.
//
// A hint counts before the statement's first SELECT, or next to its main SELECT: the first outside
// parentheses, or failing that the first of all. Other words in the comment are other extensions'.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace ptrc::reuse::result {

// Where both are given, the greater wins.
enum class Hint : uint8_t { none, cache, no_cache };

class HintScanner {
 public:
  // With `backslash_escapes`, as when standard_conforming_strings is off, \' ends no string.
  constexpr HintScanner(std::string_view text, bool backslash_escapes)
      : text_(text), backslash_escapes_(backslash_escapes) {}

  // The hint of the statement that holds the byte at `position`. The text need not be valid SQL.
  constexpr Hint hint_at(size_t position) {
    Statement statement;
    while (at_ < text_.size()) {
      if (text_[at_] != ';' || statement.depth > 0) {
        step(statement);
      } else if (at_++ >= position) {
        break;
      } else {
        statement = {};
      }
    }
    return statement.hint();
  }

 private:
  struct Statement {
    int depth = 0;
    bool has_select = false;
    bool has_main_select = false;
    Hint leading = Hint::none;
    Hint at_first_select = Hint::none;
    Hint at_main_select = Hint::none;

    // Of the comments since the last token, and whether that token was one of the two SELECTs.
    Hint adjacent = Hint::none;
    bool follows_first = false;
    bool follows_main = false;

    constexpr void comment(Hint hint) {
      adjacent = std::max(adjacent, hint);
      if (!has_select) leading = std::max(leading, hint);
      if (follows_first) at_first_select = std::max(at_first_select, hint);
      if (follows_main) at_main_select = std::max(at_main_select, hint);
    }

    constexpr void token(bool is_select) {
      follows_first = is_select && !has_select;
      follows_main = is_select && !has_main_select && depth == 0;
      if (follows_main) at_main_select = adjacent;
      has_select = has_select || is_select;
      has_main_select = has_main_select || follows_main;
      adjacent = Hint::none;
    }

    constexpr Hint hint() const {
      return std::max(leading, has_main_select ? at_main_select : at_first_select);
    }
  };

  static constexpr bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (c & 0x80) != 0;
  }
  static constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
  static constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

  static constexpr bool is_word(std::string_view word, std::string_view lower_case) {
    return std::ranges::equal(word, lower_case, [](char c, char lower) {
      return c == lower || (c >= 'A' && c <= 'Z' && c - 'A' + 'a' == lower);
    });
  }

  static constexpr std::string_view word_at(std::string_view text, size_t start) {
    size_t end = start;
    while (end < text.size() && (is_letter(text[end]) || is_digit(text[end]) || text[end] == '$'))
      end++;
    return text.substr(start, end - start);
  }

  // Words in parentheses are the arguments of other hints.
  static constexpr Hint hint_in(std::string_view comment) {
    Hint hint = Hint::none;
    int depth = 0;
    for (size_t at = 0; at < comment.size();) {
      const std::string_view word = word_at(comment, at);
      depth += comment[at] == '(' ? 1 : comment[at] == ')' ? -1 : 0;
      if (depth == 0 && is_word(word, "result_cache")) hint = std::max(hint, Hint::cache);
      if (depth == 0 && is_word(word, "no_result_cache")) hint = Hint::no_cache;
      at += std::max<size_t>(1, word.size());
    }
    return hint;
  }

  constexpr bool looking_at(std::string_view start) const {
    return text_.substr(at_).starts_with(start);
  }

  constexpr void step(Statement &statement) {
    if (is_space(text_[at_])) {
      at_++;
    } else if (looking_at("--")) {
      at_ = std::min(text_.size(), text_.find_first_of("\r\n", at_));
    } else if (looking_at("/*")) {
      const std::string_view comment = block_comment();
      if (comment.starts_with("/*+")) statement.comment(hint_in(comment));
    } else {
      statement.token(is_word(token(statement.depth), "select"));
    }
  }

  constexpr std::string_view block_comment() {
    const size_t start = at_;
    size_t depth = 0;
    do {
      const bool opens = looking_at("/*");
      const bool closes = looking_at("*/");
      depth = depth + (opens ? 1 : 0) - (closes ? 1 : 0);
      at_ += opens || closes ? 2 : 1;
    } while (depth > 0 && at_ < text_.size());
    return text_.substr(start, at_ - start);
  }

  // Passes one token, and returns it if it is a word.
  constexpr std::string_view token(int &depth) {
    const char c = text_[at_];
    if (is_letter(c)) {
      const std::string_view word = word_at(text_, at_);
      at_ += word.size();
      if (is_word(word, "e") && looking_at("'")) quoted(true);
      return word;
    }
    if (c == '\'' || c == '"') {
      quoted(c == '\'' && backslash_escapes_);
    } else if (c == '$') {
      dollar_quoted();
    } else {
      if (c == '(') depth++;
      if (c == ')' && depth > 0) depth--;
      at_++;
    }
    return {};
  }

  constexpr void quoted(bool escapes) {
    const char quote = text_[at_++];
    while (at_ < text_.size()) {
      const char c = text_[at_++];
      const bool more = at_ < text_.size();
      if (c == quote && !(more && text_[at_] == quote)) return;
      if (more && (c == quote || (escapes && c == '\\'))) at_++;
    }
  }

  // Or just the dollar of a parameter.
  constexpr void dollar_quoted() {
    size_t end = at_ + 1;
    if (end < text_.size() && is_letter(text_[end]))
      while (end < text_.size() && (is_letter(text_[end]) || is_digit(text_[end]))) end++;
    if (end == text_.size() || text_[end] != '$') {
      at_++;
      return;
    }
    const std::string_view tag = text_.substr(at_, end + 1 - at_);
    const size_t close = text_.find(tag, end + 1);
    at_ = close == std::string_view::npos ? text_.size() : close + tag.size();
  }

  std::string_view text_;
  bool backslash_escapes_;
  size_t at_ = 0;
};

}  // namespace ptrc::reuse::result
