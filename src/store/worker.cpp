#include "store/worker.h"

#include "pg/shared_memory.h"
#include "store/survey.h"

#pragma GCC visibility push(default)
extern "C" {
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "tcop/tcopprot.h"
[[noreturn]] void ptrc_worker_main(Datum argument);
}
#pragma GCC visibility pop

namespace ptrc::store {
namespace {

// A second, or as much longer as keeps the worker below 1% of a processor.
long nap_after(Microseconds sweep_time) { return std::clamp<long>(sweep_time / 10, 1000, 10000); }

[[noreturn]] void run_worker() {
  pqsignal(SIGHUP, SignalHandlerForConfigReload);
  pqsignal(SIGTERM, die);
  BackgroundWorkerUnblockSignals();
  // No database, but a row in pg_stat_activity.
  BackgroundWorkerInitializeConnection(nullptr, nullptr, 0);
  // Being shut down is routine, and needs no FATAL line in the log.
  pqsignal(SIGTERM, SignalHandlerForShutdownRequest);

  const uint32 event = pg::wait_event("PtrcExpiryMain");
  while (ShutdownRequestPending == 0) {
    CHECK_FOR_INTERRUPTS();
    if (std::exchange(ConfigReloadPending, 0) != 0) ProcessConfigFile(PGC_SIGHUP);
    const TimestampTz start = GetCurrentTimestamp();
    sweep();
    WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
              nap_after(GetCurrentTimestamp() - start), event);
    ResetLatch(MyLatch);
  }
  proc_exit(1);  // anything but 0 asks to be restarted
}

}  // namespace

void register_worker() {
  BackgroundWorker worker{};
  worker.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
  worker.bgw_start_time = BgWorkerStart_RecoveryFinished;
  worker.bgw_restart_time = 1;
  strlcpy(worker.bgw_name, "ptrc expiry", sizeof(worker.bgw_name));
  strlcpy(worker.bgw_type, "ptrc expiry", sizeof(worker.bgw_type));
  strlcpy(worker.bgw_library_name, "ptrc", sizeof(worker.bgw_library_name));
  strlcpy(worker.bgw_function_name, "ptrc_worker_main", sizeof(worker.bgw_function_name));
  RegisterBackgroundWorker(&worker);
}

}  // namespace ptrc::store

void ptrc_worker_main(Datum /*argument*/) { ptrc::store::run_worker(); }
