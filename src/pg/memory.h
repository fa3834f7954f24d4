// C++ objects and arrays in the server's memory contexts.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

// The object is freed with its context, and no destructor runs.
template <typename T, typename... Args>
T *make_in(MemoryContext context, Args &&...args) {
  static_assert(std::is_trivially_destructible_v<T>);
  static_assert(alignof(T) <= MAXIMUM_ALIGNOF);
  return new (MemoryContextAllocZero(context, sizeof(T))) T{std::forward<Args>(args)...};
}

template <typename T, typename... Args>
T *make(Args &&...args) {
  return make_in<T>(CurrentMemoryContext, std::forward<Args>(args)...);
}

// Zeroed, in the current context.
template <typename T>
std::span<T> make_array(size_t count) {
  static_assert(std::is_trivially_copyable_v<T>);
  // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer.
  return {static_cast<T *>(palloc0(sizeof(T) * count)), count};
}

// Runs `work` with `context` current. After an ERROR the server chooses the context itself.
template <typename Work>
auto in_context(MemoryContext context, const Work &work) {
  MemoryContext previous = MemoryContextSwitchTo(context);
  if constexpr (std::is_void_v<decltype(work())>) {
    work();
    MemoryContextSwitchTo(previous);
  } else {
    auto result = work();
    MemoryContextSwitchTo(previous);
    return result;
  }
}

// `name` must outlive the context: pass a literal.
inline MemoryContext new_context(MemoryContext parent, const char *name) {
  return AllocSetContextCreateInternal(parent, name, ALLOCSET_DEFAULT_SIZES);
}

// A growing array, in the context that was current when it was constructed.
template <typename T>
class Vector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Vector() = default;
  explicit Vector(MemoryContext context) : context_(context) {}

  T &push_back(T item) {
    if (size_ == capacity_) reserve(std::max<size_t>(8, capacity_ * 2));
    return *new (&items_[size_++]) T(item);
  }
  void pop_back() { size_--; }
  void clear() { size_ = 0; }
  void truncate(size_t size) { size_ = std::min(size, size_); }

  void reserve(size_t capacity) {
    if (capacity <= capacity_) return;
    // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer.
    const size_t bytes = capacity * sizeof(T);
    items_ = static_cast<T *>(items_ == nullptr ? MemoryContextAllocHuge(context_, bytes)
                                                : repalloc_huge(items_, bytes));
    capacity_ = capacity;
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T &operator[](size_t index) const { return items_[index]; }
  T &back() const { return items_[size_ - 1]; }
  T *begin() const { return items_; }
  T *end() const { return items_ + size_; }
  std::span<T> span() const { return {items_, size_}; }

 private:
  MemoryContext context_ = CurrentMemoryContext;
  T *items_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace ptrc::pg
