#include "store/table_modes.h"

#include "pg/memory.h"
#include "pg/nodes.h"
#include "pg/system_catalogs.h"
#include "pg/transactions.h"
#include "store/store.h"

#pragma GCC visibility push(default)
extern "C" {
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "commands/extension.h"
}
#pragma GCC visibility pop

namespace ptrc::store {
namespace {

constexpr std::array<std::string_view, 3> mode_names{"default", "force", "never"};
constexpr AttrNumber relation_column = 1;
constexpr AttrNumber mode_column = 2;

// InvalidOid where the extension is not installed, whatever else may have taken the name.
Oid find_modes_table() {
  const Oid schema = get_namespace_oid("ptrc", true);
  const Oid table = OidIsValid(schema) ? get_relname_relid("table_modes", schema) : InvalidOid;
  if (!OidIsValid(table)) return InvalidOid;
  const Oid extension = get_extension_oid("ptrc", true);
  return OidIsValid(extension) && getExtensionOfObject(RelationRelationId, table) == extension
             ? table
             : InvalidOid;
}

struct Row {
  Oid relation;
  TableMode mode;
};

void check_columns(Relation modes) {
  TupleDesc columns = RelationGetDescr(modes);
  if (columns->natts != 2 || TupleDescAttr(columns, 0)->atttypid != REGCLASSOID ||
      TupleDescAttr(columns, 1)->atttypid != TEXTOID)
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("table \"%s\" does not have the columns of ptrc.table_modes",
                   RelationGetRelationName(modes)),
            errhint("Drop the extension and create it again."));
}

Row read_row(Relation modes, HeapTuple tuple) {
  std::array<Datum, 2> values{};
  std::array<bool, 2> nulls{};
  check_columns(modes);
  heap_deform_tuple(tuple, RelationGetDescr(modes), values.data(), nulls.data());
  if (nulls[relation_column - 1] || nulls[mode_column - 1]) return {};
  const auto mode = parse_table_mode(TextDatumGetCString(values[mode_column - 1]));
  return {DatumGetObjectId(values[relation_column - 1]), mode.value_or(TableMode::never)};
}

// Sees the latest rows, as catalog lookups do, whatever the transaction's snapshot.
template <typename Visit>
void each_row(Relation modes, const Visit &visit) {
  SysScanDesc scan = systable_beginscan(modes, InvalidOid, false, nullptr, 0, nullptr);
  while (HeapTuple tuple = systable_getnext(scan)) visit(read_row(modes, tuple), tuple);
  systable_endscan(scan);
}

bool exists(Oid relation) { return SearchSysCacheExists1(RELOID, ObjectIdGetDatum(relation)); }

List *family_of(Oid relation) {
  return exists(relation) ? find_all_inheritors(relation, NoLock, nullptr) : NIL;
}

// This connection's copy of the modes, with those that descendants inherit.
class KnownModes {
 public:
  TableMode of(Oid relation) {
    if (!valid_) load();
    return listed(relation);
  }

 private:
  TableMode listed(Oid relation) const {
    const auto found = std::ranges::lower_bound(rows_, relation, {}, &Row::relation);
    return found != rows_.end() && found->relation == relation ? found->mode : TableMode::standard;
  }

  // A table that gains or loses a child is invalidated, or the child is.
  void invalidate(Oid relation) {
    if (!valid_ || !OidIsValid(relation) || !OidIsValid(table_) || relation == table_ ||
        listed(relation) != TableMode::standard) {
      valid_ = false;
      invalidations_++;
    }
  }

  void load();
  pg::Vector<Row> read_all();

  bool valid_ = false;
  uint64 invalidations_ = 0;
  Oid table_ = InvalidOid;
  std::span<Row> rows_;  // by relation, the mode that takes precedence first
  MemoryContext context_ = nullptr;
};

KnownModes known;

pg::Vector<Row> KnownModes::read_all() {
  pg::Vector<Row> rows;
  table_ = find_modes_table();
  Relation modes = OidIsValid(table_) ? try_table_open(table_, AccessShareLock) : nullptr;
  if (modes == nullptr) return rows;
  each_row(modes, [&](Row row, HeapTuple) {
    for (const Oid member : pg::oids(family_of(row.relation))) rows.push_back({member, row.mode});
  });
  table_close(modes, AccessShareLock);
  std::ranges::sort(rows, [](const Row &a, const Row &b) {
    return a.relation != b.relation ? a.relation < b.relation : a.mode > b.mode;
  });
  return rows;
}

// An invalidation that arrives meanwhile makes the next call load again.
void KnownModes::load() {
  if (context_ == nullptr) {
    context_ = pg::new_context(CacheMemoryContext, "ptrc table modes");
    CacheRegisterRelcacheCallback([](Datum, Oid relation) { known.invalidate(relation); }, 0);
  }
  rows_ = {};
  MemoryContextReset(context_);
  const uint64 before = invalidations_;
  rows_ = pg::in_context(context_, [&] { return read_all().span(); });
  valid_ = invalidations_ == before;
}

void announce_change(Relation modes, Oid relation) {
  CacheInvalidateRelcache(modes);
  for (const Oid member : pg::oids(family_of(relation)))
    if (HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(member)))
      CacheInvalidateRelcacheByTuple(tuple);
  if (available()) versions::note_definition_change();
}

// Also removes the rows of tables that were dropped while the library was not preloaded. Whoever
// else is deleting one of those is left to it.
void delete_rows(Relation modes, Oid relation) {
  each_row(modes, [&](Row row, HeapTuple tuple) {
    TM_FailureData failure;
    if (row.relation == relation)
      simple_table_tuple_delete(modes, &tuple->t_self, InvalidSnapshot);
    else if (!exists(row.relation))
      table_tuple_delete(modes, &tuple->t_self, GetCurrentCommandId(true), InvalidSnapshot,
                         InvalidSnapshot, false, &failure, false);
  });
}

void insert_row(Relation modes, Row row) {
  const std::string_view name = mode_names[static_cast<size_t>(row.mode)];
  std::array values{ObjectIdGetDatum(row.relation), CStringGetTextDatum(name.data())};
  std::array nulls{false, false};
  CatalogTupleInsert(modes, heap_form_tuple(RelationGetDescr(modes), values.data(), nulls.data()));
}

// Does not consult the cached modes, which each drop of a long series would have to load again.
void forget_dropped(Oid relation) {
  const Oid table = find_modes_table();
  if (table == relation) {
    note_modes_cleared();
    return;
  }
  Relation modes = OidIsValid(table) ? try_table_open(table, RowExclusiveLock) : nullptr;
  if (modes == nullptr) return;
  ScanKeyData key;
  ScanKeyInit(&key, relation_column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(relation));
  SysScanDesc scan = systable_beginscan(modes, InvalidOid, false, nullptr, 1, &key);
  HeapTuple tuple = systable_getnext(scan);
  if (tuple != nullptr) simple_table_tuple_delete(modes, &tuple->t_self, InvalidSnapshot);
  systable_endscan(scan);
  table_close(modes, tuple != nullptr ? NoLock : RowExclusiveLock);
}

object_access_hook_type next_object_access = nullptr;

void on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *detail) {
  if (next_object_access != nullptr) next_object_access(access, catalog, object, column, detail);
  if (access == OAT_DROP && catalog == RelationRelationId && column == 0 && can_have_mode(object))
    forget_dropped(object);
}

}  // namespace

bool can_have_mode(Oid relation) {
  const char kind = get_rel_relkind(relation);
  return (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE || kind == RELKIND_VIEW ||
          kind == RELKIND_MATVIEW || kind == RELKIND_FOREIGN_TABLE) &&
         get_rel_persistence(relation) != RELPERSISTENCE_TEMP;
}

std::optional<TableMode> parse_table_mode(std::string_view name) {
  for (size_t index = 0; index < mode_names.size(); index++)
    if (name.size() == mode_names[index].size() &&
        pg_strncasecmp(name.data(), mode_names[index].data(), name.size()) == 0)
      return static_cast<TableMode>(index);
  return std::nullopt;
}

TableMode table_mode(Oid relation) { return known.of(relation); }

void set_table_mode(Oid relation, TableMode mode) {
  const Oid table = find_modes_table();
  if (!OidIsValid(table))
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
            errmsg("extension \"ptrc\" has no table ptrc.table_modes"),
            errhint("The extension's schema and that table must keep their names."));
  Relation modes = table_open(table, RowExclusiveLock);
  check_columns(modes);
  delete_rows(modes, relation);
  if (mode != TableMode::standard) insert_row(modes, {relation, mode});
  announce_change(modes, relation);
  table_close(modes, NoLock);
  CommandCounterIncrement();
}

void note_mode_change(Relation modes, HeapTuple row) {
  announce_change(modes, read_row(modes, row).relation);
}

void note_modes_cleared() {
  CacheInvalidateRelcacheAll();
  if (available()) versions::note_definition_change();
}

void watch_dropped_tables() {
  next_object_access = std::exchange(object_access_hook, on_object_access);
}

}  // namespace ptrc::store
