#include "store/holds.h"

#include "pg/shared_memory.h"

namespace ptrc::store {
namespace {

dlist_head held = DLIST_STATIC_INIT(held);

// A process that exits aborts its transaction first, so this covers termination too.
void at_transaction_event(XactEvent event, void * /*argument*/) {
  if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PARALLEL_PRE_COMMIT &&
      event != XACT_EVENT_PRE_PREPARE)
    give_back_all();
}

}  // namespace

void init_holds() { RegisterXactCallback(at_transaction_event, nullptr); }

void Hold::take(MemoryContext owner, void (*on_release)(Hold &)) {
  on_release_ = on_release;
  dlist_push_head(&held, &link_);
  callback_.func = [](void *hold) { static_cast<Hold *>(hold)->give_back(); };
  callback_.arg = this;
  MemoryContextRegisterResetCallback(owner, &callback_);
}

void Hold::give_back() {
  if (!is_held()) return;
  dlist_delete(&link_);
  std::exchange(on_release_, nullptr)(*this);
}

void give_back_all() {
  static_assert(offsetof(Hold, link_) == 0);
  while (!dlist_is_empty(&held)) reinterpret_cast<Hold *>(dlist_head_node(&held))->give_back();
}

}  // namespace ptrc::store
