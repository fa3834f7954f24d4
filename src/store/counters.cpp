#include "store/counters.h"

#include "pg/shared_memory.h"

namespace ptrc::store {
namespace {

constexpr std::array fields{&Counts::hits,      &Counts::misses,        &Counts::stores,
                            &Counts::evictions, &Counts::invalidations, &Counts::bypasses,
                            &Counts::time_saved};

struct alignas(pg::cache_line) Row {
  std::array<std::atomic<uint64>, fields.size()> values;
};
using Rows = std::array<Row, all_layers.size()>;

// One element per process, which only ever grows, then one that holds their sums at the last reset.
Rows *shared = nullptr;

Row &row_of(int process, Layer layer) { return shared[process][static_cast<size_t>(layer)]; }
Row &baseline(Layer layer) { return row_of(pg::max_processes(), layer); }

uint64 sum(Layer layer, size_t field) {
  uint64 total = 0;
  for (int process = 0; process < pg::max_processes(); process++)
    total += row_of(process, layer).values[field].load(std::memory_order_relaxed);
  return total;
}

}  // namespace

size_t counters_shared_size() { return sizeof(Rows) * (pg::max_processes() + 1); }

void attach_counters() {
  shared = pg::attach_zeroed<Rows>("ptrc counters", counters_shared_size());
}

bool counting() { return shared != nullptr; }

void count(Layer layer, const Counts &counts) {
  if (shared == nullptr) return;
  Row &row = row_of(pg::my_process(), layer);
  for (size_t field = 0; field < fields.size(); field++) {
    std::atomic<uint64> &value = row.values[field];
    value.store(value.load(std::memory_order_relaxed) + counts.*fields[field],
                std::memory_order_relaxed);
  }
}

Counts totals(Layer layer) {
  Counts counts;
  for (size_t field = 0; shared != nullptr && field < fields.size(); field++) {
    // Read first, so that a concurrent reset cannot make the difference negative.
    const uint64 at_reset = baseline(layer).values[field].load();
    counts.*fields[field] = sum(layer, field) - at_reset;
  }
  return counts;
}

void reset_totals() {
  if (shared == nullptr) return;
  for (const Layer layer : all_layers)
    for (size_t field = 0; field < fields.size(); field++)
      baseline(layer).values[field].store(sum(layer, field));
}

}  // namespace ptrc::store
