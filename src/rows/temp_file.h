// One of the server's temporary files, for data that the statement can do without.
//
// It is placed by temp_tablespaces, counts against temp_file_limit, and is removed after an error
// by the resource owner. Unlike a BufFile it reads no more than it is asked to, and running out of
// room is not an error.
#pragma once

#include "rows/buffer.h"

namespace ptrc::rows {

class TempFile {
 public:
  // False if temp_file_limit or the disk has no room. The first write creates the file.
  [[nodiscard]] bool write(uint64 offset, Bytes bytes);

  // Reads bytes that were written.
  void read(uint64 offset, std::span<char> into) const;

  // Removes the file. It may be written afresh.
  void close();

  uint64 size() const { return size_; }

 private:
  int file_ = -1;
  uint64 size_ = 0;
};

// A temporary file that is written from start to end, through a buffer if it was opened with one.
class TempLog {
 public:
  void open(size_t buffer_size) { tail_.reserve(buffer_size); }
  void close();

  [[nodiscard]] bool append(Bytes bytes);

  void read(uint64 offset, std::span<char> into) const;

  uint64 size() const { return file_.size() + tail_.size(); }
  size_t buffer_size() const { return tail_.capacity(); }

 private:
  bool flush();

  TempFile file_;
  Buffer tail_;
};

// Whether temp_file_limit is set.
bool temp_files_are_limited();

}  // namespace ptrc::rows
