// One try at the shared pool: build the key, test the snapshot, look up, and perhaps store.
// It knows nothing of what the payload holds.
//
//   attempt.begin(recipe, execution, Wait::yes);
//   attempt.count();
//   if (attempt.outcome() == Outcome::hit) serve(attempt.payload());
//   else if (attempt.filling()) { compute(); attempt.publish(pieces, rows, cost); }
//   attempt.end();
#pragma once

#include "reuse/recipe.h"
#include "store/store.h"

namespace ptrc::reuse {

enum class Outcome : uint8 { none, hit, stored, miss, bypass };

// Cache Layer and, with ANALYZE, Cache Outcome and Cache Reason. `reason` may be null.
void explain_outcome(ExplainState *explain, plan::Layer layer, Outcome outcome, const char *reason);

// What an attempt needs of the statement being run.
struct Execution {
  Snapshot snapshot;
  ParamListInfo params;
  const char *source;  // may hold other statements too
  const PlannedStmt *statement;
  EState *estate;  // may be null if the recipe has no inputs

  static Execution of(EState *estate) {
    return {estate->es_snapshot, estate->es_param_list_info, estate->es_sourceText,
            estate->es_plannedstmt, estate};
  }

  // What ptrc.query_cache shows to the entry's role.
  std::string_view text() const;
};

// Its memory, pin and claim belong to the context that was current when it was constructed.
class Attempt {
 public:
  // Call as a node starts that will look up later. Its plan prunes partitions and checks privileges
  // now, and a cursor may then be read under other settings or by another role. From that point on
  // every try bypasses.
  void note_start(const Recipe &recipe, const Execution &execution);

  // Call at each ExecutorRun, so that a change is seen even if it is undone before the node runs.
  static void note_run(const EState *estate);

  // Ends any earlier try. Afterwards the outcome is a hit, a miss or a bypass. `recipe` must
  // outlive the try. A parallel worker always bypasses: see follow().
  void begin(const Recipe &recipe, const Execution &execution, store::Wait wait);

  // A miss whose payload will take the place of the one that `hit` found, which stays readable.
  void begin_replacement(const Attempt &hit);

  // A try that does not look at the pool.
  void bypass(const Recipe &recipe, const char *reason);

  // Counts the outcome in ptrc.stats, and renews the entry of a hit. Call it once it is acted on.
  void count();

  Outcome outcome() const { return outcome_; }
  const char *reason() const { return reason_; }
  store::EntryId entry_id() const { return entry_id_; }  // of a hit, or of what was stored
  const store::Key &key() const { return key_; }         // of a hit or a miss

  // What admits() or publish() was told, if it came to that.
  std::optional<store::Microseconds> cost() const { return cost_; }

  // Of a hit; valid until end().
  rows::Bytes payload() const;

  // Whether this is a miss whose payload may yet be stored, and up to what size.
  bool filling() const { return filling_; }
  size_t size_limit() const { return size_limit_; }

  // These stop the fill, and wake those who wait for it.
  void give_up(const char *reason);
  void give_up_as_too_large();

  // Gives up if the key or the snapshot's standing has changed, as it may between two fetches.
  void confirm();

  // Confirms, applies the recipe's admission to `cost`, the time that a hit would save, and stores
  // the concatenation of `pieces`. If it does not, reason() says why.
  bool publish(std::span<const rows::Bytes> pieces, uint64 row_count, store::Microseconds cost);

  // The same in two steps, for a caller that would rather not assemble a payload in vain.
  bool admits(uint64 row_count, size_t size, store::Microseconds cost);
  bool publish_admitted(std::span<const rows::Bytes> pieces, uint64 row_count,
                        store::Microseconds cost);

  // Lets go of the entry or the claim. The outcome stays, for EXPLAIN.
  void end();

  // Below a Gather the leader decides, and writes its decision for the workers to follow. It must
  // keep the attempt open while they run. `decision` is 8-aligned.
  size_t decision_size() const;
  void write_decision(char *decision) const;
  void follow(const Recipe &recipe, const Execution &execution, const char *decision);

  void explain(ExplainState *explain, plan::Layer layer) const {
    explain_outcome(explain, layer, outcome_, reason_);
  }

 private:
  void reset(const Recipe &recipe, const Execution &execution);
  plan::Refusal observe(std::span<versions::Dependency> out) const;
  plan::Refusal check_session(rows::Bytes key);
  MemoryContext owner();
  void start_fill();
  plan::Refusal admit(uint64 row_count, size_t size, store::Microseconds cost) const;

  MemoryContext context_ = CurrentMemoryContext;
  MemoryContext scratch_ = nullptr;
  uint64 tries_ = 0;
  const Recipe *recipe_ = nullptr;
  Execution execution_{};

  rows::Buffer session_at_start_;
  bool session_changed_ = false;

  rows::Buffer key_bytes_;
  store::Key key_;
  std::span<versions::Dependency> versions_;

  Outcome outcome_ = Outcome::none;
  const char *reason_ = nullptr;
  store::EntryId entry_id_ = 0;
  store::Entry *entry_ = nullptr;
  store::Claim *claim_ = nullptr;
  bool filling_ = false;
  bool following_ = false;
  store::Existing existing_ = store::Existing::keep;
  bool awaits_repeat_ = false;  // size_limit_ is that of a key seen for the first time
  size_t size_limit_ = 0;
  std::optional<store::Microseconds> cost_;
};

}  // namespace ptrc::reuse
