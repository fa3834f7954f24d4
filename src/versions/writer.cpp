#include "versions/writer.h"

#include "versions/changes.h"
#include "versions/prepared.h"
#include "versions/slots.h"

namespace ptrc::versions {
namespace {

// The slots that this transaction holds raised. Sized for all of them, so that raising one cannot
// fail after the commit; pages never touched cost nothing.
class RaisedSlots {
 public:
  void raise(SlotId id) {
    if (is_raised_[id]) return;
    if (count_ == 0) now_ = GetCurrentTimestamp();
    slot(id).raise(GetTopFullTransactionIdIfAny(), now_);
    is_raised_[id] = true;
    ids_[count_++] = id;
  }

  template <typename Test>
  void lower_if(const Test &test) {
    size_t kept = 0;
    for (const SlotId id : ids()) {
      if (test(id)) {
        slot(id).lower();
        is_raised_[id] = false;
      } else {
        ids_[kept++] = id;
      }
    }
    count_ = kept;
  }

  // For when someone else will lower them.
  void forget() {
    for (const SlotId id : ids()) is_raised_[id] = false;
    count_ = 0;
  }

  std::span<const SlotId> ids() const { return {ids_.data(), count_}; }

 private:
  size_t count_;
  TimestampTz now_;
  std::array<SlotId, slot_count> ids_;
  std::array<bool, slot_count> is_raised_;
};

RaisedSlots raised;
PreparedRecord *record = nullptr;
bool is_committing = false;

// Reads no catalog and allocates nothing, so it is safe after the commit too.
WiderChanges raise_tables_and_epochs() {
  const WiderChanges wider = own_changes([](Oid table) { raised.raise(relation_slot(table)); });
  if (wider.database) raised.raise(database_slot());
  if (wider.cluster || wider.untracked) raised.raise(cluster_slot);
  return wider;
}

void raise_redefined_relations(const WiderChanges &wider) {
  if (GetCurrentTransactionNestLevel() > 1) {
    // The messages cannot be read from inside a savepoint.
    raised.raise(database_slot());
    return;
  }
  const Messages messages = pg::pending_invalidations();
  const List *spared =
      wider.partitions && !wider.rules ? untouched_default_partitions(messages) : NIL;
  for (const SharedInvalidationMessage &message : messages) {
    if (message.id != SHAREDINVALRELCACHE_ID || list_member_oid(spared, message.rc.relId)) continue;
    raised.raise(OidIsValid(message.rc.relId) ? relation_slot(message.rc.relId) : database_slot());
  }
}

void raise_all_changes() {
  if (!may_have_written()) return;
  const WiderChanges wider = raise_tables_and_epochs();
  // ANALYZE sends messages too, but writes no catalog that reaches relations.
  if (wider.relations) raise_redefined_relations(wider);
}

void hand_over_to_record() {
  if (raised.ids().size() > max_prepared_slots) {
    raised.raise(database_slot());
    raised.lower_if([](SlotId id) { return id < relation_slots; });
  }
  publish_record(std::exchange(record, nullptr), GetTopFullTransactionIdIfAny(), raised.ids());
  raised.forget();
}

void end_transaction() {
  if (record != nullptr) release_record(std::exchange(record, nullptr));
  is_committing = false;
  forget_noted_changes();
}

void on_transaction_event(XactEvent event, void * /*argument*/) {
  if (slot_array == nullptr) return;
  switch (event) {
    case XACT_EVENT_PRE_PREPARE:
      if (max_prepared_xacts > 0) record = reserve_record();
      [[fallthrough]];
    case XACT_EVENT_PRE_COMMIT:
      // A backend commits once as it starts, so this is fixed before anyone can hold an id open.
      first_tracked_xid();
      is_committing = true;
      raise_all_changes();
      break;
    case XACT_EVENT_COMMIT:
    case XACT_EVENT_PREPARE:
      // For rows that a later pre-commit callback wrote without running a statement.
      if (may_have_written()) raise_tables_and_epochs();
      if (record != nullptr) hand_over_to_record();
      end_transaction();
      break;
    case XACT_EVENT_ABORT:
    case XACT_EVENT_PARALLEL_COMMIT:
    case XACT_EVENT_PARALLEL_ABORT:
      end_transaction();
      break;
    case XACT_EVENT_PARALLEL_PRE_COMMIT:
      break;
  }
}

// The commit callback would be too early: invalidation messages are sent after it, and until they
// are, a reader could compute from new rows and old definitions.
void on_resource_release(ResourceReleasePhase phase, bool /*is_commit*/, bool is_top_level,
                         void * /*argument*/) {
  if (phase == RESOURCE_RELEASE_AFTER_LOCKS && is_top_level && !is_committing) {
    raised.lower_if([](SlotId) { return true; });
  }
}

}  // namespace

void watch_commits() {
  RegisterXactCallback(on_transaction_event, nullptr);
  RegisterResourceReleaseCallback(on_resource_release, nullptr);
}

void cover_late_statement() {
  if (is_committing && IsTransactionState()) raise_all_changes();
}

void cover_late_change(Oid relation) {
  if (!is_committing) return;
  GetTopTransactionId();
  raised.raise(relation_slot(relation));
}

}  // namespace ptrc::versions
