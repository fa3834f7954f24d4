#include "reuse/result/scan.h"

#include "pg/queries.h"
#include "reuse/maybe_cache.h"
#include "reuse/result/last_query.h"
#include "reuse/types.h"
#include "rows/row.h"

namespace ptrc::reuse::result {
namespace {

struct Column {
  Oid type;
  int32 modifier;
};

// A description is three lists, of relations, functions and columns. Each item follows a `true`.
class Reader {
 public:
  explicit Reader(rows::Bytes bytes) : at_(bytes.data()) {}

  template <typename T>
  T next() {
    return rows::load<T>(std::exchange(at_, at_ + sizeof(T)));
  }
  bool more() { return next<bool>(); }

 private:
  const char *at_;
};

template <typename T>
void append_item(rows::Buffer &out, T item) {
  out.append_value(true);
  out.append_value(item);
}

void end_list(rows::Buffer &out) { out.append_value(false); }

void check_privileges(Reader &description) {
  while (description.more()) {
    pg::ReadPrivilege privilege{};
    privilege.relation = description.next<Oid>();
    privilege.role = description.next<Oid>();
    while (description.more())
      privilege.columns = bms_add_member(privilege.columns, description.next<int>());
    pg::check_read_privilege(privilege);
  }
  while (description.more()) pg::check_execute_privilege(description.next<Oid>());
}

const char *list_of(std::span<const Column> columns) {
  StringInfoData text;
  initStringInfo(&text);
  for (const Column &column : columns)
    appendStringInfo(&text, "%s%s", text.len > 0 ? ", " : "",
                     format_type_extended(column.type, column.modifier,
                                          FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_ALLOW_INVALID));
  return text.data;
}

void check_columns(Reader &description, TupleDesc given, store::EntryId id) {
  pg::Vector<Column> stored;
  while (description.more()) stored.push_back(description.next<Column>());
  const char *fault = nullptr;
  if (static_cast<int>(stored.size()) != given->natts)
    fault = psprintf("The result has %zu, and the list has %d.", stored.size(), given->natts);
  for (int i = 0; fault == nullptr && i < given->natts; i++) {
    const Form_pg_attribute column = TupleDescAttr(given, i);
    if (column->atttypid != stored[i].type ||
        (column->atttypmod >= 0 && column->atttypmod != stored[i].modifier))
      fault = psprintf("Column %d is of type %s, not %s.", i + 1, list_of({&stored[i], 1}),
                       format_type_with_typemod(column->atttypid, column->atttypmod));
  }
  if (fault == nullptr) return;
  ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
                  errmsg("column list does not match the columns of query " UINT64_FORMAT, id),
                  errdetail("%s", fault),
                  errhint("The result's columns are (%s).", list_of(stored.span()))));
}

// A stored row value can be read only by the definition that its type had then.
void check_row_types(const store::Entry &entry, TupleDesc columns) {
  const auto is_row = [](Oid type) { return get_typtype(type) == TYPTYPE_COMPOSITE; };
  for (int i = 0; i < columns->natts; i++) {
    if (!any_type_within(TupleDescAttr(columns, i)->atttypid, is_row)) continue;
    if (versions::holds(versions::take_stamp()) && versions::are_latest(entry.versions())) return;
    ereport(ERROR,
            (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
             errmsg("the result of query " UINT64_FORMAT " can no longer be read", entry.id()),
             errdetail("Column %d holds row values, whose type may have changed.", i + 1)));
  }
}

[[noreturn]] void raise_not_kept(store::EntryId id) {
  const char *reason = why_not_kept(id);
  ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                  errmsg("the result of query " UINT64_FORMAT " was not kept", id),
                  reason != nullptr ? errdetail("Reason: %s.", reason) : 0,
                  errhint("The hint /*+ RESULT_CACHE */ keeps any result that can be cached.")));
  pg_unreachable();
}

store::Entry &find_own(store::EntryId id) {
  if (store::is_unused_id(id)) raise_not_kept(id);
  store::Entry *entry = store::find(id, CurrentMemoryContext);
  if (entry == nullptr)
    ereport(ERROR, (errcode(ERRCODE_UNDEFINED_OBJECT),
                    errmsg("there is no result of query " UINT64_FORMAT, id),
                    errdetail("It has expired, was evicted or flushed, or never existed.")));
  if (entry->role() != GetUserId() || entry->database() != MyDatabaseId)
    ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                    errmsg("permission denied for the result of query " UINT64_FORMAT, id),
                    errdetail("It belongs to another role or database.")));
  if (entry->layer() != plan::Layer::result)
    ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
                    errmsg("entry " UINT64_FORMAT " is not the result of a whole query", id)));
  return *entry;
}

void put_rows(rows::Bytes stored, TupleDesc columns, Tuplestorestate *out) {
  const rows::RowFormat format(columns, rows::Toast::fetch);
  const auto values = pg::make_array<Datum>(columns->natts);
  const auto nulls = pg::make_array<bool>(columns->natts);
  for (const char *row = stored.data(); row != stored.data() + stored.size();) {
    CHECK_FOR_INTERRUPTS();
    row = format.read(row, values.data(), nulls.data());
    tuplestore_putvalues(out, columns, values.data(), nulls.data());
  }
}

}  // namespace

void describe_result(rows::Buffer &out, const PlanState *maybe_cache) {
  pg::each_read_privilege(maybe_cache->state->es_plannedstmt, [&](pg::ReadPrivilege privilege) {
    append_item(out, std::array{privilege.relation, privilege.role});
    for (const int column : pg::members(privilege.columns)) append_item(out, column);
    end_list(out);
  });
  end_list(out);
  for (const Oid function : pg::oids(recipe_of(maybe_cache->plan).functions))
    append_item(out, function);
  end_list(out);
  for (auto *column : pg::each<TargetEntry>(maybe_cache->plan->targetlist)) {
    const auto *value = pg::as<Node>(column->expr);
    if (!column->resjunk) append_item(out, Column{exprType(value), exprTypmod(value)});
  }
  end_list(out);
}

void scan(store::EntryId id, TupleDesc columns, Tuplestorestate *out) {
  store::Entry &entry = find_own(id);
  const auto bytes = entry.payload();
  const Payload payload = Payload::of({reinterpret_cast<const char *>(bytes.data()), bytes.size()});
  Reader description(payload.appendix);
  check_privileges(description);
  check_columns(description, columns, id);
  check_row_types(entry, columns);
  entry.touch();
  put_rows(payload.rows, columns, out);
  entry.release();
}

}  // namespace ptrc::reuse::result
