#include "partial/one_pass/builder.h"

namespace ptrc::partial::one_pass {
namespace {

constexpr size_t kLeastMemory = 4096;
constexpr size_t kRecordsPerBucket = 4;
constexpr size_t kBytesPerDiskBucket = 256;
constexpr int kMostBucketBits = 28;
constexpr int kMostFanoutBits = 8;

int floor_log2(uint64 value) { return static_cast<int>(std::bit_width(value | 1)) - 1; }

template <typename Visit>
void each_record(rows::Bytes records, const Visit &visit) {
  for (const char *at = records.data(); at != records.data() + records.size();) {
    const Header header = Header::at(at);
    visit(header, at);
    at += header.size;
  }
}

}  // namespace

Builder::Builder(Table &table, Account &account, Statement &statement)
    : table_(table), account_(account), statement_(statement) {
  // A scan that gets no memory goes on reading its whole input, so the caches make way for it.
  Budget &budget = statement.budget();
  while (budget.available() < budget.limit() / 8 && budget.relieve()) continue;

  const size_t memory = budget.available();
  batch_limit_ = memory / 16 * 7;
  resident_limit_ = std::min(memory / 16, budget.limit() / 8 / statement.one_pass_scans());
  const size_t block_size = std::clamp<size_t>(memory / 256, 128, 32 * 1024);
  fanout_bits_ = std::min(floor_log2(batch_limit_ / block_size), kMostFanoutBits);
  tapes_ = TapeFile(block_size);
}

plan::Refusal Builder::build(Source source) {
  if (account_.available() < kLeastMemory) return {"the memory budget is spent"};
  const plan::Refusal refusal = fill(source);
  peak_disk_ = tapes_.size() + table_.file_.size();
  tapes_.close();
  for (rows::Buffer *buffer : {&batch_, &scratch_, &block_}) resize(*buffer, 0);
  record_.release();
  if (refusal) table_.clear();
  return refusal;
}

plan::Refusal Builder::fill(Source source) {
  const size_t reserve = statement_.budget().limit() / 4;
  const size_t most_in_memory = account_.available() - std::min(account_.available(), reserve);
  const bool complete = read_batch(source);
  if (complete && (total_size_ <= most_in_memory || total_size_ <= resident_limit_)) {
    const size_t capacity = batch_.capacity();
    batch_.shrink_to_fit();
    account_.resized(capacity, batch_.capacity());
    make_directory(floor_log2(
        std::min<uint64>(count_ / kRecordsPerBucket, account_.available() / 8 / sizeof(uint64))));
    resize(table_.memory_, total_size_);
    sort_batch({0, table_.bucket_bits_}, table_.memory_.extend(total_size_));
    table_.records_ = table_.memory_.data();
    return {};
  }

  if (!statement_.may_spill())
    return {"it exceeds the memory budget, and the statement may need all of temp_file_limit"};
  if (!sort_to_disk(source, complete))
    return {largest_record_ > batch_limit_ ? "a row exceeds the memory budget"
                                           : "temporary files have no more room"};
  resize(batch_, 0);
  resize(table_.memory_,
         std::max(largest_record_, std::clamp<size_t>(resident_limit_, 256, 16384)));
  return {};
}

// Sets a buffer's capacity to at least `capacity`, or frees it for 0.
void Builder::resize(rows::Buffer &buffer, size_t capacity) {
  const size_t before = buffer.capacity();
  if (capacity == 0)
    buffer.release();
  else
    buffer.reserve(capacity);
  account_.resized(before, buffer.capacity());
}

bool Builder::read_record(Source source) {
  record_.clear();
  if (!source(record_)) return false;
  count_++;
  total_size_ += record_.size();
  largest_record_ = std::max(largest_record_, record_.size());
  return true;
}

// False if there is more than a batch. The record that did not fit is then still in record_.
bool Builder::read_batch(Source source) {
  while (read_record(source)) {
    if (unlikely(total_size_ > batch_.capacity())) {
      if (total_size_ > batch_limit_) return false;
      resize(batch_, std::min<uint64>(total_size_ * 2, batch_limit_));
    }
    batch_.append(record_.bytes());
  }
  return true;
}

void Builder::make_directory(int bits) {
  table_.bucket_bits_ = std::min(bits, kMostBucketBits);
  resize(table_.directory_memory_, table_.buckets() * sizeof(uint64));
  std::fill_n(directory(), table_.buckets(), 0);
  table_.directory_ = directory();
}

// The batch holds all the records of `range`, and the buckets before that are finished.
void Builder::sort_batch(Range range, char *out) {
  uint64 *const ends = directory();
  const uint64 base = range.first == 0 ? 0 : ends[range.first - 1];
  each_record(batch_.bytes(), [&](Header header, const char *) {
    ends[table_.bucket_of(header.hash)] += header.size;
  });
  uint64 start = base;
  for (uint64 &end : std::span(ends + range.first, size_t{1} << range.bits))
    start += std::exchange(end, start);
  each_record(batch_.bytes(), [&](Header header, const char *record) {
    CHECK_FOR_INTERRUPTS();
    uint64 &end = ends[table_.bucket_of(header.hash)];
    memcpy(out + (end - base), record, header.size);
    end += header.size;
  });
}

bool Builder::sort_to_disk(Source source, bool complete) {
  const auto directory_bits = [&] {
    return floor_log2(
        std::min<uint64>(total_size_ / kBytesPerDiskBucket, resident_limit_ / sizeof(uint64)));
  };
  if (complete) {
    make_directory(directory_bits());
    return write_batch({0, table_.bucket_bits_});
  }

  const std::span<Tape> tapes = deal(0, fanout_bits_, [&](const auto &put) {
    bool ok = true;
    each_record(batch_.bytes(), [&](Header header, const char *record) {
      ok = ok && put({record, header.size});
    });
    resize(batch_, 0);
    do ok = ok && largest_record_ <= batch_limit_ && put(record_.bytes());
    while (ok && read_record(source));
    return ok;
  });
  if (tapes.empty()) return false;
  make_directory(std::max(directory_bits(), fanout_bits_));
  resize(block_, tapes_.block_size());
  return write_tapes(tapes, {0, table_.bucket_bits_});
}

// `produce` hands each record to the function that it is given. Empty if the file has no room.
template <typename Produce>
std::span<Tape> Builder::deal(int skipped_bits, int bits, const Produce &produce) {
  const size_t count = size_t{1} << bits;
  resize(scratch_, count * tapes_.block_size());
  const std::span<TapeWriter> writers = pg::make_array<TapeWriter>(count);
  for (size_t i = 0; i < count; i++)
    writers[i] = TapeWriter(tapes_, scratch_.data() + i * tapes_.block_size());

  bool ok = produce([&](rows::Bytes record) {
    return writers[Header::at(record.data()).hash << skipped_bits >> (32 - bits)].append(record);
  });
  const std::span<Tape> tapes = pg::make_array<Tape>(count);
  for (size_t i = 0; i < count; i++) {
    ok = ok && writers[i].finish();
    tapes[i] = writers[i].tape();
  }
  pfree(writers.data());
  return ok ? tapes : std::span<Tape>{};
}

bool Builder::write_batch(Range range) {
  resize(scratch_, batch_.size());
  sort_batch(range, scratch_.data());
  return table_.file_.append({scratch_.data(), batch_.size()});
}

bool Builder::write_tapes(std::span<Tape> tapes, Range range) {
  Range part{range.first, range.bits - floor_log2(tapes.size())};
  for (const Tape tape : tapes) {
    if (!write_tape(tape, part)) return false;
    part.first += size_t{1} << part.bits;
  }
  pfree(tapes.data());
  return true;
}

bool Builder::write_tape(Tape tape, Range range) {
  TapeReader reader(tapes_, tape, block_.data());
  const auto load = [&](size_t size) {
    batch_.clear();
    resize(batch_, size);
    reader.read({batch_.extend(size), size});
  };
  if (tape.size <= batch_limit_) {
    load(tape.size);
    return write_batch(range);
  }

  // One bucket is in order as it is.
  if (range.bits == 0) {
    for (uint64 left = tape.size; left > 0; left -= batch_.size()) {
      load(std::min<uint64>(left, batch_limit_));
      if (!table_.file_.append(batch_.bytes())) return false;
    }
    directory()[range.first] = table_.file_.size();
    return true;
  }

  const int bits = std::min({range.bits, fanout_bits_, floor_log2(tape.size / batch_limit_) + 2});
  const std::span<Tape> tapes = deal(table_.bucket_bits_ - range.bits, bits, [&](const auto &put) {
    bool ok = true;
    while (ok && !reader.at_end()) {
      record_.clear();
      reader.read({record_.extend(sizeof(Header)), sizeof(Header)});
      const size_t rest = Header::at(record_.data()).size - sizeof(Header);
      reader.read({record_.extend(rest), rest});
      ok = put(record_.bytes());
    }
    return ok;
  });
  return !tapes.empty() && write_tapes(tapes, range);
}

}  // namespace ptrc::partial::one_pass
