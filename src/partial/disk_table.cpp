#include "partial/disk_table.h"

#include "rows/hash.h"

namespace ptrc::partial {
namespace {

constexpr size_t kUnit = MAXIMUM_ALIGNOF;
constexpr uint64 kLargestFile = (uint64{1} << 36) * kUnit;
constexpr int kMostDirectoryBits = 28;

// Up to this size a block is copied rather than linked to: reading it costs no more than the call.
constexpr size_t kSmallBlock = 512;
constexpr uint64 kLongestChain = 8;

// A block's link is the rows of its first record, which no key finds as it is never complete.
constexpr size_t kBlockHeader = sizeof(Record) + sizeof(uint64);

}  // namespace

void DiskTable::open(size_t freeing) {
  const size_t buffer_size = std::clamp<size_t>(freeing / 64, 32, 64 * 1024);
  log_.open(buffer_size);
  window_.reserve(buffer_size);
  directory_bits_ = std::clamp(static_cast<int>(std::bit_width(freeing / 32 / sizeof(Link))) - 1, 1,
                               kMostDirectoryBits);
  directory_ = static_cast<Link *>(
      MemoryContextAllocExtended(context_, directory_size(), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO));
  account_->resized(0, charge());
}

void DiskTable::close() {
  if (directory_ == nullptr) return;
  account_->resized(charge(), 0);
  pfree(std::exchange(directory_, nullptr));
  log_.close();
  window_.release();
  count_ = entry_bytes_ = window_start_ = after_found_ = 0;
  following_ = false;
}

rows::Bytes DiskTable::window_from(uint64 offset) const {
  if (offset < window_start_ || offset - window_start_ > window_.size()) return {};
  return window_.bytes().subspan(offset - window_start_);
}

void DiskTable::move_window(uint64 offset, size_t size) {
  size = std::min<uint64>({size, window_.capacity(), log_.size() - offset});
  window_.clear();
  log_.read(offset, {window_.data(), size});
  window_.extend(size);
  window_start_ = offset;
}

// Takes the next block along, which adds little to the cost of the call.
void DiskTable::read(Link link, char *into) {
  const uint64 offset = link.offset * kUnit;
  const size_t size = link.size * kUnit;
  if (size > window_.capacity()) return log_.read(offset, {into, size});
  if (window_from(offset).size() < size) move_window(offset, size + kSmallBlock);
  memcpy(into, window_from(offset).data(), size);
}

bool DiskTable::find(Entry &entry) {
  following_ = follow(entry);
  return following_ || search(entry);
}

// Only a complete entry will do, since a newer record may have replaced any other.
bool DiskTable::follow(Entry &entry) {
  if (following_ && window_from(after_found_).size() < kSmallBlock)
    move_window(after_found_, window_.capacity());
  const rows::Bytes ahead = window_from(after_found_);
  for (rows::Bytes records = ahead;
       ahead.size() - records.size() < kSmallBlock && Record::begins(records);) {
    const Entry stored = Record::take(records);
    if (stored.extent != Extent::complete || !rows::same(stored.key, entry.key)) continue;
    block_.buffer().clear();
    if (!block_.make_room(stored.rows.size())) return false;
    block_.buffer().append(stored.rows);
    entry.rows = block_.bytes();
    entry.extent = stored.extent;
    after_found_ += ahead.size() - records.size();
    return true;
  }
  return false;
}

bool DiskTable::search(Entry &entry) {
  for (Link link = link_of(entry.hash); link.size != 0;) {
    const size_t size = link.size * kUnit;
    block_.buffer().clear();
    if (!block_.make_room(size)) return false;
    read(link, block_.buffer().extend(size));

    bool found = false;
    for (rows::Bytes records = block_.bytes().subspan(kBlockHeader); !records.empty();) {
      const Entry stored = Record::take(records);
      if (!rows::same(stored.key, entry.key)) continue;
      entry.rows = stored.rows;
      entry.extent = stored.extent;
      after_found_ = link.offset * kUnit + size - records.size();
      found = true;  // but a later record is a newer one
    }
    if (found) return true;
    link = rows::load<Link>(block_.bytes().data() + sizeof(Record));
  }
  return false;
}

bool DiskTable::begin_block(Link older) {
  static_assert(kBlockHeader == sizeof(Record) + sizeof(Link));
  return Record::write({{}, rows::bytes_of(older), Extent::prefix, 0},
                       [&](rows::Bytes piece) { return append(piece); });
}

bool DiskTable::insert(const Entry &entry) {
  const size_t size = Record::size_of(entry);
  if (log_.size() + kSmallBlock + size > kLargestFile) return false;
  Link &head = link_of(entry.hash);
  const bool joins_block = head.size != 0 && head.size * kUnit + size <= kSmallBlock;
  uint64 start = log_.size();

  if (!joins_block) {
    if (!begin_block(head)) return false;
  } else if ((uint64{head.offset} + head.size) * kUnit == start) {
    start = head.offset * kUnit;
  } else if (!carry_over(head, entry)) {
    return false;
  }
  if (!Record::write(entry, [&](rows::Bytes piece) { return append(piece); })) return false;

  head.offset = start / kUnit;
  head.size = (log_.size() - start) / kUnit;
  count_++;
  entry_bytes_ += size;
  return true;
}

// Copies a small block to the end of the file, without the entry that is being replaced and those
// that have gone to another bucket since the directory doubled.
bool DiskTable::carry_over(Link head, const Entry &entry) {
  alignas(MAXIMUM_ALIGNOF) std::array<char, kSmallBlock> memory;
  const std::span<char> block(memory.data(), head.size * kUnit);
  read(head, block.data());
  if (!append(block.first(kBlockHeader))) return false;
  for (rows::Bytes records = block.subspan(kBlockHeader); !records.empty();) {
    const char *start = records.data();
    const Entry stored = Record::take(records);
    const bool stays = &link_of(key_hash(rows::hash(stored.key))) == &link_of(entry.hash) &&
                       !rows::same(stored.key, entry.key);
    if (stays && !append({start, records.data()})) return false;
  }
  return true;
}

// Both halves of a bucket start with its old link, so nothing in the file has to move.
void DiskTable::grow_directory() {
  while (count_ >> directory_bits_ > 0 && directory_bits_ < kMostDirectoryBits &&
         directory_size() * 2 <= account_->available()) {
    const size_t before = directory_size();
    directory_ = static_cast<Link *>(repalloc_huge(directory_, before * 2));
    for (size_t bucket = before / sizeof(Link); bucket-- > 0;)
      directory_[2 * bucket] = directory_[2 * bucket + 1] = directory_[bucket];
    directory_bits_++;
    account_->resized(before, directory_size());
  }
}

bool DiskTable::crowded() const {
  return std::min(count_, entry_bytes_ / kSmallBlock) >> directory_bits_ >= kLongestChain;
}

}  // namespace ptrc::partial
