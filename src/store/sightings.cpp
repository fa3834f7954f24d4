// A set-associative table of one-word cells. Concurrent updates of a cell may lose a count.
#include "store/sightings.h"

#include "pg/settings.h"
#include "pg/shared_memory.h"

namespace ptrc::store {
namespace {

constexpr uint32 highest_count = 15;
constexpr Microseconds period_length = 300 * USECS_PER_SEC;
constexpr uint32 period_mask = 0xFFF;

struct Cell {
  uint32 tag;
  uint32 cost : 16;  // the upper half of a float
  uint32 period : 12;
  uint32 count : 4;

  bool operator==(const Cell &) const = default;
};
static_assert(std::atomic<Cell>::is_always_lock_free);

struct alignas(pg::cache_line) Set {
  std::array<std::atomic<Cell>, pg::cache_line / sizeof(Cell)> cells;
};

std::span<Set> sets;

// Room for about as many keys as the pool has for entries.
size_t set_count() {
  return std::bit_floor(std::clamp<size_t>(settings::shared_memory_size / 8, 4096, 1 << 20));
}

uint32 current_period() { return (GetCurrentTimestamp() / period_length) & period_mask; }

// The count halves with each whole period in which the key was not seen.
Cell aged(Cell cell, uint32 period) {
  const uint32 idle = (period - cell.period) & period_mask;
  if (idle > 1) cell.count = cell.count >> std::min(idle - 1, 4U);
  cell.period = period & period_mask;
  return cell;
}

struct Place {
  std::atomic<Cell> *where;
  Cell cell;
};

// The key's cell, or else a blank one to put in place of the least seen.
Place place_of(uint64 hash) {
  auto &cells = sets[hash & (sets.size() - 1)].cells;
  const uint32 tag = (hash >> 32) | 1;
  const uint32 period = current_period();
  Place blank{cells.data(), {.tag = tag, .cost = 0, .period = period & period_mask, .count = 0}};
  uint32 least = std::numeric_limits<uint32>::max();
  for (size_t step = 0; step < cells.size(); step++) {
    std::atomic<Cell> &where = cells[(step + (hash >> 24)) % cells.size()];
    const Cell cell = aged(where.load(std::memory_order_relaxed), period);
    if (cell.tag == tag) return {&where, cell};
    const uint32 weight = cell.tag == 0 ? 0 : cell.count + 1;
    if (weight < least) {
      least = weight;
      blank.where = &where;
    }
  }
  return blank;
}

// A hot key's cell seldom changes, and its cache line can then stay shared.
void write(const Place &place) {
  if (place.where->load(std::memory_order_relaxed) != place.cell)
    place.where->store(place.cell, std::memory_order_relaxed);
}

Sightings read(Cell cell) {
  return {cell.count, static_cast<Microseconds>(std::bit_cast<float>(uint32{cell.cost} << 16))};
}

}  // namespace

size_t sightings_shared_size() { return sizeof(Set) * set_count(); }

void attach_sightings() {
  sets = {pg::attach_zeroed<Set>("ptrc sightings", sightings_shared_size()), set_count()};
}

Sightings note_sighting(uint64 hash) {
  if (sets.empty()) return {};
  Place place = place_of(hash);
  if (place.cell.count < highest_count) place.cell.count++;
  write(place);
  return read(place.cell);
}

void note_cost(uint64 hash, Microseconds cost) {
  if (sets.empty()) return;
  Place place = place_of(hash);
  const auto rounded = static_cast<float>(std::max<Microseconds>(cost, 1));
  place.cell.cost = std::bit_cast<uint32>(rounded) >> 16;
  write(place);
}

Sightings sightings_of(uint64 hash) {
  return sets.empty() ? Sightings{} : read(place_of(hash).cell);
}

void forget_sightings() {
  for (Set &set : sets)
    for (std::atomic<Cell> &cell : set.cells) cell.store({}, std::memory_order_relaxed);
}

}  // namespace ptrc::store
