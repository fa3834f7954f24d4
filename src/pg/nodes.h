// Range-for over the server's lists and sets, and lambdas for its tree walkers.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

// Indexes rather than points into the list, so the loop body may append to it.
template <typename Value, Value (*read)(const ListCell *)>
class ListRange {
 public:
  explicit ListRange(const List *list) : list_(list) {}
  ListRange begin() const { return *this; }
  std::nullptr_t end() const { return nullptr; }
  bool operator!=(std::nullptr_t) const { return index_ < list_length(list_); }
  void operator++() { index_++; }
  Value operator*() const { return read(list_nth_cell(list_, index_)); }

 private:
  const List *list_;
  int index_ = 0;
};

template <typename T>
T *pointer_in(const ListCell *cell) {
  return static_cast<T *>(lfirst(cell));
}
inline int int_in(const ListCell *cell) { return lfirst_int(cell); }
inline Oid oid_in(const ListCell *cell) { return lfirst_oid(cell); }

template <typename T>
auto each(const List *list) {
  return ListRange<T *, pointer_in<T>>(list);
}
inline auto ints(const List *list) { return ListRange<int, int_in>(list); }
inline auto oids(const List *list) { return ListRange<Oid, oid_in>(list); }

template <typename T>
T *nth(const List *list, int index) {
  return static_cast<T *>(list_nth(list, index));
}

inline List *list_of(std::initializer_list<void *> items) {
  List *list = NIL;
  for (void *item : items) list = lappend(list, item);
  return list;
}

// The members of a Bitmapset, in ascending order.
class Members {
 public:
  explicit Members(const Bitmapset *set) : set_(set), member_(bms_next_member(set, -1)) {}
  Members begin() const { return *this; }
  std::nullptr_t end() const { return nullptr; }
  bool operator!=(std::nullptr_t) const { return member_ >= 0; }
  void operator++() { member_ = bms_next_member(set_, member_); }
  int operator*() const { return member_; }

 private:
  const Bitmapset *set_;
  int member_;
};
inline Members members(const Bitmapset *set) { return Members(set); }

// bms_is_subset(), without a call for small sets.
inline bool is_subset(const Bitmapset *part, const Bitmapset *whole) {
  if (likely(part != nullptr && whole != nullptr && part->nwords == 1))
    return (part->words[0] & ~whole->words[0]) == 0;
  return bms_is_subset(part, whole);
}

// An unchecked cast between node types, for when the tag has been looked at.
template <typename T>
T *as(void *node) {
  return static_cast<T *>(node);
}
template <typename T>
const T *as(const void *node) {
  return static_cast<const T *>(node);
}

template <typename T>
T *copy(const T *node) {
  return static_cast<T *>(copyObjectImpl(node));
}

// Before 16 the walkers take unprototyped functions, which C++ reads as taking no arguments.
template <typename Result>
auto callback(Result (*function)(Node *, void *)) {
#if PG_VERSION_NUM >= 160000
  return function;
#else
  return reinterpret_cast<Result (*)()>(reinterpret_cast<void (*)()>(function));
#endif
}

// Calls `visit` on each direct child of an expression or list; stops when it returns true.
template <typename Visit>
bool walk_children(Node *node, Visit visit) {
  const auto call = [](Node *child, void *context) -> bool {
    return child != nullptr && (*static_cast<Visit *>(context))(child);
  };
  return expression_tree_walker(node, callback<bool>(call), &visit);
}

// Whether `test` holds for `node` or any expression below it. Does not enter subqueries or plans.
template <typename Test>
bool any_node(Node *node, const Test &test) {
  if (node == nullptr) return false;
  return test(node) || walk_children(node, [&](Node *child) { return any_node(child, test); });
}

template <typename Visit>
void each_node(Node *node, const Visit &visit) {
  any_node(node, [&](Node *found) {
    visit(found);
    return false;
  });
}

// Calls `visit` on each expression and subquery of `query`; `flags` are the server's QTW_ flags.
template <typename Visit>
bool walk_query(Query *query, int flags, Visit visit) {
  const auto call = [](Node *child, void *context) -> bool {
    return child != nullptr && (*static_cast<Visit *>(context))(child);
  };
  return query_tree_walker(query, callback<bool>(call), &visit, flags);
}

// A copy of an expression, with each node for which `replace` returns another replaced by it.
template <typename Replace>
Node *rewrite(Node *node, const Replace &replace) {
  if (node == nullptr) return nullptr;
  if (Node *replacement = replace(node)) return replacement;
  const auto call = [](Node *child, void *context) -> Node * {
    return rewrite(child, *static_cast<const Replace *>(context));
  };
  return expression_tree_mutator(node, callback<Node *>(call), const_cast<Replace *>(&replace));
}

}  // namespace ptrc::pg
