// A growing run of bytes, for keys and rows.
#pragma once

#include "pg/server.h"

namespace ptrc::rows {

using Bytes = std::span<const char>;

inline bool same(Bytes a, Bytes b) {
  return a.size() == b.size() && (a.empty() || memcmp(a.data(), b.data(), a.size()) == 0);
}

template <typename T>
Bytes bytes_of(const T &value) {
  return {reinterpret_cast<const char *>(&value), sizeof(T)};
}

// Reads a value that may not be aligned.
template <typename T>
T load(const char *at) {
  T value;
  memcpy(&value, at, sizeof(T));
  return value;
}

// Starts on a MAXALIGN boundary, in the context that was current when it was constructed.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(MemoryContext context) : context_(context) {}

  // Adds `count` undefined bytes. Pointers into the buffer do not survive this.
  char *extend(size_t count) {
    if (unlikely(capacity_ - size_ < count)) grow(count);
    return data_ + std::exchange(size_, size_ + count);
  }

  void append(Bytes bytes) {
    if (!bytes.empty()) memcpy(extend(bytes.size()), bytes.data(), bytes.size());
  }

  template <typename T>
  void append_value(T value) {
    static_assert(std::has_unique_object_representations_v<T> || std::is_floating_point_v<T>);
    memcpy(extend(sizeof(T)), &value, sizeof(T));
  }

  // With its terminator, so that two strings cannot run together.
  void append_string(const char *text) { append({text, strlen(text) + 1}); }

  // Adds zeros up to a multiple of `alignment`, which is a power of two.
  void pad(size_t alignment) {
    for (size_t count = -size_ & (alignment - 1); count > 0; count--) *extend(1) = 0;
  }

  void reserve(size_t capacity) {
    if (capacity <= capacity_) return;
    data_ = static_cast<char *>(data_ == nullptr ? MemoryContextAllocHuge(context_, capacity)
                                                 : repalloc_huge(data_, capacity));
    capacity_ = capacity;
  }

  void clear() { size_ = 0; }
  void truncate(size_t size) { size_ = size; }

  // Empties the buffer and gives its memory back.
  void release() {
    if (data_ != nullptr) pfree(data_);
    *this = Buffer(context_);
  }

  // Gives back the unused capacity.
  void shrink_to_fit() {
    if (size_ == 0) return release();
    data_ = static_cast<char *>(repalloc_huge(data_, size_));
    capacity_ = size_;
  }

  // Empties the buffer and returns what it held, for the caller to pfree.
  char *hand_over() {
    shrink_to_fit();
    return std::exchange(*this, Buffer(context_)).data_;
  }

  char *data() const { return data_; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  Bytes bytes() const { return {data_, size_}; }

 private:
  pg_noinline void grow(size_t count) {
    reserve(std::max({size_ + count, capacity_ + capacity_ / 2, size_t{64}}));
  }

  MemoryContext context_ = CurrentMemoryContext;
  char *data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace ptrc::rows
