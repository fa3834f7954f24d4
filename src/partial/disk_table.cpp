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

}  // namespace

void DiskTable::open(size_t freeing) {
  log_.open(std::clamp<size_t>(freeing / 32, 64, 64 * 1024));
  directory_bits_ = std::clamp(static_cast<int>(std::bit_width(freeing / 32 / sizeof(Link))) - 1, 1,
                               kMostDirectoryBits);
  directory_ = static_cast<Link *>(
      MemoryContextAllocExtended(context_, directory_size(), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO));
  account_->resized(0, directory_size() + log_.buffer_size());
}

void DiskTable::close() {
  if (directory_ == nullptr) return;
  account_->resized(directory_size() + log_.buffer_size(), 0);
  pfree(std::exchange(directory_, nullptr));
  log_.close();
  count_ = entry_bytes_ = 0;
}

bool DiskTable::find(Entry &entry) {
  for (Link link = link_of(entry.hash); link.size != 0;) {
    const size_t size = link.size * kUnit;
    block_.buffer().clear();
    if (!block_.make_room(size)) return false;
    log_.read(link.offset * kUnit, {block_.buffer().extend(size), size});

    bool found = false;
    for (rows::Bytes records = block_.bytes().subspan(sizeof(Link)); !records.empty();) {
      const Entry stored = Record::take(records);
      if (!rows::same(stored.key, entry.key)) continue;
      entry.rows = stored.rows;
      entry.extent = stored.extent;
      found = true;  // but a later record is a newer one
    }
    if (found) return true;
    link = rows::load<Link>(block_.bytes().data());
  }
  return false;
}

bool DiskTable::insert(const Entry &entry) {
  const size_t size = Record::size_of(entry);
  if (log_.size() + kSmallBlock + size > kLargestFile) return false;
  Link &head = link_of(entry.hash);
  const bool joins_block = head.size != 0 && head.size * kUnit + size <= kSmallBlock;
  uint64 start = log_.size();

  if (!joins_block) {
    if (!append(rows::bytes_of(head))) return false;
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
  log_.read(head.offset * kUnit, block);
  if (!append(block.first(sizeof(Link)))) return false;
  for (rows::Bytes records = block.subspan(sizeof(Link)); !records.empty();) {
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
