#include "versions/stamp.h"

#include "versions/changes.h"
#include "versions/prepared.h"
#include "versions/slots.h"

namespace ptrc::versions {
namespace {

// Not quiet, so it never holds.
constexpr Stamp void_stamp = {1, 1};

Stamp messages_accepted_at = void_stamp;
Stamp plans_renewed_at = void_stamp;

Stamp read_epochs() { return {slot(cluster_slot).state(), slot(database_slot()).state()}; }

bool is_quiet(const Stamp &stamp) {
  return Slot::is_quiet(stamp.cluster) && Slot::is_quiet(stamp.database);
}

bool has_changed_definitions() {
  if (!may_have_written()) return false;
  const WiderChanges wider = own_changes([](Oid) {});
  return wider.definitions() || wider.untracked;
}

}  // namespace

Stamp take_stamp() {
  if (slot_array == nullptr) return void_stamp;
  Stamp stamp = read_epochs();
  if (!is_quiet(stamp) && reap_prepared()) stamp = read_epochs();
  if (!is_quiet(stamp) || has_changed_definitions()) {
    plans_renewed_at = void_stamp;
    return void_stamp;
  }
  if (stamp != messages_accepted_at) {
    pg_memory_barrier();
    AcceptInvalidationMessages();
    messages_accepted_at = stamp;
  }
  return stamp;
}

bool holds(const Stamp &stamp) {
  return is_quiet(stamp) && stamp == read_epochs() && !has_changed_definitions();
}

void renew_prepared_plans(const Stamp &now) {
  // Once is enough, and a plan outside the server's plan cache could ask at every call.
  if (std::exchange(plans_renewed_at, now) != now) ResetPlanCache();
}

}  // namespace ptrc::versions
