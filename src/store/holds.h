// What this process holds in shared memory, and gives back however its statement ends.
#pragma once

#include "pg/server.h"

namespace ptrc::store {

// Lives in its owner, a memory context, and is given back at the latest when that context is reset,
// the transaction ends or the process exits.
class Hold {
 public:
  void give_back();
  bool is_held() const { return on_release_ != nullptr; }

 protected:
  void take(MemoryContext owner, void (*on_release)(Hold &));

 private:
  friend void give_back_all();

  dlist_node link_{};
  MemoryContextCallback callback_{};
  void (*on_release_)(Hold &) = nullptr;
};

// Null rather than an error when out of memory, since the caller has something to give back.
template <typename T>
T *try_make_hold(MemoryContext owner) {
  static_assert(std::is_trivially_destructible_v<T>);
  void *memory = MemoryContextAllocExtended(owner, sizeof(T), MCXT_ALLOC_NO_OOM);
  return memory == nullptr ? nullptr : new (memory) T;
}

void give_back_all();
void init_holds();

}  // namespace ptrc::store
