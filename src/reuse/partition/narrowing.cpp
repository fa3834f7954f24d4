#include "reuse/partition/narrowing.h"

#include "plan/walk.h"
#include "reuse/partition/window.h"

#pragma GCC visibility push(default)
extern "C" {
#include "access/genam.h"
#include "access/stratnum.h"
#include "catalog/pg_am.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::partition {
namespace {

using pg::as;

Oid operator_of(const Scale &scale, int16 strategy) {
  return get_opfamily_member(scale.family, scale.type, scale.type, strategy);
}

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
    scan->qual = list_concat(list_concat(limits(column), gaps(column)), scan->qual);
    narrow_searches(scan);
  }

  // A bitmap scan is never much slower than the sequential one, however the rows are scattered.
  Plan *through_index(const SeqScan *sequential, Oid index, int node_id) const {
    BitmapIndexScan *search = makeNode(BitmapIndexScan);
    search->scan.plan.plan_node_id = node_id;
    search->scan.scanrelid = sequential->scan.scanrelid;
    search->indexid = index;
    search->isshared = sequential->scan.plan.parallel_aware;
    search->indexqual = limits(variable(INDEX_VAR, 1));
    search->indexqualorig = limits(column_);

    BitmapHeapScan *fetch = makeNode(BitmapHeapScan);
    fetch->scan = sequential->scan;
    NodeSetTag(fetch, T_BitmapHeapScan);
    fetch->scan.plan.lefttree = &search->scan.plan;
    fetch->scan.plan.qual = list_concat(gaps(column_), fetch->scan.plan.qual);
    fetch->bitmapqualorig = limits(column_);
    return &fetch->scan.plan;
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
    const Oid op = operator_of(scale_, strategy);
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

  List *gaps(Var *column) const {
    List *clauses = NIL;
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

Oid index_for_narrowing(const RelOptInfo *table, const Var *column, const Scale &scale) {
  if (!enable_bitmapscan || column == nullptr) return InvalidOid;
  for (const auto *index : pg::each<IndexOptInfo>(table->indexlist)) {
    if ((index->relam != BTREE_AM_OID && index->relam != BRIN_AM_OID) || index->hypothetical ||
        index->indpred != NIL || index->indexkeys[0] != column->varattno)
      continue;
    if (op_in_opfamily(operator_of(scale, BTGreaterEqualStrategyNumber), index->opfamily[0]) &&
        op_in_opfamily(operator_of(scale, BTLessStrategyNumber), index->opfamily[0]))
      return index->indexoid;
  }
  return InvalidOid;
}

Plan *narrowed(const Plan *scan, const Narrowing &narrowing) {
  Plan *copy = pg::copy(scan);
  const Narrower narrower(as<Scan>(scan), narrowing.table, narrowing.column, narrowing.values);
  if (IsA(copy, SeqScan) && narrowing.index != InvalidOid)
    return narrower.through_index(as<SeqScan>(copy), narrowing.index, narrowing.index_node_id);
  narrower.narrow(copy);
  return copy;
}

}  // namespace ptrc::reuse::partition
