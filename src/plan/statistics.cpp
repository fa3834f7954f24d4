#include "plan/statistics.h"

#include "pg/nodes.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/pg_index.h"
#include "catalog/pg_statistic.h"
#include "optimizer/plancat.h"
}
#pragma GCC visibility pop

namespace ptrc::plan {
namespace {

bool proves_unique(Oid index, const Bitmapset *columns) {
  HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
  if (!HeapTupleIsValid(tuple)) return false;
  const auto *form = reinterpret_cast<Form_pg_index>(GETSTRUCT(tuple));
  bool unique = form->indisunique && form->indisvalid &&
                heap_attisnull(tuple, Anum_pg_index_indpred, nullptr);
  for (const int16 column : std::span(&form->indkey.values[0], form->indnkeyatts))
    unique = unique && column > 0 && bms_is_member(column, columns);
  ReleaseSysCache(tuple);
  return unique;
}

}  // namespace

double table_rows(Relation table) {
  BlockNumber pages = 0;
  double rows = 0;
  double all_visible = 0;
  estimate_rel_size(table, nullptr, &pages, &rows, &all_visible);
  return std::max(rows, 1.0);
}

double table_rows(Oid table) {
  Relation relation = table_open(table, NoLock);
  const double rows = table_rows(relation);
  table_close(relation, NoLock);
  return rows;
}

std::optional<double> distinct_values(Oid table, AttrNumber column, double rows) {
  if (column == SelfItemPointerAttributeNumber) return rows;
  if (column == TableOidAttributeNumber) return 1;
  if (column <= 0) return {};

  double distinct = 0;
  double null_fraction = 0;
  HeapTuple tuple = SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(table), Int16GetDatum(column),
                                    BoolGetDatum(false));
  if (HeapTupleIsValid(tuple)) {
    const auto *form = reinterpret_cast<Form_pg_statistic>(GETSTRUCT(tuple));
    distinct = form->stadistinct < 0 ? -form->stadistinct * rows : form->stadistinct;
    null_fraction = form->stanullfrac;
    ReleaseSysCache(tuple);
  }
  if (is_unique(table, bms_make_singleton(column))) distinct = rows * (1 - null_fraction);
  if (distinct == 0 && null_fraction < 1) return {};
  return std::clamp(distinct + (null_fraction > 0 ? 1 : 0), 1.0, rows);
}

bool is_unique(Oid table, const Bitmapset *columns) {
  Relation relation = table_open(table, NoLock);
  List *indexes = RelationGetIndexList(relation);
  table_close(relation, NoLock);
  for (const Oid index : pg::oids(indexes))
    if (proves_unique(index, columns)) return true;
  return false;
}

}  // namespace ptrc::plan
