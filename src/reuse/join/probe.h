// The join itself, when one input is a table from the pool and the other is read as usual.
//
// The filters and the projection are those of the server's Hash Join node, which is not run. Each
// input's rows go where those expressions expect them, so either side can be the table. Marks on
// matched rows are kept here, never in the table.
#pragma once

#include "reuse/join/table.h"

namespace ptrc::reuse::join {

class Probe {
 public:
  Probe(HashJoinState *join, const Candidate &candidate, rows::Bytes table);

  // The join's next row, or null.
  TupleTableSlot *next();

  // The caller rescans the other input.
  void restart();

 private:
  enum class Phase : uint8 { fetch, chain, unmatched, done };

  bool fetch();
  bool find_match();
  bool find_unmatched();
  void place_probe_row();
  TupleTableSlot *project();

  TupleTableSlot *&row_of(Side side) const {
    return side == Side::outer ? context_->ecxt_outertuple : context_->ecxt_innertuple;
  }
  TupleTableSlot *nulls_of(Side side) const {
    return side == Side::outer ? join_->hj_NullOuterTupleSlot : join_->hj_NullInnerTupleSlot;
  }

  bool is_marked(Link link) const {
    return (marks_[Table::number_of(link) / 8] >> (Table::number_of(link) % 8) & 1) != 0;
  }
  void mark(Link link) { marks_[Table::number_of(link) / 8] |= 1U << (Table::number_of(link) % 8); }

  HashJoinState *join_;
  ExprContext *context_;
  Side table_side_;
  Side probe_side_;
  Role table_role_;
  Role probe_role_;
  bool returns_matches_;
  Input table_input_;
  Input probe_input_;
  Table table_;
  std::span<uint8> marks_;  // empty if the table's role needs none

  Phase phase_ = Phase::fetch;
  TupleTableSlot *probe_row_ = nullptr;
  bool probe_row_matched_ = false;
  Link link_ = 0;     // the next record to look at
  size_t chain_ = 0;  // the next chain to search for unmatched rows
};

}  // namespace ptrc::reuse::join
