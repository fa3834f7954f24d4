#include "reuse/result/cheap_shapes.h"

#include "pg/portals.h"
#include "pg/settings.h"

namespace ptrc::reuse::result {
namespace {

constexpr int kFastRunsToSkip = 32;
// A hit pays for about this many lookups in vain.
constexpr int kFastRunsAfterGain = 256;
constexpr int kSampleInterval = 64;
constexpr int kLongestShape = 1024;

struct History {
  Shape shape;
  int fast_runs_needed;
  uint32 skipped;
  std::optional<store::Microseconds> last_time;  // empty after a bypass
};

std::array<History, 256> histories;

History &slot_of(Shape shape) { return histories[static_cast<uint32>(shape) % histories.size()]; }

bool is_fast(std::optional<store::Microseconds> time) {
  return static_cast<double>(time.value_or(0)) * 2 < settings::min_execution_time * 1000;
}

}  // namespace

Shape shape_of(const Query *query, const char *text) {
  if (text == nullptr) return 0;
  const bool is_located = pg::locates(query, text);
  const char *start = is_located ? text + query->stmt_location : text;
  const int length = is_located ? std::min(query->stmt_len, kLongestShape) : kLongestShape;
  uint32 hash = 0;
  bool quoted = false;
  for (int i = 0; i < length && start[i] != '\0'; i++) {
    const auto c = static_cast<unsigned char>(start[i]);
    if (c == '\'') quoted = !quoted;
    if (!quoted && (c < '0' || c > '9') && c != '-') hash = hash * 31 + c;
  }
  return static_cast<Shape>(std::max<uint32>(1, hash >> 1));
}

bool skips(Shape shape) {
  History &history = slot_of(shape);
  if (shape == 0 || history.shape != shape || history.fast_runs_needed > 0) return false;
  if (!is_fast(history.last_time)) return false;
  // The sample is due until it has been taken: both the planner and the executor ask.
  if (history.skipped >= kSampleInterval) return false;
  history.skipped++;
  if (history.last_time)
    store::count_miss(plan::Layer::result);
  else
    store::count_bypass(plan::Layer::result);
  return true;
}

void note_no_gain(Shape shape, std::optional<store::Microseconds> time) {
  History &history = slot_of(shape);
  if (history.shape != shape) history = {shape, kFastRunsToSkip, 0, 0};
  history.skipped = 0;
  history.last_time = time;
  if (!is_fast(time))
    history.fast_runs_needed = std::max(history.fast_runs_needed, kFastRunsToSkip);
  else if (history.fast_runs_needed > 0)
    history.fast_runs_needed--;
}

void note_worthwhile(Shape shape) { slot_of(shape) = {shape, kFastRunsAfterGain, 0, 0}; }

}  // namespace ptrc::reuse::result
