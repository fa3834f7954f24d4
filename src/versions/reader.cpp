// The reader's side: whether a snapshot sees exactly the writers counted in a slot's version.
//
// The snapshot is taken first, then the state is read, then the newest writer. A writer that raises
// the slot after the state was read commits after the snapshot, which cannot see it. If the state
// is quiet, all the others have ended, and none has an id above the newest. So it is enough that
// the snapshot misses no committed transaction up to that id.
#include "pg/memory.h"
#include "versions/changes.h"
#include "versions/prepared.h"
#include "versions/slots.h"
#include "versions/stamp.h"
#include "versions/versions.h"

namespace ptrc::versions {
namespace {

using plan::Refusal;

constexpr Refusal not_tracking{
    "ptrc has no shared memory: it needs shared_preload_libraries and ptrc.shared_memory_size"};
constexpr Refusal in_recovery{"the server is in recovery"};
constexpr Refusal snapshot_from_recovery{
    "the snapshot was taken during recovery: start a new transaction"};
constexpr Refusal special_snapshot{"the statement does not run under an ordinary snapshot"};
constexpr Refusal serializable{"the isolation level is SERIALIZABLE"};
constexpr Refusal in_worker{"a parallel worker cannot see what its transaction has written"};
constexpr Refusal untracked_writers{
    "a transaction prepared before the server started is open, or was when the snapshot was "
    "taken: see pg_prepared_xacts"};
constexpr Refusal own_untracked{"this transaction has written, and track_counts was off in it"};
constexpr Refusal own_definitions{"this transaction has changed the schema"};
constexpr Refusal own_write{"this transaction has written to a table that the query reads"};
constexpr Refusal table_committing{
    "a write to a table that the query reads is being committed, or is in a prepared transaction"};
constexpr Refusal epoch_committing{
    "a change that concerns the whole database is being committed, or is in a prepared "
    "transaction"};
constexpr Refusal table_ahead{
    "the snapshot may be older than the last write to a table that the query reads"};
constexpr Refusal epoch_ahead{
    "the snapshot may be older than the last change that concerns the whole database"};
constexpr Refusal stale_plan{
    "definitions have changed since the statement was planned: it will be planned again"};

// A snapshot, in terms of full transaction ids.
class Horizon {
 public:
  explicit Horizon(Snapshot snapshot) : snapshot_(snapshot) {
    const uint64 next = pg::recent_next_xid().value;
    xmin_ = next + static_cast<int32>(snapshot->xmin - static_cast<TransactionId>(next));
  }

  uint64 xmin() const { return xmin_; }

  // Whether the snapshot sees every transaction up to `newest` that has committed. The answer is
  // remembered, so all states must have been read before the first call.
  bool sees_commits_through(uint64 newest) {
    if (newest < xmin_) return true;
    if (newest >= widen(snapshot_->xmax)) return false;
    if (first_missed_ == 0) first_missed_ = find_first_missed();
    return newest < first_missed_;
  }

 private:
  uint64 widen(TransactionId xid) const {
    return xmin_ + static_cast<uint32>(xid - snapshot_->xmin);
  }

  uint64 find_first_missed() const {
    uint64 first = widen(snapshot_->xmax);
    for (const TransactionId running : std::span(snapshot_->xip, snapshot_->xcnt)) {
      if (widen(running) < first && TransactionIdDidCommit(running)) first = widen(running);
    }
    return first;
  }

  Snapshot snapshot_;
  uint64 xmin_;
  uint64 first_missed_ = 0;
};

// The tables that this transaction has written.
class OwnWrites {
 public:
  Refusal collect() {
    if (!may_have_written()) return {};
    const WiderChanges wider = own_changes([&](Oid table) { tables_.push_back(table); });
    std::ranges::sort(tables_);
    if (wider.untracked) return own_untracked;
    return wider.definitions() ? own_definitions : Refusal{};
  }

  bool include(Oid table) const { return std::ranges::binary_search(tables_, table); }

  void release() {
    if (!tables_.empty()) pfree(tables_.begin());
  }

 private:
  pg::Vector<Oid> tables_;
};

Refusal check_circumstances(Snapshot snapshot) {
  if (slot_array == nullptr) return not_tracking;
  if (first_tracked_xid() == 0) return in_recovery;
  if (snapshot == nullptr || snapshot->snapshot_type != SNAPSHOT_MVCC) return special_snapshot;
  if (snapshot->takenDuringRecovery) return snapshot_from_recovery;
  if (IsolationIsSerializable()) return serializable;
  if (IsParallelWorker()) return in_worker;
  return {};
}

Dependency read_slot(SlotId id, Oid relation) { return {id, relation, slot(id).state()}; }

bool is_quiet(const Dependency &dependency) { return Slot::is_quiet(dependency.version); }

void read_states(std::span<const Oid> leaves, std::span<Dependency> out) {
  Assert(out.size() == dependency_count(leaves.size()));
  do {
    out[0] = read_slot(cluster_slot, InvalidOid);
    out[1] = read_slot(database_slot(), InvalidOid);
    std::ranges::transform(leaves, out.begin() + epoch_count,
                           [](Oid leaf) { return read_slot(relation_slot(leaf), leaf); });
  } while (!std::ranges::all_of(out, is_quiet) && reap_prepared());
  pg_read_barrier();
}

Refusal check_epochs(std::span<const Dependency> epochs, const Stamp &stamp, Horizon &horizon) {
  for (const Dependency &epoch : epochs) {
    if (!is_quiet(epoch)) return epoch_committing;
    if (!horizon.sees_commits_through(slot(epoch.slot).newest_writer())) return epoch_ahead;
  }
  const Stamp now = {epochs[0].version, epochs[1].version};
  if (stamp == now) return {};
  renew_prepared_plans(now);
  return stale_plan;
}

Refusal check_leaf(const Dependency &leaf, const OwnWrites &own, Horizon &horizon) {
  if (own.include(leaf.relation)) return own_write;
  if (!is_quiet(leaf)) return table_committing;
  if (!horizon.sees_commits_through(slot(leaf.slot).newest_writer())) return table_ahead;
  return {};
}

// Gives `judge` the verdict on each leaf, and stops at a refusal that it returns.
template <typename Judge>
Refusal observe_with(Snapshot snapshot, const Stamp &stamp, std::span<const Oid> leaves,
                     std::span<Dependency> out, const Judge &judge) {
  if (const Refusal refusal = check_circumstances(snapshot)) return refusal;
  Horizon horizon(snapshot);
  if (horizon.xmin() < first_tracked_xid()) return untracked_writers;

  OwnWrites own;
  Refusal refusal = own.collect();
  if (!refusal) {
    read_states(leaves, out);
    refusal = check_epochs(out.first(epoch_count), stamp, horizon);
  }
  for (size_t index = 0; !refusal && index < leaves.size(); index++) {
    refusal = judge(index, check_leaf(out[epoch_count + index], own, horizon));
  }
  own.release();
  // A table that only lends its row type is not locked, so nothing else makes sure that its cached
  // definition is as new as the version just read.
  if (!refusal) AcceptInvalidationMessages();
  return refusal;
}

}  // namespace

Refusal observe(Snapshot snapshot, const Stamp &stamp, std::span<const Oid> leaves,
                std::span<Dependency> out) {
  return observe_with(snapshot, stamp, leaves, out,
                      [](size_t, Refusal verdict) { return verdict; });
}

Refusal observe_each(Snapshot snapshot, const Stamp &stamp, std::span<const Oid> leaves,
                     std::span<Dependency> out, std::span<Refusal> verdicts) {
  return observe_with(snapshot, stamp, leaves, out, [&](size_t index, Refusal verdict) {
    verdicts[index] = verdict;
    return Refusal{};
  });
}

Dependency latest(Oid relation) {
  const Dependency now = read_slot(relation_slot(relation), relation);
  return is_quiet(now) || !reap_prepared() ? now : read_slot(now.slot, relation);
}

}  // namespace ptrc::versions
