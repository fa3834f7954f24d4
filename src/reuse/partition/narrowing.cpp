#include "reuse/partition/narrowing.h"

#include "plan/walk.h"
#include "reuse/partition/window.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/genam.h"
#include "access/stratnum.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

using pg::as;

class Narrower {
 public:
  Narrower(const Scan *scan, Oid table, const char *column, const ValueSet &values)
      : attribute_(get_attnum(table, column)),
        type_(get_atttype(table, attribute_)),
        scale_(*Scale::of(getBaseType(type_))),
        column_(variable(static_cast<int>(scan->scanrelid), attribute_)),
        ranges_(values.ranges) {}

  void narrow(Plan *scan) const {
    Var *column = column_;
    if (IsA(scan, IndexOnlyScan)) column = column_in(as<IndexOnlyScan>(scan)->indextlist);
    // The comparisons cannot fail or leak, so they may go before row security's.
    scan->qual = list_concat(filter(column), scan->qual);
    narrow_searches(scan);
  }

 private:
  Var *variable(int relation, AttrNumber attribute) const {
    return makeVar(relation, attribute, type_, -1, InvalidOid, 0);
  }

  Var *column_in(const List *index_columns) const {
    for (const auto *entry : pg::each<TargetEntry>(index_columns))
      if (IsA(entry->expr, Var) && as<Var>(entry->expr)->varattno == attribute_ && !entry->resjunk)
        return variable(INDEX_VAR, entry->resno);
    elog(ERROR, "an index-only scan lacks the column that it is grouped by");
  }

  Expr *comparison(Var *column, int16 strategy, int64 value) const {
    const Oid op = get_opfamily_member(scale_.family, scale_.type, scale_.type, strategy);
    Expr *clause = make_opclause(op, BOOLOID, false, as<Expr>(pg::copy(column)),
                                 as<Expr>(scale_.constant(value)), InvalidOid, InvalidOid);
    set_opfuncid(as<OpExpr>(clause));
    return clause;
  }

  // From the first range's start to the last one's end.
  List *limits(Var *column) const {
    List *clauses = NIL;
    if (ranges_.front().low != kLowest)
      clauses =
          lappend(clauses, comparison(column, BTGreaterEqualStrategyNumber, ranges_.front().low));
    if (ranges_.back().high != kHighest)
      clauses = lappend(clauses, comparison(column, BTLessStrategyNumber, ranges_.back().high + 1));
    return clauses;
  }

  List *filter(Var *column) const {
    List *clauses = limits(column);
    for (size_t i = 1; i < ranges_.size(); i++) {
      Expr *before = comparison(column, BTLessStrategyNumber, ranges_[i - 1].high + 1);
      Expr *after = comparison(column, BTGreaterEqualStrategyNumber, ranges_[i].low);
      clauses = lappend(clauses, make_orclause(lappend(lappend(NIL, before), after)));
    }
    return clauses;
  }

  void narrow_searches(Plan *plan) const {
    if (IsA(plan, IndexScan)) {
      auto *scan = as<IndexScan>(plan);
      if (narrow_search(scan->indexid, scan->indexqual))
        scan->indexqualorig = list_concat(scan->indexqualorig, limits(column_));
    } else if (IsA(plan, BitmapIndexScan)) {
      auto *scan = as<BitmapIndexScan>(plan);
      if (narrow_search(scan->indexid, scan->indexqual))
        scan->indexqualorig = list_concat(scan->indexqualorig, limits(column_));
    } else if (IsA(plan, IndexOnlyScan)) {
      narrow_search(as<IndexOnlyScan>(plan)->indexid, as<IndexOnlyScan>(plan)->indexqual);
    }
    plan::each_child(plan, [&](Plan *&child) { narrow_searches(child); });
  }

  // A btree wants its conditions in the order of its columns, so ours go beside one of the query's.
  bool narrow_search(Oid index_id, List *&conditions) const {
    Relation index = index_open(index_id, AccessShareLock);
    bool found = false;
    for (int at = 0; at < list_length(conditions) && !found; at++) {
      const auto *condition = pg::nth<OpExpr>(conditions, at);
      if (!IsA(condition, OpExpr)) continue;
      auto *key = as<Var>(bare(pg::nth<Node>(condition->args, 0)));
      found = IsA(key, Var) && index->rd_index->indkey.values[key->varattno - 1] == attribute_ &&
              index->rd_opfamily[key->varattno - 1] == scale_.family;
      for (auto *limit : pg::each<Expr>(found ? limits(key) : NIL))
        conditions = list_insert_nth(conditions, at, limit);
    }
    index_close(index, NoLock);
    return found;
  }

  AttrNumber attribute_;
  Oid type_;
  const Scale &scale_;
  Var *column_;
  std::span<const Range> ranges_;
};

}  // namespace

bool is_plain_scan(const Plan *plan) {
  return IsA(plan, SeqScan) || IsA(plan, IndexScan) || IsA(plan, IndexOnlyScan) ||
         IsA(plan, BitmapHeapScan);
}

Plan *narrowed(const Plan *scan, Oid table, const char *column, const ValueSet &values) {
  Plan *copy = pg::copy(scan);
  Narrower(as<Scan>(scan), table, column, values).narrow(copy);
  return copy;
}

}  // namespace ptrc::reuse::partition
