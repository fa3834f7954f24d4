// The functions behind ptrc.stats, ptrc.query_cache and ptrc.pool.
#include "api/call.h"
#include "pg/encoding.h"
#include "pg/memory.h"
#include "pg/system_catalogs.h"
#include "store/survey.h"

#pragma GCC visibility push(default)
extern "C" {
#include "commands/dbcommands.h"
#include "utils/array.h"
PG_FUNCTION_INFO_V1(ptrc_stats);
PG_FUNCTION_INFO_V1(ptrc_query_cache);
PG_FUNCTION_INFO_V1(ptrc_pool);
}
#pragma GCC visibility pop

namespace ptrc::api {
namespace {

void add_layer(Rows &rows, store::Layer layer) {
  const store::Counts counts = store::totals(layer);
  const store::Amount amount = store::amount_of(layer);
  rows.add(text_or_null(name_of(layer)), bigint(counts.hits), bigint(counts.misses),
           bigint(counts.stores), bigint(counts.evictions), bigint(counts.invalidations),
           bigint(counts.bypasses), bigint(amount.entries), bigint(amount.bytes),
           milliseconds(counts.time_saved));
}

// Another database's text may have no equivalent in this one's encoding, and must not fail the
// view.
Value sql_of(const store::Contents &contents) {
  const std::string_view sql = contents.sql();
  char *copy = pnstrdup(sql.data(), sql.size());
  if (contents.sql_encoding != GetDatabaseEncoding())
    std::replace_if(
        copy, copy + strlen(copy), [](char byte) { return IS_HIGHBIT_SET(byte) != 0; }, '?');
  return text_or_null(copy);
}

// Another database's OIDs mean nothing here.
Value relations_of(const store::Contents &contents) {
  if (contents.database != MyDatabaseId) return {};
  pg::Vector<Datum> elements;
  for (const Oid relation : contents.relations()) elements.push_back(ObjectIdGetDatum(relation));
  return PointerGetDatum(construct_array(elements.begin(), static_cast<int>(elements.size()),
                                         REGCLASSOID, sizeof(Oid), true, TYPALIGN_INT));
}

void add_entry(Rows &rows, const store::Listing &entry) {
  const store::Contents &contents = entry.contents;
  const bool visible = has_privs_of_role(GetUserId(), contents.role) ||
                       has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS);
  const auto if_visible = [&](Value value) { return visible ? value : Value{}; };
  rows.add(bigint(contents.id), text_or_null(name_of(contents.layer)),
           text_or_null(get_database_name(contents.database)),
           text_or_null(GetUserNameFromId(contents.role, true)), if_visible(sql_of(contents)),
           TimestampTzGetDatum(contents.created), TimestampTzGetDatum(entry.expires),
           if_visible(bigint(contents.payload_size)), if_visible(bigint(contents.row_count)),
           bigint(entry.hits), BoolGetDatum(entry.valid), if_visible(relations_of(contents)),
           text_or_null("memory"), if_visible(milliseconds(contents.cost)));
}

}  // namespace
}  // namespace ptrc::api

using namespace ptrc;

Datum ptrc_stats(PG_FUNCTION_ARGS) {
  api::require_preloading("ptrc.stats");
  api::Rows rows(fcinfo);
  // Writers do not visit the pool, so invalidations are counted when they are noticed.
  store::sweep();
  for (const store::Layer layer : store::all_layers) api::add_layer(rows, layer);
  return 0;
}

Datum ptrc_query_cache(PG_FUNCTION_ARGS) {
  api::require_preloading("ptrc.query_cache");
  api::Rows rows(fcinfo);
  store::each_entry([&](const store::Listing &entry) { api::add_entry(rows, entry); });
  return 0;
}

Datum ptrc_pool(PG_FUNCTION_ARGS) {
  using api::bigint;
  api::require_preloading("ptrc.pool");
  api::Rows rows(fcinfo);
  const store::Usage usage = store::usage();
  rows.add(bigint(usage.size), bigint(usage.size - usage.free_bytes), bigint(usage.proven_bytes),
           bigint(usage.stale_bytes), bigint(usage.entries), bigint(usage.max_entries),
           bigint(usage.pinned), bigint(usage.claims));
  return 0;
}
