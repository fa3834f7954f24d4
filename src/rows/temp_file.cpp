#include "rows/temp_file.h"

#pragma GCC visibility push(default)
extern "C" {
#include "commands/tablespace.h"
#include "storage/fd.h"
#include "utils/wait_event.h"
}
#pragma GCC visibility pop

namespace ptrc::rows {
namespace {

// Before 16 the server's file calls take an int.
constexpr size_t kLargestCall = size_t{1} << 28;

bool write_all(File file, uint64 offset, Bytes bytes) {
  while (!bytes.empty()) {
    const int size = static_cast<int>(std::min(bytes.size(), kLargestCall));
    if (FileWrite(file, const_cast<char *>(bytes.data()), size, static_cast<off_t>(offset),
                  WAIT_EVENT_BUFFILE_WRITE) != size)
      return false;
    bytes = bytes.subspan(size);
    offset += size;
  }
  return true;
}

// The server does not say how much of temp_file_limit is left, except by this error. It raises it
// before it touches anything, so there is nothing that a subtransaction would have to undo.
bool write_within_limit(File file, uint64 offset, Bytes bytes) {
  MemoryContext context = CurrentMemoryContext;
  const uint32 holdoffs = InterruptHoldoffCount;
  volatile bool written = false;
  PG_TRY();
  { written = write_all(file, offset, bytes); }
  PG_CATCH();
  {
    if (geterrcode() != ERRCODE_CONFIGURATION_LIMIT_EXCEEDED) PG_RE_THROW();
    MemoryContextSwitchTo(context);
    InterruptHoldoffCount = holdoffs;
    FlushErrorState();
  }
  PG_END_TRY();
  return written;
}

}  // namespace

bool temp_files_are_limited() { return temp_file_limit >= 0; }

bool TempFile::write(uint64 offset, Bytes bytes) {
  if (file_ < 0) {
    PrepareTempTablespaces();
    file_ = OpenTemporaryFile(false);
  }
  const auto attempt = temp_files_are_limited() ? write_within_limit : write_all;
  if (!attempt(file_, offset, bytes)) return false;
  size_ = std::max(size_, offset + bytes.size());
  return true;
}

void TempFile::read(uint64 offset, std::span<char> into) const {
  while (!into.empty()) {
    const int size = static_cast<int>(std::min(into.size(), kLargestCall));
    const auto got =
        FileRead(file_, into.data(), size, static_cast<off_t>(offset), WAIT_EVENT_BUFFILE_READ);
    if (got < 0)
      ereport(ERROR, (errcode_for_file_access(),
                      errmsg("could not read temporary file \"%s\": %m", FilePathName(file_))));
    if (got == 0)
      ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
                      errmsg("temporary file \"%s\" is cut short", FilePathName(file_))));
    into = into.subspan(got);
    offset += got;
  }
}

void TempFile::close() {
  if (file_ >= 0) FileClose(file_);
  *this = {};
}

void TempLog::close() {
  file_.close();
  tail_.release();
}

bool TempLog::flush() {
  if (tail_.size() > 0 && !file_.write(file_.size(), tail_.bytes())) return false;
  tail_.clear();
  return true;
}

bool TempLog::append(Bytes bytes) {
  if (tail_.size() + bytes.size() > tail_.capacity()) {
    if (!flush()) return false;
    if (bytes.size() > tail_.capacity()) return file_.write(file_.size(), bytes);
  }
  tail_.append(bytes);
  return true;
}

void TempLog::read(uint64 offset, std::span<char> into) const {
  const size_t on_disk =
      std::min<uint64>(into.size(), file_.size() - std::min(file_.size(), offset));
  file_.read(offset, into.first(on_disk));
  if (on_disk < into.size())
    memcpy(&into[on_disk], tail_.data() + (offset + on_disk - file_.size()), into.size() - on_disk);
}

}  // namespace ptrc::rows
