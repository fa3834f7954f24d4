#include "store/claims.h"

#include "pg/settings.h"
#include "pg/shared_memory.h"
#include "store/holds.h"

namespace ptrc::store {
namespace {

constexpr size_t slot_count = 2048;
constexpr long poll_milliseconds = 10;
constexpr int polls_until_stalled = 5;
constexpr int longest_chain = 8;
constexpr uint32 wait_class_mask = 0xFF000000;

struct Holder {
  PGPROC *process = nullptr;
  uint64 fill = 0;
  uint32 turn = 0;  // tells one claim from the next

  bool operator==(const Holder &) const = default;
};

struct alignas(pg::cache_line) Slot {
  slock_t mutex;
  Holder holder;
  std::atomic<uint64> abandoned;  // the last fill here that came to nothing
  ConditionVariable released;

  Holder read() {
    SpinLockAcquire(&mutex);
    const Holder copy = holder;
    SpinLockRelease(&mutex);
    return copy;
  }
};

Slot *slots = nullptr;
// For each process, the claimant that it last waited for.
std::atomic<PGPROC *> *awaited = nullptr;

Slot &slot_of(uint64 fill) { return slots[fill % slot_count]; }

void vacate(Slot &slot) {
  SpinLockAcquire(&slot.mutex);
  slot.holder.process = nullptr;
  SpinLockRelease(&slot.mutex);
  ConditionVariableBroadcast(&slot.released);
}

struct HeldClaim : Claim, Hold {
  uint64 fill = 0;

  void hold(uint64 claimed, MemoryContext owner) {
    fill = claimed;
    take(owner, [](Hold &hold) { vacate(slot_of(static_cast<HeldClaim &>(hold).fill)); });
  }
};

uint32 wait_class(const PGPROC *process) {
  return *static_cast<const volatile uint32 *>(&process->wait_event_info) & wait_class_mask;
}

const PGPROC *leader_of(const PGPROC *process) {
  const PGPROC *leader = *static_cast<PGPROC *const volatile *>(&process->lockGroupLeader);
  return leader != nullptr ? leader : process;
}

// Ordered from best to worst.
enum class Progress : uint8 { running, stalled, blocked };

Progress progress_of(const PGPROC *claimant, int depth);

Progress own_progress(const PGPROC *process, int depth) {
  switch (wait_class(process)) {
    case PG_WAIT_LOCK:
      return Progress::blocked;
    case PG_WAIT_CLIENT:
      return Progress::stalled;
    case PG_WAIT_EXTENSION: {
      const PGPROC *next = awaited[pg::number_of(process)];
      return next == nullptr ? Progress::running : progress_of(next, depth + 1);
    }
    default:
      return Progress::running;
  }
}

// A parallel query is as stuck as the worst of its processes. Nothing is locked: the answer may be
// out of date, and is asked for again at the next poll.
Progress progress_of(const PGPROC *claimant, int depth) {
  const PGPROC *leader = leader_of(claimant);
  if (leader == leader_of(MyProc) || depth == longest_chain) return Progress::blocked;
  if (claimant->lockGroupLeader == nullptr) return own_progress(claimant, depth);
  Progress worst = Progress::running;
  for (int number = 0; number < pg::max_processes(); number++)
    if (leader_of(pg::process(number)) == leader)
      worst = std::max(worst, own_progress(pg::process(number), depth));
  return worst;
}

// One statement may miss thousands of keys, and ptrc.max_fill_wait is for all of them together.
struct Patience {
  TimestampTz statement = 0;
  Microseconds waited = 0;
  const PGPROC *given_up_on = nullptr;
};

Patience &patience() {
  static Patience current;
  if (current.statement != GetCurrentStatementStartTimestamp())
    current = {.statement = GetCurrentStatementStartTimestamp()};
  return current;
}

// False if the wait was given up.
bool sleep_while_held(Slot &slot, const Holder &holder, TimestampTz deadline) {
  static const uint32 event = pg::wait_event("PtrcFill");
  int stalled_polls = 0;
  while (slot.read() == holder) {
    const Progress progress = progress_of(holder.process, 0);
    stalled_polls = progress == Progress::stalled ? stalled_polls + 1 : 0;
    const long left = TimestampDifferenceMilliseconds(GetCurrentTimestamp(), deadline);
    if (progress == Progress::blocked || stalled_polls > polls_until_stalled || left == 0)
      return false;
    // The first call only joins the queue, so the claim is looked at again before any sleep.
    ConditionVariableTimedSleep(&slot.released, std::min(left, poll_milliseconds), event);
  }
  return true;
}

}  // namespace

size_t claims_shared_size() {
  return sizeof(Slot) * slot_count + sizeof(*awaited) * pg::max_processes();
}

void attach_claims() {
  slots = pg::attach_shared<Slot>("ptrc claims", claims_shared_size(), [](Slot *memory) {
    memset(static_cast<void *>(memory), 0, claims_shared_size());
    for (Slot &slot : std::span(memory, slot_count)) {
      SpinLockInit(&slot.mutex);
      ConditionVariableInit(&slot.released);
    }
  });
  awaited = reinterpret_cast<std::atomic<PGPROC *> *>(slots + slot_count);
}

Claim *no_claim() {
  static HeldClaim none;
  return &none;
}

Claim *try_claim(uint64 fill, MemoryContext owner) {
  Slot &slot = slot_of(fill);
  if (slot.abandoned == fill) return no_claim();

  SpinLockAcquire(&slot.mutex);
  const Holder before = slot.holder;
  if (before.process == nullptr) slot.holder = {MyProc, fill, before.turn + 1};
  SpinLockRelease(&slot.mutex);
  if (before.process != nullptr) return before.fill == fill ? nullptr : no_claim();

  auto *claim = try_make_hold<HeldClaim>(owner);
  if (claim == nullptr) {
    vacate(slot);
    return no_claim();
  }
  claim->hold(fill, owner);
  return claim;
}

void await_claim(uint64 fill) {
  Slot &slot = slot_of(fill);
  const Holder holder = slot.read();
  Patience &spent = patience();
  if (holder.process == nullptr || holder.fill != fill || holder.process == spent.given_up_on)
    return;

  const TimestampTz start = GetCurrentTimestamp();
  const TimestampTz deadline = start + Microseconds{settings::max_fill_wait} * 1000 - spent.waited;
  // An error leaves this set, which at worst ends another's wait early.
  awaited[pg::my_process()] = holder.process;
  if (!sleep_while_held(slot, holder, deadline)) spent.given_up_on = holder.process;
  ConditionVariableCancelSleep();
  awaited[pg::my_process()] = nullptr;
  spent.waited += GetCurrentTimestamp() - start;
}

void note_published(uint64 fill) { slot_of(fill).abandoned.compare_exchange_strong(fill, 0); }

uint32 claims_held() {
  uint32 held = 0;
  for (Slot &slot : std::span(slots, slot_count)) held += slot.read().process != nullptr ? 1 : 0;
  return held;
}

void Claim::release() { static_cast<HeldClaim *>(this)->give_back(); }

void Claim::abandon() {
  auto *claim = static_cast<HeldClaim *>(this);
  if (claim->is_held()) slot_of(claim->fill).abandoned = claim->fill;
  claim->give_back();
}

}  // namespace ptrc::store
