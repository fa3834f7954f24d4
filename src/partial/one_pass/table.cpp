#include "partial/one_pass/table.h"

namespace ptrc::partial::one_pass {

const char *Table::fetch() {
  const uint64 window_end = window_start_ + memory_.size();
  if (position_ >= window_start_ && position_ + sizeof(Header) <= window_end) {
    const char *record = memory_.data() + (position_ - window_start_);
    if (position_ + Header::at(record).size <= window_end) return record;
  }
  CHECK_FOR_INTERRUPTS();
  const size_t size = std::min<uint64>(end_ - position_, memory_.capacity());
  memory_.clear();
  file_.read(position_, {memory_.extend(size), size});
  window_start_ = position_;
  return memory_.data();
}

std::array<rows::Bytes, 4> Table::pieces() const {
  static constexpr std::array<char, sizeof(uint64) - sizeof(int)> padding{};
  return {rows::bytes_of(bucket_bits_), padding,
          rows::Bytes{reinterpret_cast<const char *>(directory_), buckets() * sizeof(uint64)},
          rows::Bytes{records_, size()}};
}

void Table::adopt(rows::Bytes payload) {
  bucket_bits_ = rows::load<int>(payload.data());
  directory_ = reinterpret_cast<const uint64 *>(payload.data() + sizeof(uint64));
  records_ = reinterpret_cast<const char *>(directory_ + buckets());
}

void Table::clear() {
  account_->resized(directory_memory_.capacity() + memory_.capacity(), 0);
  directory_memory_.release();
  memory_.release();
  file_.close();
  directory_ = nullptr;
  records_ = nullptr;
  position_ = end_ = window_start_ = 0;
}

}  // namespace ptrc::partial::one_pass
