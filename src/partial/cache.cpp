#include "partial/cache.h"

#include "pg/settings.h"
#include "rows/hash.h"

namespace ptrc::partial {
namespace {

Thresholds thresholds() {
  return {static_cast<Percent>(settings::partial_result_cache_low_hit_rate),
          static_cast<Percent>(settings::partial_result_cache_high_hit_rate),
          settings::whole(std::ceil(settings::partial_result_cache_check_frequency))};
}

}  // namespace

Cache::Cache(Statement &statement, std::optional<Forecast> forecast, Exchange *exchange)
    : statement_(&statement),
      account_(statement.budget()),
      memory_(account_),
      feedback_(thresholds(), forecast),
      disk_(account_),
      shared_(exchange),
      fill_(account_) {
  statement.budget().enrol(this);
}

Lookup Cache::miss(const Entry &entry, bool worth_filling) {
  // The rows of the last hit are no longer in use.
  memory_.unpin();
  disk_.let_go();

  if (feedback_.count_miss() == Action::disable) switch_off();
  if (state_ == CacheState::disabled || !worth_filling) return Lookup::bypass;
  fill_.clear();
  fill_key_.clear();
  fill_key_.append(entry.key);
  fill_hash_ = entry.hash;
  filling_ = true;
  return Lookup::miss;
}

Lookup Cache::extend(rows::Bytes key) {
  feedback_.retract_hit();
  const uint64 hash = rows::hash(key);
  if (state_ == CacheState::disabled) return bypass(hash);
  return miss({key, {}, Extent::prefix, key_hash(hash)}, true);
}

// An entry that needs nearly all of the budget is not worth emptying every cache for.
bool Cache::make_room_to_fill(size_t count) {
  Budget &budget = statement_->budget();
  const size_t needed = fill_.bytes().size() + count;
  if (needed > kLargestEntry) return false;
  while (!fill_.make_room(count))
    if (needed > budget.limit() - budget.limit() / 8 || !budget.relieve()) return false;
  return true;
}

bool Cache::add_row(rows::Bytes row) {
  if (filling_ && !make_room_to_fill(row.size())) {
    fill_.clear();
    finish(Extent::too_large);
  }
  // Making room may have switched this very cache off.
  if (filling_)
    fill_.buffer().append(row);
  else
    fill_.clear();
  return filling_;
}

void Cache::finish(Extent extent) {
  if (filling_ && make_room_to_fill(fill_key_.size())) store(extent);
  filling_ = false;
  fill_.clear();
}

void Cache::store(Extent extent) {
  const size_t rows_size = fill_.bytes().size();
  fill_.buffer().append(fill_key_.bytes());
  const Entry entry{fill_.bytes().subspan(rows_size), fill_.bytes().first(rows_size), extent,
                    fill_hash_};
  while (state_ < CacheState::disk) {
    if (memory_.insert(entry, &fill_)) {
      stores_++;
      return;
    }
    if (!statement_->budget().relieve()) return;
  }
  if (state_ != CacheState::disk) return;
  disk_.grow_directory();
  if (disk_.crowded()) return;
  if (disk_.insert(entry)) {
    stores_++;
    return;
  }
  switch_off();
  off_for_good_ = true;
}

// A small entry is copied while there is room to spare, so that its next hit is a local one.
bool Cache::inherit(Entry &entry) {
  if (!shared_.find(entry)) return false;
  if (state_ == CacheState::memory && entry.size() <= Workspace::kAllowance &&
      account_.available() >= statement_->budget().limit() / 4)
    memory_.insert(entry, nullptr);
  return true;
}

void Cache::share(double seconds) {
  if (state_ == CacheState::disabled)
    shared_.decline("the cache was switched off");
  else if (state_ == CacheState::disk)
    shared_.decline("the entries exceed the statement's memory budget");
  else if (stores_ == 0)
    shared_.decline("the cache kept no entry");
  else
    shared_.hand_on(memory_, seconds);
}

void Cache::relieve(size_t spare) {
  if (memory_.count() == 0 && state_ != CacheState::disk) return;
  const Action action = feedback_.full();
  if (action == Action::disable) return switch_off();
  if (state_ == CacheState::disk || memory_.held() <= spare) return;
  if (action == Action::spill && statement_->may_spill()) return spill();
  state_ = CacheState::lru;
  evictions_ += memory_.evict();
}

void Cache::spill() {
  disk_.open(memory_.held());
  if (!memory_.each([&](const Entry &entry) { return disk_.insert(entry); })) {
    switch_off();
    off_for_good_ = true;
    return;
  }
  memory_.clear();
  disk_.grow_directory();
  state_ = CacheState::disk;
}

void Cache::close_disk() {
  peak_disk_ = std::max(peak_disk_, disk_.size());
  disk_.close();
}

void Cache::switch_off() {
  memory_.clear();
  close_disk();
  feedback_.switched_off();
  state_ = CacheState::disabled;
  filling_ = false;
}

void Cache::empty() {
  generation_ = rows::hash(rows::bytes_of(generation_));
  filling_ = false;
  shared_.give_up("a setting or a parameter changed while the query ran");
  memory_.clear();
  close_disk();
  if (state_ == CacheState::disk) state_ = CacheState::memory;
}

void Cache::close() { close_disk(); }

Tally Cache::tally() const {
  return {.hits = feedback_.hits(),
          .misses = feedback_.misses(),
          .bypasses = feedback_.bypasses(),
          .stores = stores_,
          .evictions = evictions_,
          .peak_memory = account_.peak(),
          .peak_disk = std::max(peak_disk_, disk_.size()),
          .state = state_};
}

}  // namespace ptrc::partial
