// Several streams of bytes that are written side by side into one temporary file.
#pragma once

#include "rows/temp_file.h"

namespace ptrc::partial::one_pass {

// A tape is a chain of equal blocks. Each starts with the place of the next, so none of that has
// to be kept in memory.
struct Tape {
  uint64 first_block;
  uint64 size;
};

class TapeFile {
 public:
  explicit TapeFile(size_t block_size) : block_size_(block_size) {}

  size_t block_size() const { return block_size_; }
  uint64 size() const { return file_.size(); }
  void close() { file_.close(); }

 private:
  friend class TapeWriter;
  friend class TapeReader;

  uint64 new_block() { return std::exchange(end_, end_ + block_size_); }

  rows::TempFile file_;
  size_t block_size_;
  uint64 end_ = 0;
};

// Writing returns false when the file has no room. `block` is the caller's, of the file's size.
class TapeWriter {
 public:
  TapeWriter(TapeFile &file, char *block)
      : file_(&file), block_(block), place_(file.new_block()), tape_{place_, 0} {}

  [[nodiscard]] bool append(rows::Bytes bytes) {
    tape_.size += bytes.size();
    while (unlikely(bytes.size() > file_->block_size_ - used_)) {
      const size_t part = file_->block_size_ - used_;
      put(bytes.first(part));
      bytes = bytes.subspan(part);
      if (!write(file_->new_block())) return false;
    }
    put(bytes);
    return true;
  }

  [[nodiscard]] bool finish() { return tape_.size == 0 || write(0); }

  Tape tape() const { return tape_; }

 private:
  void put(rows::Bytes bytes) {
    memcpy(block_ + used_, bytes.data(), bytes.size());
    used_ += bytes.size();
  }

  bool write(uint64 next) {
    memcpy(block_, &next, sizeof(next));
    return file_->file_.write(std::exchange(place_, next),
                              {block_, std::exchange(used_, sizeof(next))});
  }

  TapeFile *file_;
  char *block_;
  size_t used_ = sizeof(uint64);
  uint64 place_;
  Tape tape_;
};

class TapeReader {
 public:
  TapeReader(const TapeFile &file, Tape tape, char *block)
      : file_(&file), block_(block), next_(tape.first_block), unread_(tape.size) {}

  bool at_end() const { return loaded_.empty() && unread_ == 0; }

  void read(std::span<char> into) {
    while (!into.empty()) {
      if (loaded_.empty()) load();
      const size_t part = std::min(into.size(), loaded_.size());
      memcpy(into.data(), loaded_.data(), part);
      into = into.subspan(part);
      loaded_ = loaded_.subspan(part);
    }
  }

 private:
  void load() {
    CHECK_FOR_INTERRUPTS();
    const size_t size = std::min<uint64>(unread_, file_->block_size_ - sizeof(next_));
    file_->file_.read(next_, {block_, sizeof(next_) + size});
    next_ = rows::load<uint64>(block_);
    loaded_ = {block_ + sizeof(next_), size};
    unread_ -= size;
  }

  const TapeFile *file_;
  char *block_;
  uint64 next_;
  uint64 unread_;
  rows::Bytes loaded_;
};

}  // namespace ptrc::partial::one_pass
