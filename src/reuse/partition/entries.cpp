#include "reuse/partition/entries.h"

#include "pg/settings.h"

namespace ptrc::reuse::partition {
namespace {

constexpr int kNoAxis = -1;

const char *too_large(size_t limit) {
  return limit < settings::whole(settings::subresult_cache_max_bytes)
             ? "too many groups for the pool: see ptrc.shared_memory_size"
             : "too many groups for ptrc.subresult_cache_max_bytes";
}

// Any set that agrees with the cut inside the bounds selects the same rows. Of a window with no
// end, this one stays the same when tomorrow's partition takes its range from a default partition.
ValueSet for_key(const ValueSet &cut, const ValueSet &bounds) {
  const bool has_no_end = !cut.ranges.empty() && cut.ranges.back().high == kHighest;
  return has_no_end ? cut | ~bounds : cut;
}

}  // namespace

std::span<const Oid> UnitEntries::leaves() {
  if (!leaves_.empty()) return leaves_;
  leaves_ = pg::make_array<Oid>(gates_.size());
  std::ranges::transform(gates_, leaves_.begin(), &Gate::leaf);
  std::ranges::sort(leaves_);
  return leaves_;
}

void UnitEntries::bypass(const char *reason) {
  verdict_.outcome = Outcome::bypass;
  verdict_.reason = reason;
}

void UnitEntries::look_up(store::Versions versions, pg::Vector<Serving> &servings) {
  const Blueprint &blueprint = *shelf_.blueprint;
  const int axis = blueprint.slicing.axis;
  const std::span<ValueSet> cuts = shelf_.cutter->cut(unit_);
  // The server's pruning keeps the day before `day > x`, and all of them for `day = ANY ($1)`.
  if (std::ranges::any_of(cuts, &ValueSet::empty)) {
    verdict_.to_scan = Extent::nothing;
    return;
  }
  if (blueprint.needs_whole_buckets && !shelf_.buckets->are_whole(unit_.bounds[axis]))
    return bypass("an aggregate cannot be combined, and a group may span this partition's bounds");
  versions_ = versions;
  verdict_.outcome = Outcome::miss;

  const ValueSet whole = whole_buckets(cuts);
  if (whole.empty()) {
    has_rest_ = true;
    look_up_rest(cuts, servings);
    if (rest_.is_served) verdict_ = {.to_scan = Extent::nothing, .outcome = Outcome::hit};
    return;
  }

  const ValueSet cut = cuts[axis];
  look_up_buckets(cuts, whole, servings);
  ValueSet missing = buckets_.adds;
  has_rest_ = whole != cut;
  if (has_rest_) {
    bucket_labels_ = shelf_.buckets->labels_of(whole);
    cuts[axis] = cut - whole;
    look_up_rest(cuts, servings);
    if (!rest_.is_served) missing = missing | cuts[axis];
  }
  if (missing.empty()) {
    verdict_ = {.to_scan = Extent::nothing, .outcome = Outcome::hit};
  } else if (missing != cut) {
    verdict_.to_scan = Extent::part;
    verdict_.scanned = missing;
    verdict_.reused = cut - missing;
    verdict_.scale = blueprint.axes[axis].scale;
  }
}

ValueSet UnitEntries::whole_buckets(std::span<const ValueSet> cuts) const {
  const Blueprint &blueprint = *shelf_.blueprint;
  const int axis = blueprint.slicing.axis;
  if (!blueprint.slicing || !blueprint.axes[axis].scale->is_tame(cuts[axis]) ||
      !std::ranges::all_of(gates_, &Gate::can_narrow))
    return {};
  return shelf_.buckets->whole_within(cuts[axis]);
}

store::Key UnitEntries::key_of(const Piece &piece) {
  shelf_.key.truncate(shelf_.key_prefix);
  shelf_.key.append(piece.key_suffix);
  return {plan::Layer::partition, shelf_.key.data(), shelf_.key.size()};
}

// The key leaves out each window that the bounds imply, and that of `open_axis`.
void UnitEntries::find(Piece &piece, std::span<const ValueSet> cuts, int open_axis) {
  const Blueprint &blueprint = *shelf_.blueprint;
  rows::Buffer suffix;
  suffix.append_value(open_axis == kNoAxis ? kNoAxis : blueprint.slicing.column);
  for (const Oid leaf : leaves_) suffix.append_value(leaf);
  suffix.append_value(InvalidOid);
  for (int axis = 0; axis < std::ssize(cuts); axis++) {
    if (axis == open_axis || cuts[axis] == unit_.bounds[axis]) continue;
    suffix.append_string(blueprint.axes[axis].identity);
    for_key(cuts[axis], unit_.bounds[axis]).write(suffix);
  }
  suffix.append_string("");
  suffix.append(unit_.conditions);
  piece.key_suffix = suffix.bytes();

  piece.entry =
      store::lookup(key_of(piece), versions_, store::Wait::no, CurrentMemoryContext).entry;
  if (piece.entry == nullptr) return;
  const store::Bytes payload = piece.entry->payload();
  const auto *start = reinterpret_cast<const char *>(payload.data());
  const char *at = start;
  piece.covers = ValueSet::read(at);
  piece.old_rows = rows::Bytes(at, start + payload.size());
}

void UnitEntries::look_up_buckets(std::span<ValueSet> cuts, const ValueSet &wanted,
                                  pg::Vector<Serving> &servings) {
  const int axis = shelf_.blueprint->slicing.axis;
  find(buckets_, cuts, axis);
  const ValueSet reused = wanted & buckets_.covers;
  buckets_.is_served = !reused.empty();
  if (reused == buckets_.covers && buckets_.is_served)
    servings.push_back({buckets_.old_rows, std::nullopt});
  else if (buckets_.is_served)
    servings.push_back({buckets_.old_rows, shelf_.buckets->labels_of(reused)});
  if (reused == wanted) return;
  cuts[axis] = {};
  buckets_.adds = wanted - reused;
  start_fill(buckets_, cuts);
}

void UnitEntries::look_up_rest(std::span<const ValueSet> cuts, pg::Vector<Serving> &servings) {
  find(rest_, cuts, kNoAxis);
  rest_.is_served = rest_.entry != nullptr;
  if (rest_.is_served)
    servings.push_back({rest_.old_rows, std::nullopt});
  else
    start_fill(rest_, cuts);
}

void UnitEntries::start_fill(Piece &piece, std::span<const ValueSet> cuts) {
  piece.is_filling = !shelf_.cutter->is_fleeting(cuts);
  if (!piece.is_filling)
    verdict_.reason = "the window ends inside this partition, at a time that moves with the clock";
}

store::Microseconds UnitEntries::time_saved() const {
  store::Microseconds time = 0;
  for (const Piece *piece : {&buckets_, &rest_})
    if (piece->is_served) time += piece->entry->description().cost;
  return time;
}

void UnitEntries::collect(TupleTableSlot *row) {
  if (!buckets_.is_filling && !rest_.is_filling) return;
  const auto is_in_buckets = [&] {
    bool is_null = false;
    const Datum label = slot_getattr(row, shelf_.blueprint->slicing.column + 1, &is_null);
    return bucket_labels_.contains(shelf_.buckets->label_scale().value(label));
  };
  Piece &piece = !has_rest_ || (!bucket_labels_.empty() && is_in_buckets()) ? buckets_ : rest_;
  if (!piece.is_filling) return;

  const size_t before = piece.new_rows.size();
  shelf_.format->append(piece.new_rows, row);
  piece.new_row_count++;
  shelf_.collected += piece.new_rows.size() - before;
  if (piece.old_rows.size() + piece.new_rows.size() > shelf_.entry_limit)
    stop_fill(piece, Outcome::bypass, too_large(shelf_.entry_limit));
  else if (shelf_.collected > shelf_.collection_limit)
    stop_fill(piece, Outcome::bypass, too_large(0));
}

// Of a unit's two fills, one that was stored decides the outcome.
void UnitEntries::stop_fill(Piece &piece, Outcome outcome, const char *reason) {
  if (!std::exchange(piece.is_filling, false)) return;
  shelf_.collected -= piece.new_rows.size();
  piece.new_rows.release();
  if (verdict_.outcome == Outcome::stored) return;
  verdict_.outcome = outcome;
  verdict_.reason = reason;
}

void UnitEntries::give_up(const char *reason) {
  for (Piece *piece : {&buckets_, &rest_}) stop_fill(*piece, Outcome::miss, reason);
}

void UnitEntries::publish(store::Microseconds cost) {
  const bool both = buckets_.is_filling && rest_.is_filling;
  for (Piece *piece : {&buckets_, &rest_})
    if (piece->is_filling) publish(*piece, both ? cost / 2 : cost);
}

void UnitEntries::publish(Piece &piece, store::Microseconds cost) {
  pg::Vector<Oid> relations;
  for (const versions::Dependency &dependency : versions_.subspan(versions::epoch_count))
    relations.push_back(dependency.relation);
  const store::Description old =
      piece.entry != nullptr ? piece.entry->description() : store::Description{};
  const store::Description description = {.sql = shelf_.text,
                                          .relations = relations.span(),
                                          .row_count = old.row_count + piece.new_row_count,
                                          .cost = old.cost + cost};
  rows::Buffer header;
  (piece.covers | piece.adds).write(header);
  const std::array parts = {std::as_bytes(header.bytes()), std::as_bytes(piece.old_rows),
                            std::as_bytes(piece.new_rows.bytes())};
  const store::Published published =
      store::publish(key_of(piece), versions_, description, parts,
                     &piece == &buckets_ ? store::Existing::replace : store::Existing::keep);
  stop_fill(piece, published ? Outcome::stored : Outcome::miss, published.refusal);
}

void UnitEntries::count() const {
  bool is_first = true;
  for (const Piece *piece : {&buckets_, &rest_}) {
    if (!piece->is_served) continue;
    if (std::exchange(is_first, false))
      piece->entry->record_hit();
    else
      piece->entry->touch();
  }
  if (verdict_.outcome == Outcome::bypass)
    store::count_bypass(plan::Layer::partition);
  else if (verdict_.to_scan != Extent::nothing)
    store::count_miss(plan::Layer::partition);
}

void UnitEntries::release() {
  for (Piece *piece : {&buckets_, &rest_})
    if (piece->entry != nullptr) piece->entry->release();
}

}  // namespace ptrc::reuse::partition
