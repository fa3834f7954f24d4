// A cache's entries in a temporary file.
//
// Memory holds only a directory, which has one link for each bucket of hashes and need not grow
// with the entries. The link leads to the bucket's newest block in the file, and each block begins
// with a link to an older one. Nothing is overwritten: a small block is copied to the end of the
// file along with its new entry. So writes are sequential, and a lookup mostly takes one short
// read.
//
// Keys often come round again in the order in which they first came, which is the file's order. So
// a lookup first tries the records that follow the last one found, and reads ahead while that
// works.
#pragma once

#include "partial/budget.h"
#include "partial/entry.h"
#include "rows/temp_file.h"

namespace ptrc::partial {

class DiskTable {
 public:
  explicit DiskTable(Account &account) : account_(&account), block_(account) {}

  // The budget is spent when a cache spills, so this overdraws it, by a sixteenth of `freeing`:
  // the memory that will come back once the entries are written.
  void open(size_t freeing);
  void close();

  // Sets the rows and extent of `entry` from its key and hash. The rows outlive close(), until the
  // next find() or let_go().
  bool find(Entry &entry);
  void let_go() { block_.clear(); }

  // Adds an entry, which hides any older one with its key. False if the file has no room.
  [[nodiscard]] bool insert(const Entry &entry);

  // Doubles the directory for as long as that shortens lookups and the budget can spare it.
  void grow_directory();

  // Whether lookups would get slow if more were added.
  bool crowded() const;

  uint64 size() const { return log_.size(); }

 private:
  // In units of MAXALIGN. A size of 0 leads nowhere.
  struct Link {
    uint64 offset : 36;
    uint64 size : 28;
  };

  Link &link_of(KeyHash hash) const { return directory_[hash >> (32 - directory_bits_)]; }
  size_t directory_size() const { return sizeof(Link) << directory_bits_; }
  size_t charge() const { return directory_size() + log_.buffer_size() + window_.capacity(); }
  bool follow(Entry &entry);
  bool search(Entry &entry);
  rows::Bytes window_from(uint64 offset) const;
  void move_window(uint64 offset, size_t size);
  void read(Link link, char *into);
  bool begin_block(Link older);
  bool carry_over(Link head, const Entry &entry);
  bool append(rows::Bytes bytes) { return log_.append(bytes); }

  Account *account_;
  MemoryContext context_ = CurrentMemoryContext;
  rows::TempLog log_;
  Workspace block_;
  rows::Buffer window_;  // a copy of part of the file
  uint64 window_start_ = 0;
  uint64 after_found_ = 0;  // the offset of the record after the last one found
  bool following_ = false;  // the last lookup did not need the directory
  Link *directory_ = nullptr;
  int directory_bits_ = 0;
  uint64 count_ = 0;
  uint64 entry_bytes_ = 0;
};

}  // namespace ptrc::partial
