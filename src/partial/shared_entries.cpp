#include "partial/shared_entries.h"

#include <numeric>

#include "rows/hash.h"

namespace ptrc::partial {

void SharedEntries::fetch() {
  fetched_ = true;
  const rows::Bytes payload = exchange_->fetch();
  if (payload.empty()) return;
  header_ = rows::load<Header>(payload.data());
  ends_ = reinterpret_cast<const uint64 *>(payload.data() + sizeof(Header));
  records_ = payload.subspan(sizeof(Header) + header_.buckets() * sizeof(uint64));
}

bool SharedEntries::probe(Entry &entry) {
  if (unlikely(!fetched_)) fetch();
  if (ends_ == nullptr) return false;
  const size_t bucket = header_.bucket_of(entry.hash);
  rows::Bytes records = records_.first(ends_[bucket]).subspan(bucket == 0 ? 0 : ends_[bucket - 1]);
  while (!records.empty()) {
    const Entry stored = Record::take(records);
    if (!rows::same(stored.key, entry.key)) continue;
    entry.rows = stored.rows;
    entry.extent = stored.extent;
    return true;
  }
  return false;
}

// What was too large for this statement's budget may fit another's.
void SharedEntries::each_entry(const MemoryTable &own,
                               pg::FunctionRef<void(const Entry &)> visit) const {
  own.each([&](const Entry &entry) {
    if (entry.extent != Extent::too_large) visit(entry);
    return true;
  });
  for (rows::Bytes records = records_; !records.empty();) {
    CHECK_FOR_INTERRUPTS();
    Entry entry = Record::take(records);
    entry.hash = key_hash(rows::hash(entry.key));
    if (!own.contains(entry)) visit(entry);
  }
}

// The turn is spent even if the cache has not been called yet. A cursor's later fetches may use an
// initPlan or a CTE that was computed under other settings.
bool SharedEntries::take_turn() {
  return !std::exchange(offered_, true) && exchange_ != nullptr && fetched_;
}

void SharedEntries::hand_on(const MemoryTable &own, double seconds) {
  if (!take_turn()) return;
  // Going through the inherited entries is itself not worth it for a trifle.
  if (ends_ != nullptr && !exchange_->wants(0, records_.size(), seconds)) return;

  uint64 count = 0;
  size_t size = 0;
  each_entry(own, [&](const Entry &entry) {
    count++;
    size += Record::size_of(entry);
  });
  if (count == 0) return exchange_->decline("the cache kept no entry");
  const Header header{static_cast<uint32>(std::bit_width(count / 4)), 0, header_.seconds + seconds};
  const size_t directory_size = header.buckets() * sizeof(uint64);
  if (!exchange_->wants(count, sizeof(header) + directory_size + size, seconds)) return;

  rows::Buffer body;
  auto *ends = reinterpret_cast<uint64 *>(body.extend(directory_size + size));
  std::fill_n(ends, header.buckets(), 0);
  each_entry(own, [&](const Entry &entry) {
    ends[header.bucket_of(entry.hash)] += Record::size_of(entry);
  });
  std::exclusive_scan(ends, ends + header.buckets(), ends, uint64{0});
  each_entry(own, [&](const Entry &entry) {
    uint64 &end = ends[header.bucket_of(entry.hash)];
    Record::write(entry, [&](rows::Bytes piece) {
      std::ranges::copy(piece, body.data() + directory_size + end);
      end += piece.size();
      return true;
    });
  });
  exchange_->store(std::array{rows::bytes_of(header), body.bytes()}, count, header.seconds);
  body.release();
}

void SharedEntries::decline(const char *reason) {
  if (take_turn()) exchange_->decline(reason);
}

void SharedEntries::give_up(const char *reason) {
  if (!fetched_) return;
  decline(reason);
  exchange_ = nullptr;
}

}  // namespace ptrc::partial
