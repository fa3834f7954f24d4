#include "reuse/join/probe.h"

namespace ptrc::reuse::join {

Probe::Probe(HashJoinState *join, const Candidate &candidate, rows::Bytes table)
    : join_(join),
      context_(join->js.ps.ps_ExprContext),
      table_side_(candidate.side),
      probe_side_(opposite(table_side_)),
      table_role_(role_of(pg::as<Join>(join->js.ps.plan), table_side_)),
      probe_role_(role_of(pg::as<Join>(join->js.ps.plan), probe_side_)),
      returns_matches_(returns_matches(pg::as<Join>(join->js.ps.plan))),
      table_input_(join, table_side_, candidate.columns),
      probe_input_(join, probe_side_,
                   columns_read(pg::as<HashJoin>(join->js.ps.plan), probe_side_)),
      table_(table, table_input_) {
  if (probe_side_ == Side::outer && join->js.single_match) probe_role_.matches_once = true;
  if (needs_marks(pg::as<Join>(join->js.ps.plan), table_side_))
    marks_ = pg::make_array<uint8>(table_.number_limit() / 8 + 1);
  restart();
}

void Probe::restart() {
  std::fill(marks_.begin(), marks_.end(), 0);
  chain_ = 0;
  // The server's join does not read its outer input in this case either.
  const bool hopeless = !table_role_.keeps_unmatched ? !table_.has_keys() : !table_.has_rows();
  phase_ = hopeless && !probe_role_.keeps_unmatched ? Phase::done : Phase::fetch;
}

TupleTableSlot *Probe::next() {
  for (;;) {
    CHECK_FOR_INTERRUPTS();
    ResetExprContext(context_);
    bool found = false;
    switch (phase_) {
      case Phase::fetch:
        if (!fetch()) break;
        [[fallthrough]];
      case Phase::chain:
        found = find_match();
        break;
      case Phase::unmatched:
        found = find_unmatched();
        break;
      case Phase::done:
        return nullptr;
    }
    if (TupleTableSlot *row = found ? project() : nullptr) return row;
  }
}

// True if there is a new row to probe with.
bool Probe::fetch() {
  probe_row_ = ExecProcNode(input_of(join_, probe_side_));
  if (TupIsNull(probe_row_)) {
    link_ = 0;
    phase_ = table_role_.keeps_unmatched ? Phase::unmatched : Phase::done;
    return false;
  }
  const std::optional<uint32> hash = probe_input_.hash(probe_row_);
  link_ = hash ? table_.find(*hash) : 0;
  if (link_ == 0 && !probe_role_.keeps_unmatched) return false;
  place_probe_row();
  probe_row_matched_ = false;
  phase_ = Phase::chain;
  return true;
}

void Probe::place_probe_row() {
  // The expressions were made for the Hash node's kind of slot. A virtual one passes for any kind.
  if (probe_side_ == Side::inner) {
    probe_input_.format().forward(probe_row_, probe_input_.slot());
    probe_row_ = probe_input_.slot();
  }
  row_of(probe_side_) = probe_row_;
  row_of(table_side_) = table_input_.slot();
}

// True if a pair of rows is in place to be returned; the second may be NULLs.
bool Probe::find_match() {
  while (link_ != 0) {
    CHECK_FOR_INTERRUPTS();
    const Link link = std::exchange(link_, table_.next(link_));
    if (table_role_.matches_once && is_marked(link)) continue;
    table_.read(link);
    if (!ExecQualAndReset(join_->hashclauses, context_)) continue;
    if (!ExecQual(join_->js.joinqual, context_)) {
      InstrCountFiltered1(join_, 1);
      continue;
    }
    probe_row_matched_ = true;
    if (!marks_.empty()) mark(link);
    if (probe_role_.matches_once) link_ = 0;
    if (!returns_matches_) continue;
    if (link_ == 0) phase_ = Phase::fetch;
    return true;
  }
  phase_ = Phase::fetch;
  if (probe_row_matched_ || !probe_role_.keeps_unmatched) return false;
  row_of(table_side_) = nulls_of(table_side_);
  return true;
}

// True if a row of the table that nothing matched is in place, beside NULLs.
bool Probe::find_unmatched() {
  for (;;) {
    while (link_ == 0 && chain_ < table_.chain_count()) link_ = table_.chain(chain_++);
    if (link_ == 0) {
      phase_ = Phase::done;
      return false;
    }
    const Link link = std::exchange(link_, table_.next(link_));
    if (is_marked(link)) continue;
    table_.read(link);
    row_of(table_side_) = table_input_.slot();
    row_of(probe_side_) = nulls_of(probe_side_);
    return true;
  }
}

TupleTableSlot *Probe::project() {
  if (ExecQual(join_->js.ps.qual, context_)) return ExecProject(join_->js.ps.ps_ProjInfo);
  InstrCountFiltered2(join_, 1);
  return nullptr;
}

}  // namespace ptrc::reuse::join
