// Stands in for another extension that acts while a transaction commits. Preloaded before ptrc, its
// callback runs after ptrc's.
extern "C" {
#include "postgres.h"

#include <unistd.h>

#include "access/heapam.h"
#include "access/table.h"
#include "access/xact.h"
#include "executor/spi.h"
#include "fmgr.h"
#include "utils/guc.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/wait_event.h"

#undef PGDLLEXPORT
#define PGDLLEXPORT __attribute__((visibility("default")))
PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init(void);
}

namespace {

char *statement = nullptr;
int table = 0;
char *pause_file = nullptr;

void run_statement() {
  SPI_connect();
  PushActiveSnapshot(GetTransactionSnapshot());
  SPI_execute(statement, false, 0);
  PopActiveSnapshot();
  SPI_finish();
}

// Into a table of one integer column and no index.
void insert_directly() {
  Relation relation = table_open(table, RowExclusiveLock);
  Datum value = Int32GetDatum(1);
  bool is_null = false;
  simple_heap_insert(relation, heap_form_tuple(RelationGetDescr(relation), &value, &is_null));
  table_close(relation, NoLock);
}

// Interrupts are held here, so the wait must end by itself.
void pause_while_file_exists() {
  constexpr long nap_microseconds = 10000;
  constexpr int max_naps = 6000;
  pgstat_report_wait_start(PG_WAIT_EXTENSION);
  for (int naps = 0; naps < max_naps && access(pause_file, F_OK) == 0; naps++) {
    pg_usleep(nap_microseconds);
  }
  pgstat_report_wait_end();
}

void on_transaction_event(XactEvent event, void * /*argument*/) {
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE) {
    if (*statement != '\0') run_statement();
    if (table != 0) insert_directly();
  } else if (event == XACT_EVENT_COMMIT && *pause_file != '\0') {
    pause_while_file_exists();
  }
}

}  // namespace

void _PG_init(void) {
  DefineCustomStringVariable("ptrc_probe.before_commit", "A statement to run just before commit.",
                             nullptr, &statement, "", PGC_SUSET, 0, nullptr, nullptr, nullptr);
  DefineCustomIntVariable("ptrc_probe.insert_into",
                          "A table to write to just before commit, without the executor.", nullptr,
                          &table, 0, 0, PG_INT32_MAX, PGC_SUSET, 0, nullptr, nullptr, nullptr);
  DefineCustomStringVariable(
      "ptrc_probe.pause_file",
      "While it exists, a commit waits with its rows visible and its invalidations unsent.",
      nullptr, &pause_file, "", PGC_SUSET, 0, nullptr, nullptr, nullptr);
  RegisterXactCallback(on_transaction_event, nullptr);
}
