#include "reuse/join/fill.h"

#include "pg/settings.h"
#include "reuse/row_source.h"
#include "rows/hash.h"
#include "store/sightings.h"

namespace ptrc::reuse::join {
namespace {

constexpr size_t batch_size = size_t{32} * 1024;
constexpr double smallest_block = 1024.0 * 1024;

std::span<char> bytes_of(const store::Entry *scratch) {
  return {reinterpret_cast<char *>(scratch->writable().data()), scratch->writable().size()};
}

// What an earlier fill found out, kept among the sightings.
enum class Lesson : uint8 { record_bytes = 1, table_bytes, microseconds };

uint64 hash_of(uint64 subject, Lesson lesson) {
  const std::array parts{subject, static_cast<uint64>(lesson)};
  return rows::hash({reinterpret_cast<const char *>(parts.data()), sizeof(parts)});
}

void remember(uint64 subject, Lesson lesson, uint64 value) {
  store::note_sighting(hash_of(subject, lesson));
  store::note_cost(hash_of(subject, lesson), static_cast<int64>(value));
}

// 0 if nothing is known. A lesson fades with time, as the data may have changed.
int64 recall(uint64 subject, Lesson lesson) {
  const store::Sightings found = store::sightings_of(hash_of(subject, lesson));
  return found.count == 0 ? 0 : found.cost;
}

// Stands for the key until the next write to one of its tables.
uint64 hash_with_versions(const Attempt &attempt, const Recipe &recipe) {
  rows::Buffer state;
  state.append_value(attempt.key().hash);
  for (const Oid relation : recipe.relations)
    state.append_value(versions::latest(relation).version);
  return rows::hash(state.bytes());
}

size_t size_limit(const Attempt &attempt) {
  return std::min(attempt.size_limit(), Table::most_bytes);
}

// Gives up the attempt if a fill would be wasted, as it would be for a key that comes again only
// after each write.
void admit(Attempt &attempt, uint64 with_versions) {
  const size_t size = recall(attempt.key().hash, Lesson::table_bytes);
  const store::Microseconds took = recall(with_versions, Lesson::microseconds);
  if (settings::min_execution_time > 0 && store::note_sighting(with_versions).count < 2)
    attempt.give_up("the input is seen for the first time; it is stored if it repeats");
  else if (size > size_limit(attempt))
    attempt.give_up_as_too_large();
  else if (took > 0)
    attempt.admits(0, size, took);
}

}  // namespace

Fill *Fill::lead(HashJoinState *join, const Candidate &candidate, Attempt &attempt,
                 Progress *shared) {
  if (!attempt.filling()) return nullptr;
  const uint64 with_versions = hash_with_versions(attempt, candidate.recipe);
  admit(attempt, with_versions);
  if (!attempt.filling()) return nullptr;

  const auto known = static_cast<double>(recall(attempt.key().hash, Lesson::record_bytes));
  const double wanted =
      std::max(known > 0 ? known * 1.25 : candidate.estimated_kb * 2048.0, smallest_block);
  const auto size = static_cast<size_t>(std::min(wanted, static_cast<double>(size_limit(attempt))));
  store::Entry *scratch = store::scratch(size, CurrentMemoryContext);
  if (scratch == nullptr) {
    attempt.give_up("there is no room in the pool; raise ptrc.shared_memory_size");
    return nullptr;
  }
  auto *fill = pg::make<Fill>(join, candidate, scratch, shared);
  fill->attempt_ = &attempt;
  fill->with_versions_ = with_versions;
  fill->progress_->scratch = scratch->id();
  return fill;
}

Fill *Fill::follow(HashJoinState *join, const Candidate &candidate, Progress *shared) {
  if (shared->scratch == 0) return nullptr;
  if (store::Entry *scratch = store::share(shared->scratch, CurrentMemoryContext))
    return pg::make<Fill>(join, candidate, scratch, shared);
  // This worker's share will be missing.
  shared->started++;
  return nullptr;
}

Fill::Fill(HashJoinState *join, const Candidate &candidate, store::Entry *scratch, Progress *shared)
    : join_(join),
      side_(candidate.side),
      in_shares_(candidate.in_shares),
      source_(input_of(join, side_)),
      input_(join, side_, candidate.columns),
      scratch_(scratch),
      progress_(shared != nullptr ? shared : &own_progress_) {
  tap_.state.plan = source_->plan;
  tap_.state.state = source_->state;
  tap_.state.ExecProcNode = [](PlanState *tap) {
    return reinterpret_cast<Tap *>(tap)->fill->fetch();
  };
  tap_.fill = this;
  for (const AttrNumber column : candidate.columns)
    if (TupleDescAttr(input_.slot()->tts_tupleDescriptor, column - 1)->attlen == -1)
      varlena_columns_ = lappend_int(varlena_columns_, column);
}

TupleTableSlot *Fill::fetch() {
  if (state_ == State::waiting) start();
  if (state_ == State::over) return ExecProcNode(source_);

  instr_time before;
  instr_time after;
  INSTR_TIME_SET_CURRENT(before);
  TupleTableSlot *row = ExecProcNode(source_);
  INSTR_TIME_SET_CURRENT(after);
  INSTR_TIME_ACCUM_DIFF(elapsed_, after, before);

  if (TupIsNull(row)) {
    end_of_input();
    return row;
  }
  const size_t to_fetch = size_out_of_line(row, varlena_columns_);
  if (unlikely(static_cast<double>(to_fetch) > settings::subresult_cache_max_bytes)) {
    progress_->bytes += to_fetch;
    state_ = State::over;
    return row;
  }
  Table::append_record(records_, input_, row);
  row_count_++;
  if (records_.size() >= batch_size) flush();
  return row;
}

void Fill::start() {
  uint32 nobody = 0;
  if (in_shares_) progress_->started++;
  const bool takes_part = in_shares_ || progress_->started.compare_exchange_strong(nobody, 1);
  state_ = takes_part ? State::collecting : State::over;
}

// Past the end of the block the bytes are only counted, so that the next fill knows what to ask
// for.
void Fill::flush() {
  const std::span<char> block = bytes_of(scratch_);
  const uint64 offset = progress_->bytes.fetch_add(records_.size());
  const uint64 end = offset + records_.size();
  if (end <= block.size() && end > offset)
    memcpy(block.data() + offset, records_.data(), records_.size());
  progress_->rows += std::exchange(row_count_, 0);
  records_.clear();
  if (static_cast<double>(end) > settings::subresult_cache_max_bytes * 2) state_ = State::over;
}

void Fill::end_of_input() {
  flush();
  records_.release();
  progress_->nanoseconds += static_cast<uint64>(INSTR_TIME_GET_DOUBLE(elapsed_) * 1e9);
  progress_->finished++;
  state_ = State::over;
  if (progress_ == &own_progress_) finish();
}

void Fill::finish() {
  state_ = State::over;
  if (attempt_ == nullptr) return;
  publish();
  attempt_ = nullptr;
  // A worker that starts late must still find the block; the executor's memory releases it then.
  if (progress_ == &own_progress_) scratch_->release();
}

void Fill::publish() {
  // In this order, a process that starts in between can only make the two differ.
  const uint32 finished = progress_->finished;
  const bool complete = finished > 0 && finished == progress_->started;
  const uint64 bytes = progress_->bytes;
  const uint64 row_count = progress_->rows;
  const uint64 table_bytes = bytes + Table::index_size(row_count);

  if (table_bytes > size_limit(*attempt_)) {
    remember(attempt_->key().hash, Lesson::table_bytes, table_bytes + table_bytes / 64);
    return attempt_->give_up_as_too_large();
  }
  if (!complete) return attempt_->give_up("the input was not read to its end");
  if (bytes > bytes_of(scratch_).size()) {
    remember(attempt_->key().hash, Lesson::record_bytes, bytes);
    return attempt_->give_up("the input is larger than estimated; it is stored on its next run");
  }
  // The keys are about to be evaluated, which must happen under the settings that they began with.
  attempt_->confirm();
  if (!attempt_->filling()) return;

  store::Entry *index = store::scratch(Table::index_size(row_count), CurrentMemoryContext);
  if (index == nullptr)
    return attempt_->give_up("there is no room in the pool; raise ptrc.shared_memory_size");
  const std::span<char> index_bytes = bytes_of(index).first(Table::index_size(row_count));
  const std::span<char> records = bytes_of(scratch_).first(bytes);
  const TimestampTz start = GetCurrentTimestamp();
  Table::build_index(index_bytes, records, row_count, input_);

  const store::Microseconds cost =
      static_cast<int64>(progress_->nanoseconds / 1000) + GetCurrentTimestamp() - start;
  remember(with_versions_, Lesson::microseconds, cost);
  remember(attempt_->key().hash, Lesson::table_bytes, table_bytes);
  attempt_->publish(std::array<rows::Bytes, 2>{index_bytes, records}, row_count, cost);
  index->release();
}

}  // namespace ptrc::reuse::join
