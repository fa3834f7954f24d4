#include "store/heap.h"

namespace ptrc::store {

struct Heap::Block {
  size_t size;
  size_t previous_size;  // 0 in the first block
  Owner owner;           // 0 when free
  dlist_node link;       // when free; otherwise the allocation starts here

  std::byte *address() { return reinterpret_cast<std::byte *>(this); }
  static Block *at(std::byte *address) { return reinterpret_cast<Block *>(address); }
  static Block *of(void *memory) { return at(static_cast<std::byte *>(memory) - header_size); }
};

namespace {

// Four bins to each power of two.
constexpr size_t bin_of(size_t footprint) {
  const size_t magnitude = std::bit_width(footprint | 4) - 1;
  return magnitude * 4 + ((footprint >> (magnitude - 2)) & 3);
}

// The pool is locked while blocks move, so the work must stay in proportion to the gain.
constexpr size_t most_to_move(size_t footprint) { return 32 * footprint + (size_t{1} << 20); }

}  // namespace

Heap::Heap(std::byte *start, size_t size)
    : start_(start), end_(start + TYPEALIGN_DOWN(granule, size)) {
  static_assert(offsetof(Block, link) == header_size && sizeof(Block) <= granule);
  for (dlist_head &bin : bins_) dlist_init(&bin);
  add_free(new (start) Block{.size = this->size(), .previous_size = 0, .owner = 0, .link = {}});
}

Heap::Block *Heap::after(Block *block) const {
  std::byte *next = block->address() + block->size;
  return next == end_ ? nullptr : Block::at(next);
}

void Heap::set_size(Block *block, size_t size) {
  block->size = size;
  if (Block *next = after(block)) next->previous_size = size;
}

// Returns the free block that now contains `block`.
Heap::Block *Heap::add_free(Block *block) {
  size_t size = block->size;
  if (Block *next = after(block); next != nullptr && next->owner == 0) {
    remove_free(next);
    size += next->size;
  }
  if (Block *previous = Block::at(block->address() - block->previous_size);
      previous != block && previous->owner == 0) {
    remove_free(previous);
    size += previous->size;
    block = previous;
  }
  block->owner = 0;
  set_size(block, size);
  dlist_push_head(&bins_[bin_of(size)], &block->link);
  free_bytes_ += size;
  return block;
}

void Heap::remove_free(Block *block) {
  dlist_delete(&block->link);
  free_bytes_ -= block->size;
}

// Only the first bin can hold blocks that are too small, and only a few of those are tried.
Heap::Block *Heap::fitting(size_t footprint) {
  for (size_t bin = bin_of(footprint); bin < bin_count; bin++) {
    const dlist_node *head = &bins_[bin].head;
    dlist_node *node = head->next;
    for (int tries = 0; node != head && tries < 8; tries++, node = node->next)
      if (Block::of(node)->size >= footprint) return Block::of(node);
  }
  return nullptr;
}

void *Heap::allocate(size_t size, Owner owner) {
  const size_t needed = footprint(size);
  Block *block = needed <= free_bytes_ ? fitting(needed) : nullptr;
  if (block == nullptr) return nullptr;
  remove_free(block);
  block->owner = owner;
  if (const size_t spare = block->size - needed; spare > 0) {
    set_size(block, needed);
    Block *rest = after(block);
    rest->size = spare;
    add_free(rest);
  }
  return &block->link;
}

void Heap::free(void *memory) { add_free(Block::of(memory)); }

Heap::Block *Heap::large_free_block() {
  for (size_t bin = bin_count; bin-- > 0;)
    if (!dlist_is_empty(&bins_[bin])) return Block::of(dlist_head_node(&bins_[bin]));
  return nullptr;
}

// The free block that starts the first run, at or after `from`, with enough free bytes and only
// movable blocks among them.
Heap::Block *Heap::find_window(Block *from, size_t footprint, const Mover &mover) const {
  Block *first = from;
  size_t free = 0;
  size_t used = 0;
  for (Block *last = from; last != nullptr; last = after(last)) {
    if (last->owner != 0 && !mover.is_movable(last->owner)) {
      first = after(last);
      free = used = 0;
      continue;
    }
    (last->owner == 0 ? free : used) += last->size;
    while (free + used > 0 && (first->owner != 0 || used > most_to_move(footprint) ||
                               free - first->size >= footprint)) {
      (first->owner == 0 ? free : used) -= first->size;
      first = after(first);
    }
    if (free >= footprint) return first;
  }
  return nullptr;
}

// Swaps a free block with the block after it. Returns the free block, or null if nothing moved.
Heap::Block *Heap::slide(Block *gap, const Mover &mover) {
  Block *next = after(gap);
  if (next == nullptr || !mover.begin_move(next->owner)) return nullptr;
  remove_free(gap);
  const Block vacated = *gap;
  auto *moved = static_cast<Block *>(memmove(gap, next, next->size));
  moved->previous_size = vacated.previous_size;
  mover.end_move(moved->owner, &moved->link);

  Block *rest = after(moved);
  rest->previous_size = moved->size;
  rest->size = vacated.size;
  return add_free(rest);
}

bool Heap::gather(size_t size, const Mover &mover) {
  const size_t needed = footprint(size);
  if (needed > free_bytes_) return false;
  Block *gap = find_window(large_free_block(), needed, mover);
  if (gap == nullptr) gap = find_window(Block::at(start_), needed, mover);
  while (gap != nullptr && gap->size < needed) gap = slide(gap, mover);
  if (gap == nullptr) return false;
  dlist_move_head(&bins_[bin_of(gap->size)], &gap->link);
  return true;
}

}  // namespace ptrc::store
