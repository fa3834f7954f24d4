// Contiguous blocks of any size, cut from a fixed range of shared memory.
//
// Blocks tile the range and know their neighbours' sizes, so a freed block merges with free
// neighbours at once. Each block in use has one owner that points to it, so blocks can also be slid
// aside to join scattered free space. The caller does the locking.
#pragma once

#include "pg/server.h"

namespace ptrc::store {

class Heap {
 public:
  using Owner = uint32;  // never 0

  // How the heap asks whether a block may move, and says where it went.
  struct Mover {
    bool (*is_movable)(Owner);
    bool (*begin_move)(Owner);  // may still refuse
    void (*end_move)(Owner, void *memory);
  };

  Heap(std::byte *start, size_t size);

  // What an allocation of `size` bytes takes from the heap.
  static constexpr size_t footprint(size_t size) { return TYPEALIGN(granule, size + header_size); }

  // Null if no free block is large enough.
  void *allocate(size_t size, Owner owner);
  void free(void *memory);

  // Tries to make allocate(size) succeed by moving blocks, but not many times `size` bytes of them.
  bool gather(size_t size, const Mover &mover);

  size_t size() const { return end_ - start_; }
  size_t free_bytes() const { return free_bytes_; }

 private:
  struct Block;
  static constexpr size_t granule = 64;
  static constexpr size_t header_size = 24;
  static constexpr size_t bin_count = 256;

  Block *after(Block *block) const;
  Block *fitting(size_t footprint);
  Block *large_free_block();
  void set_size(Block *block, size_t size);
  Block *add_free(Block *block);
  void remove_free(Block *block);
  Block *find_window(Block *from, size_t footprint, const Mover &mover) const;
  Block *slide(Block *gap, const Mover &mover);

  std::byte *start_;
  std::byte *end_;
  size_t free_bytes_ = 0;
  std::array<dlist_head, bin_count> bins_{};  // free blocks, by size
};

}  // namespace ptrc::store
