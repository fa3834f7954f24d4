// A one-pass scan's rows, grouped by the hash of their key.
//
// The records lie end to end, in memory or in a temporary file, ordered by bucket and within a
// bucket as the scan returned them. The directory says where each bucket ends, so a probe reads one
// run of bytes. A bucket is chosen by the top bits of the hash.
#pragma once

#include "partial/budget.h"
#include "rows/temp_file.h"

namespace ptrc::partial::one_pass {

// The start of each record.
struct Header {
  uint32 hash;
  uint32 size;  // of the whole record, a multiple of the alignment that its row needs

  static Header at(const char *record) { return rows::load<Header>(record); }
};

class Table {
 public:
  explicit Table(Account &account) : account_(&account) {}

  void seek(uint32 hash) {
    const size_t bucket = bucket_of(hash);
    hash_ = hash;
    position_ = bucket == 0 ? 0 : directory_[bucket - 1];
    end_ = directory_[bucket];
  }

  // The body of the next record with the hash sought, good until the next call; null at the end.
  const char *next() {
    while (position_ < end_) {
      const char *record = on_disk() ? fetch() : records_ + position_;
      const Header header = Header::at(record);
      position_ += header.size;
      if (header.hash == hash_) return record + sizeof(Header);
    }
    return nullptr;
  }

  void clear();

  // A table in memory as bytes, and from their concatenation, which is then used where it lies.
  std::array<rows::Bytes, 4> pieces() const;
  void adopt(rows::Bytes payload);

  bool on_disk() const { return file_.size() != 0; }
  bool empty() const { return size() == 0; }

 private:
  friend class Builder;

  size_t buckets() const { return size_t{1} << bucket_bits_; }
  size_t bucket_of(uint32 hash) const { return uint64{hash} << bucket_bits_ >> 32; }
  uint64 size() const { return directory_[buckets() - 1]; }
  const char *fetch();

  const uint64 *directory_ = nullptr;
  int bucket_bits_ = 0;
  const char *records_ = nullptr;

  uint32 hash_ = 0;
  uint64 position_ = 0;
  uint64 end_ = 0;

  Account *account_;
  rows::Buffer directory_memory_;
  rows::Buffer memory_;  // the records; or on disk, a window on them that can hold the largest
  uint64 window_start_ = 0;
  rows::TempLog file_;
};

}  // namespace ptrc::partial::one_pass
