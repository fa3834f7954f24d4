#include "reuse/attempt.h"

#include "pg/portals.h"
#include "pg/settings.h"
#include "store/sightings.h"

namespace ptrc::reuse {
namespace {

using plan::Refusal;

constexpr const char *kCutShort = "the rows were not read to the end";
constexpr const char *kKeyChanged = "a setting or a parameter changed while the query ran";

// Copying this much costs too little to need evidence that the key repeats.
constexpr size_t kCheapCopy = size_t{64} * 1024;

// Work must take longer than copying and replaying its output would, with room to spare. A join's
// table is copied once and never replayed.
constexpr bool pays_off(plan::Layer layer, store::Microseconds cost, size_t size, uint64 rows) {
  const uint64 nanoseconds = layer == plan::Layer::join ? size / 8 : size + rows * 50;
  return static_cast<uint64>(cost) * 1000 >= nanoseconds;
}

bool stores_everything(const Recipe &recipe) {
  return recipe.admission == Admission::always || settings::min_execution_time <= 0;
}

bool weighs_benefit(const Recipe &recipe) {
  return recipe.admission == Admission::by_benefit && !stores_everything(recipe);
}

size_t setting_limit(plan::Layer layer) {
  return settings::whole(layer == plan::Layer::result ? settings::result_cache_max_bytes
                                                      : settings::subresult_cache_max_bytes);
}

// The versions follow it, and then the key.
struct Decision {
  Outcome outcome;
  bool filling;
  bool awaits_repeat;
  store::EntryId entry_id;
  size_t size_limit;
  size_t key_size;
};

// What note_start() was told, for as long as the attempt's memory lasts.
struct Start {
  dlist_node link;
  Attempt *attempt;
  const Recipe *recipe;
  Execution execution;
  MemoryContextCallback on_free{};
};

dlist_head starts = DLIST_STATIC_INIT(starts);

}  // namespace

std::string_view Execution::text() const {
  if (source == nullptr) return "";
  // The query inside EXPLAIN, COPY or CREATE TABLE AS has no location of its own.
  const bool is_inner = statement->stmt_location <= 0 && statement->stmt_len <= 0 &&
                        pg::is_text_of_command(source) && ActivePortal->stmts != NIL;
  const auto *located = is_inner ? pg::nth<PlannedStmt>(ActivePortal->stmts, 0) : statement;
  std::string_view text = source;
  // Nor has a cursor's, or a parallel worker's. The rest of a script may be another role's.
  if (located->stmt_location <= 0 && located->stmt_len <= 0 &&
      text.find(';') < text.find_last_not_of("; \t\r\n"))
    return "(text withheld: it may hold other statements)";
  if (located->stmt_location >= 0 && std::cmp_less(located->stmt_location, text.size())) {
    text.remove_prefix(located->stmt_location);
    if (located->stmt_len > 0) text = text.substr(0, located->stmt_len);
  }
  return text.substr(std::min(text.size(), text.find_first_not_of(" \t\r\n")));
}

void explain_outcome(ExplainState *explain, plan::Layer layer, Outcome outcome,
                     const char *reason) {
  constexpr std::array names = {"", "hit", "stored", "miss", "bypass"};
  const char *name =
      outcome == Outcome::none || !explain->analyze ? nullptr : names[static_cast<size_t>(outcome)];
  if (explain->format == EXPLAIN_FORMAT_TEXT && name != nullptr) {
    ExplainPropertyText("Cache Layer",
                        psprintf("%s  Cache Outcome: %s", plan::name_of(layer), name), explain);
  } else {
    ExplainPropertyText("Cache Layer", plan::name_of(layer), explain);
    if (name != nullptr) ExplainPropertyText("Cache Outcome", name, explain);
  }
  if (reason != nullptr && outcome != Outcome::hit && outcome != Outcome::stored)
    ExplainPropertyText("Cache Reason", reason, explain);
}

void Attempt::reset(const Recipe &recipe, const Execution &execution) {
  end();
  if (scratch_ != nullptr) MemoryContextReset(scratch_);
  recipe_ = &recipe;
  execution_ = execution;
  key_bytes_.clear();
  outcome_ = Outcome::bypass;
  reason_ = nullptr;
  entry_id_ = 0;
  cost_.reset();
  following_ = awaits_repeat_ = false;
  existing_ = store::Existing::keep;

  const size_t count = versions::dependency_count(recipe.relations.size());
  if (versions_.size() != count)
    versions_ =
        pg::in_context(context_, [&] { return pg::make_array<versions::Dependency>(count); });
}

// A node that is rescanned tries many times, and must not grow.
MemoryContext Attempt::owner() {
  if (tries_++ == 1) scratch_ = pg::new_context(context_, "ptrc attempt");
  return scratch_ != nullptr ? scratch_ : context_;
}

Refusal Attempt::observe(std::span<versions::Dependency> out) const {
  return versions::observe(execution_.snapshot, recipe_->stamp, recipe_->relations, out);
}

void Attempt::note_start(const Recipe &recipe, const Execution &execution) {
  if (IsParallelWorker()) return;
  if (recipe.append_session(session_at_start_, execution.params)) session_changed_ = true;

  auto *start = pg::make_in<Start>(context_, dlist_node{}, this, &recipe, execution);
  start->on_free.func = [](void *link) { dlist_delete(static_cast<dlist_node *>(link)); };
  start->on_free.arg = &start->link;
  MemoryContextRegisterResetCallback(context_, &start->on_free);
  dlist_push_head(&starts, &start->link);
}

// A fetch that does not reach the node may still run a CTE or an initPlan that the node reads.
void Attempt::note_run(const EState *estate) {
  for (dlist_node *link = starts.head.next; link != &starts.head; link = link->next) {
    const auto *start = reinterpret_cast<const Start *>(link);
    Attempt &attempt = *start->attempt;
    if (start->execution.estate != estate || attempt.session_changed_) continue;
    rows::Buffer session;
    attempt.session_changed_ = start->recipe->append_session(session, start->execution.params) ||
                               !rows::same(session.bytes(), attempt.session_at_start_.bytes());
    session.release();
  }
}

Refusal Attempt::check_session(rows::Bytes key) {
  const rows::Bytes session = key.subspan(recipe_->constant.size());
  const size_t size = std::min(session.size(), session_at_start_.size());
  if (!rows::same(session.first(size), session_at_start_.bytes())) session_changed_ = true;
  return {session_changed_ ? kKeyChanged : nullptr};
}

void Attempt::begin(const Recipe &recipe, const Execution &execution, store::Wait wait) {
  reset(recipe, execution);
  MemoryContext context = owner();
  reason_ =
      pg::in_context(context, [&] {
        const Refusal refusal = observe(versions_);
        return refusal ? refusal : recipe.build_key(key_bytes_, execution.params, execution.estate);
      }).reason;
  if (reason_ == nullptr) reason_ = check_session(key_bytes_.bytes()).reason;
  if (reason_ != nullptr) return;

  key_ = store::Key(recipe.layer, key_bytes_.data(), key_bytes_.size());
  const store::Lookup found = store::lookup(key_, versions_, wait, context);
  entry_ = found.entry;
  claim_ = found.claim;
  if (entry_ != nullptr) {
    outcome_ = Outcome::hit;
    entry_id_ = entry_->id();
  } else {
    start_fill();
  }
}

void Attempt::start_fill() {
  outcome_ = Outcome::miss;
  reason_ = kCutShort;
  filling_ = true;
  size_limit_ = std::min(setting_limit(recipe_->layer), store::largest_payload());
  if (recipe_->admission != Admission::by_benefit) return;
  const bool repeats = store::note_sighting(key_.hash).count > 1;
  awaits_repeat_ = !repeats && weighs_benefit(*recipe_) && size_limit_ > kCheapCopy;
  if (awaits_repeat_) size_limit_ = kCheapCopy;
}

void Attempt::begin_replacement(const Attempt &hit) {
  reset(*hit.recipe_, hit.execution_);
  std::ranges::copy(hit.versions_, versions_.begin());
  key_bytes_.append(hit.key_bytes_.bytes());
  key_ = store::Key(recipe_->layer, key_bytes_.data(), key_bytes_.size());
  existing_ = store::Existing::replace;
  session_changed_ = hit.session_changed_;
  start_fill();
}

void Attempt::bypass(const Recipe &recipe, const char *reason) {
  reset(recipe, {});
  reason_ = reason;
}

void Attempt::count() {
  if (outcome_ == Outcome::hit) return entry_->record_hit();
  if (outcome_ == Outcome::bypass) return store::count_bypass(recipe_->layer);
  if (outcome_ != Outcome::none) store::count_miss(recipe_->layer);
}

rows::Bytes Attempt::payload() const {
  const auto payload = entry_->payload();
  return {reinterpret_cast<const char *>(payload.data()), payload.size()};
}

void Attempt::give_up(const char *reason) {
  if (!std::exchange(filling_, false)) return;
  reason_ = reason;
  if (claim_ != nullptr) claim_->abandon();
}

void Attempt::give_up_as_too_large() {
  if (awaits_repeat_) {
    // The next run will store it, and is worth waiting for.
    if (claim_ != nullptr) claim_->release();
    give_up("seen for the first time: an entry this large is stored when it repeats");
  } else if (size_limit_ < setting_limit(recipe_->layer)) {
    give_up("too large for the pool: see ptrc.shared_memory_size");
  } else if (recipe_->layer == plan::Layer::result) {
    give_up("larger than ptrc.result_cache_max_bytes");
  } else {
    give_up("larger than ptrc.subresult_cache_max_bytes");
  }
}

void Attempt::confirm() {
  // A worker's settings and snapshot cannot change.
  if (!filling_ || following_) return;
  rows::Buffer key;
  const auto versions = pg::make_array<versions::Dependency>(versions_.size());
  if (const Refusal refusal = observe(versions))
    give_up(refusal.reason);
  else if (recipe_->build_key(key, execution_.params, execution_.estate) ||
           check_session(key.bytes()) || !rows::same(key.bytes(), key_bytes_.bytes()))
    give_up(kKeyChanged);
  key.release();
  pfree(versions.data());
}

Refusal Attempt::admit(uint64 row_count, size_t size, store::Microseconds cost) const {
  if (stores_everything(*recipe_)) return {};
  if (static_cast<double>(cost) < settings::min_execution_time * 1000)
    return {"faster than ptrc.min_execution_time"};
  if (weighs_benefit(*recipe_) && !pays_off(recipe_->layer, cost, size, row_count))
    return {"saves too little time for its size"};
  return {};
}

bool Attempt::admits(uint64 row_count, size_t size, store::Microseconds cost) {
  if (!filling_) return false;
  cost_ = cost;
  if (recipe_->admission == Admission::by_benefit) store::note_cost(key_.hash, cost);
  if (size > size_limit_)
    give_up_as_too_large();
  else if (const Refusal refusal = admit(row_count, size, cost))
    give_up(refusal.reason);
  return filling_;
}

bool Attempt::publish(std::span<const rows::Bytes> pieces, uint64 row_count,
                      store::Microseconds cost) {
  size_t size = 0;
  for (const rows::Bytes piece : pieces) size += piece.size();
  return admits(row_count, size, cost) && publish_admitted(pieces, row_count, cost);
}

bool Attempt::publish_admitted(std::span<const rows::Bytes> pieces, uint64 row_count,
                               store::Microseconds cost) {
  confirm();
  if (!filling_) return false;
  const auto converted = pg::make_array<store::Bytes>(pieces.size());
  std::ranges::transform(pieces, converted.begin(),
                         [](rows::Bytes piece) { return std::as_bytes(piece); });
  const store::Description description = {.sql = execution_.text(),
                                          .relations = recipe_->relations,
                                          .row_count = row_count,
                                          .cost = cost};
  const store::Published published =
      store::publish(key_, versions_, description, converted, existing_);
  pfree(converted.data());
  if (!published) {
    give_up(published.refusal);
    return false;
  }
  outcome_ = Outcome::stored;
  entry_id_ = published.id;
  end();
  return true;
}

void Attempt::end() {
  filling_ = false;
  if (entry_ != nullptr) std::exchange(entry_, nullptr)->release();
  if (claim_ != nullptr) std::exchange(claim_, nullptr)->release();
}

size_t Attempt::decision_size() const {
  return sizeof(Decision) + (filling_ ? versions_.size_bytes() + key_bytes_.size() : 0);
}

void Attempt::write_decision(char *decision) const {
  const Outcome outcome = entry_ != nullptr ? Outcome::hit
                          : filling_        ? Outcome::miss
                                            : Outcome::bypass;
  new (decision)
      Decision{outcome, filling_, awaits_repeat_, entry_id_, size_limit_, key_bytes_.size()};
  if (!filling_) return;
  char *at = decision + sizeof(Decision);
  memcpy(at, versions_.data(), versions_.size_bytes());
  memcpy(at + versions_.size_bytes(), key_bytes_.data(), key_bytes_.size());
}

void Attempt::follow(const Recipe &recipe, const Execution &execution, const char *decision) {
  reset(recipe, execution);
  following_ = true;
  const auto decided = rows::load<Decision>(decision);
  if (decided.outcome == Outcome::hit) {
    entry_ = store::share(decided.entry_id, owner());
    if (entry_ == nullptr) return;
    outcome_ = Outcome::hit;
    entry_id_ = decided.entry_id;
  } else if (decided.filling) {
    const char *at = decision + sizeof(Decision);
    memcpy(versions_.data(), at, versions_.size_bytes());
    key_bytes_.append({at + versions_.size_bytes(), decided.key_size});
    key_ = store::Key(recipe.layer, key_bytes_.data(), key_bytes_.size());
    outcome_ = Outcome::miss;
    reason_ = kCutShort;
    filling_ = true;
    awaits_repeat_ = decided.awaits_repeat;
    size_limit_ = decided.size_limit;
  }
}

}  // namespace ptrc::reuse
