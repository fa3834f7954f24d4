#include "versions/changes.h"

#include "versions/slots.h"
#include "versions/versions.h"

namespace ptrc::versions {
namespace {

bool definition_changed = false;
bool counts_were_off = false;
GucBoolAssignHook next_assign_hook = nullptr;

// Runs before the new value is stored, also when a function or savepoint restores the old one.
void assign_track_counts(bool value, void *extra) {
  const bool transaction_goes_on = IsTransactionState() || GetCurrentTransactionNestLevel() > 1;
  if (!pgstat_track_counts && transaction_goes_on) counts_were_off = true;
  if (next_assign_hook != nullptr) next_assign_hook(value, extra);
}

}  // namespace

void WiderChanges::add_catalog(Oid catalog) {
  const Reach reach = reach_of_catalog(catalog);
  relations |= reach == Reach::relations;
  partitions |= catalog == InheritsRelationId;
  rules |= catalog == RewriteRelationId || catalog == PolicyRelationId;
  database |= reach == Reach::database;
  cluster |= reach == Reach::cluster;
}

void watch_track_counts() {
  next_assign_hook = std::exchange(pg::track_counts_setting()->assign_hook, assign_track_counts);
}

WiderChanges noted_changes() {
  return {.database = definition_changed, .untracked = counts_were_off || !pgstat_track_counts};
}

void forget_noted_changes() {
  definition_changed = false;
  counts_were_off = false;
}

void note_definition_change() {
  if (slot_array == nullptr) return;
  // Only a transaction with an id is looked at, by itself or at its commit.
  GetTopTransactionId();
  definition_changed = true;
}

}  // namespace ptrc::versions
