// Who changed what: the versions that keep the cross-query caches exact.
//
// Every relation, every database and the cluster has a slot in shared memory, whose version a
// writer advances as it commits. A snapshot is "current" for a slot when it sees every writer
// counted in that version. Two current snapshots at the same versions see the same rows, so:
//
//   before planning      stamp = take_stamp(), kept in the plan; check_trackable() on each leaf
//   at each execution    observe() gives the dependencies, or a reason to bypass
//   a miss               stores its rows under those dependencies
//   a hit                needs an entry whose dependencies equal them
//
// Nothing has to be checked again when a fill ends: an entry overtaken by a writer matches no later
// observation. docs/exactness.md has the argument.
#pragma once

#include "pg/server.h"
#include "plan/refusal.h"

namespace ptrc::versions {

// Installs the write tracking. Call once while preloading, and only if there is a pool.
void init();
// For the shmem_request and shmem_startup hooks. attach() takes AddinShmemInitLock itself.
size_t shared_size();
void attach();

// One slot at one version. Plain data without padding, valid in every process.
struct Dependency {
  uint32 slot;
  Oid relation;  // InvalidOid for an epoch
  uint64 version;

  bool operator==(const Dependency &) const = default;
};

// Every entry depends on the cluster's epoch and its database's, which come first.
constexpr size_t epoch_count = 2;
constexpr size_t dependency_count(size_t relations) { return epoch_count + relations; }

// The definitions (functions, types, roles ...) that a plan was made from. Plain data.
struct Stamp {
  uint64 cluster;
  uint64 database;

  bool operator==(const Stamp &) const = default;
};

// Call before planning, and before reading any catalog whose contents go into a key.
Stamp take_stamp();
// Whether no definition has changed since. Covers no relation: see latest().
bool holds(const Stamp &stamp);

// Refuses a leaf whose changes cannot be seen: temporary, foreign, a catalog, a sequence, not heap.
// Reads the catalogs, so call it when planning; observe() does not.
plan::Refusal check_trackable(Oid relation);

// Fills `out`, of dependency_count(leaves.size()), with the epochs and then `leaves` in order, if
// `snapshot` is current for all. Those that are scanned must be locked. Also refuses recovery,
// SERIALIZABLE, the transaction's own writes, a parallel worker (its leader decides), and a stamp
// that no longer holds, in which case prepared statements are planned again on their next use.
// Reasons are literals. Accepts invalidation messages.
plan::Refusal observe(Snapshot snapshot, const Stamp &stamp, std::span<const Oid> leaves,
                      std::span<Dependency> out);

// The same with a verdict for each leaf, so that a busy partition does not refuse the others. The
// result is the refusal that concerns them all, if any; `verdicts` is then not filled.
plan::Refusal observe_each(Snapshot snapshot, const Stamp &stamp, std::span<const Oid> leaves,
                           std::span<Dependency> out, std::span<plan::Refusal> verdicts);

// Whether an entry with these dependencies can still be hit; once false, false for good. Needs no
// snapshot, transaction or database, takes no lock and raises no error.
bool are_latest(std::span<const Dependency> dependencies);

// A relation's version now, whatever any snapshot sees. DDL advances it too, also for a view or a
// partitioned parent. Taken while a writer commits, it never passes are_latest().
Dependency latest(Oid relation);

// When a relation of this database last changed; 0 if not since the server started.
TimestampTz last_change(Oid relation);

// Retire at once the entries that read this leaf of the current database, or all entries.
void invalidate(Oid relation);
void invalidate_all();

// Makes this transaction count as a change of definitions in this database: it bypasses from now
// on, and its commit retires the database's entries and stamps. For ptrc's own configuration.
void note_definition_change();

}  // namespace ptrc::versions
