// Expressions as canonical bytes, for plan fingerprints and query keys alike.
//
// Every field that bears on a value is written. Token positions, column aliases and the way a cast
// or call was spelt are not. No node's bytes are a prefix of another's, so equal bytes mean equal
// trees. A node that is not listed is refused: an incomplete key is a wrong answer.
#pragma once

#include "pg/nodes.h"
#include "plan/refusal.h"
#include "rows/buffer.h"

namespace ptrc::plan {

class ExpressionEncoder {
 public:
  explicit ExpressionEncoder(rows::Buffer &out);

  // An expression, a list of any kind, or null. Does nothing once something has been refused.
  void node(const void *any);

  // Each is a number, an enum, a string, a Bitmapset, or a pointer that node() accepts.
  template <typename... Fields>
  void fields(Fields... values) {
    (field(values), ...);
  }

  // Arrays of `count` numbers each.
  template <typename... Items>
  void arrays(int count, const Items *...items) {
    field(count);
    (out_.append({reinterpret_cast<const char *>(items), sizeof(Items) * count}), ...);
  }

  // The first refusal stands.
  void refuse(const char *reason) {
    if (!refusal_) refusal_ = {reason};
  }
  Refusal refusal() const { return refusal_; }

 protected:
  ~ExpressionEncoder() = default;

  // Sees each node but a list first, once its tag has been written. True if it has written the
  // rest. SubLink, SubPlan and Query are known only to subclasses.
  virtual bool intercept(Node *node) = 0;

  // What is written after the tag when intercept() returns false.
  void standard_fields(Node *node);

  rows::Buffer &out() const { return out_; }

 private:
  template <typename T>
  void field(T value) {
    using Target = std::remove_cv_t<std::remove_pointer_t<T>>;
    if constexpr (!std::is_pointer_v<T>)
      out_.append_value(value);
    else if constexpr (std::is_same_v<Target, char>)
      string(value);
    else if constexpr (std::is_same_v<Target, Bitmapset>)
      set(value);
    else
      node(value);
  }

  void string(const char *text);
  void set(const Bitmapset *members);
  bool list(const Node *node);
  void constant(const Const *constant);
  bool leaf_fields(Node *node);
  bool call_fields(Node *node);
  bool conversion_fields(Node *node);
  bool construct_fields(Node *node);
  bool clause_fields(Node *node);

  rows::Buffer &out_;
  Refusal refusal_;
};

}  // namespace ptrc::plan
