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

// What an earlier fill of the same key found out, kept among the sightings.
enum class Lesson : uint8 { record_bytes = 1, table_bytes, microseconds };

uint64 hash_of(const Attempt &attempt, Lesson lesson) {
  const std::array parts{attempt.key().hash, static_cast<uint64>(lesson)};
  return rows::hash({reinterpret_cast<const char *>(parts.data()), sizeof(parts)});
}

void remember(const Attempt &attempt, Lesson lesson, uint64 value) {
  store::note_sighting(hash_of(attempt, lesson));
  store::note_cost(hash_of(attempt, lesson), static_cast<int64>(value));
}

// 0 if nothing is known. A lesson fades with time, as the data may have changed.
double recall(const Attempt &attempt, Lesson lesson) {
  const store::Sightings found = store::sightings_of(hash_of(attempt, lesson));
  return found.count == 0 ? 0 : static_cast<double>(found.cost);
}

// A key that comes again only after each write would be filled every time and never hit.
bool repeats_between_writes(const Attempt &attempt, const Recipe &recipe) {
  rows::Buffer state;
  state.append_value(attempt.key().hash);
  for (const Oid relation : recipe.relations)
    state.append_value(versions::latest(relation).version);
  return store::note_sighting(rows::hash(state.bytes())).count > 1;
}

size_t size_limit(const Attempt &attempt) {
  return std::min(attempt.size_limit(), Table::most_bytes);
}

// Gives up the attempt if a fill would be wasted.
void admit(Attempt &attempt, const Recipe &recipe) {
  const double fast = settings::min_execution_time * 1000;
  const double took = recall(attempt, Lesson::microseconds);
  if (fast > 0 && !repeats_between_writes(attempt, recipe))
    attempt.give_up("the input is seen for the first time; it is stored if it repeats");
  else if (recall(attempt, Lesson::table_bytes) > static_cast<double>(size_limit(attempt)))
    attempt.give_up_as_too_large();
  else if (took > 0 && took < fast)
    attempt.give_up("it is faster than ptrc.min_execution_time");
}

}  // namespace

Fill *Fill::lead(HashJoinState *join, const Candidate &candidate, Attempt &attempt,
                 Progress *shared) {
  if (attempt.filling()) admit(attempt, candidate.recipe);
  if (!attempt.filling()) return nullptr;

  const double known = recall(attempt, Lesson::record_bytes);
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
    remember(*attempt_, Lesson::table_bytes, table_bytes + table_bytes / 64);
    return attempt_->give_up_as_too_large();
  }
  if (!complete) return attempt_->give_up("the input was not read to its end");
  if (bytes > bytes_of(scratch_).size()) {
    remember(*attempt_, Lesson::record_bytes, bytes);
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
  remember(*attempt_, Lesson::microseconds, cost);
  attempt_->publish(std::array<rows::Bytes, 2>{index_bytes, records}, row_count, cost);
  index->release();
}

}  // namespace ptrc::reuse::join
