// Setting up the store's shared memory and hooks as the server starts.
#include "pg/settings.h"
#include "store/claims.h"
#include "store/holds.h"
#include "store/pool.h"
#include "store/sightings.h"
#include "store/table_modes.h"
#include "store/worker.h"

namespace ptrc::store {
namespace {

constexpr const char *lock_name = "ptrc_pool";
constexpr int smallest_pool_kilobytes = 64;

bool wants_pool() { return settings::shared_memory_size > 0; }

size_t pool_size() {
  return size_t{1024} * std::max(settings::shared_memory_size, smallest_pool_kilobytes);
}

void attach_pool() {
  pool = pg::attach_shared<Pool>("ptrc pool", pool_size(), [](Pool *memory) {
    new (memory) Pool(pool_size(), &GetNamedLWLockTranche(lock_name)->lock);
  });
}

}  // namespace

void init() {
  watch_dropped_tables();
  if (!wants_pool()) return;
  init_holds();
  register_worker();
}

size_t shared_size() {
  if (!wants_pool()) return counters_shared_size();
  RequestNamedLWLockTranche(lock_name, 1);
  return counters_shared_size() + CACHELINEALIGN(pool_size()) +
         CACHELINEALIGN(claims_shared_size()) + sightings_shared_size();
}

void attach() {
  LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
  attach_counters();
  if (wants_pool()) {
    attach_pool();
    attach_claims();
    attach_sightings();
  }
  LWLockRelease(AddinShmemInitLock);
}

}  // namespace ptrc::store
