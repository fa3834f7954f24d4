#include "pg/settings.h"

#pragma GCC visibility push(default)
extern "C" {
#include "tcop/pquery.h"
#include "utils/plancache.h"
}
#pragma GCC visibility pop

namespace ptrc::settings {

bool partial_result_cache_enabled = true;
double partial_result_cache_cost_threshold = 10000;
double partial_result_cache_check_frequency = 200;
int partial_result_cache_low_hit_rate = 20;
int partial_result_cache_high_hit_rate = 70;
double partial_result_cache_max_mem_size = 64 * 1024 * 1024;
bool partial_result_cache_one_pass = true;

int shared_memory_size = 0;
bool result_cache_enabled = false;
double result_cache_max_bytes = 1024 * 1024;
int result_cache_ttl = 300 * 1000;
bool subresult_cache_enabled = false;
double subresult_cache_max_bytes = 32 * 1024 * 1024;
bool partition_cache_enabled = false;
int partition_cache_last_version_interval = 30 * 1000;
double min_execution_time = 1;
int max_fill_wait = 5 * 1000;
bool trust_immutable_functions = false;

namespace {

constexpr double kWidest = 0x1p64;
constexpr const char *kLowRate = "ptrc.partial_result_cache_low_hit_rate";
constexpr const char *kHighRate = "ptrc.partial_result_cache_high_hit_rate";

bool preloaded = false;

// Saved plans hold the nodes that the old value called for.
template <auto &setting>
void replan(std::remove_reference_t<decltype(setting)> value, void *) {
  if (value != setting) ResetPlanCache();
}

// The server would print six significant digits.
template <double &setting>
const char *show_exactly() {
  static std::array<char, 32> text;
  if (setting == std::floor(setting))
    snprintf(text.data(), text.size(), UINT64_FORMAT, whole(setting));
  else
    snprintf(text.data(), text.size(), "%.15g", setting);
  return text.data();
}

// Files, role defaults, functions' SET clauses and parallel workers apply the two rates in an
// order of their own, so only a SET command may fail on the pair.
bool is_set_command(GucSource source) {
  return source == PGC_S_SESSION && ActivePortal != nullptr &&
         ActivePortal->commandTag == CMDTAG_SET;
}

bool check_low_rate(int *value, void **, GucSource source) {
  if (*value < partial_result_cache_high_hit_rate || !is_set_command(source)) return true;
  GUC_check_errdetail("The low hit rate must be below the high hit rate, which is %d.",
                      partial_result_cache_high_hit_rate);
  GUC_check_errhint("Raise %s first.", kHighRate);
  return false;
}

bool check_high_rate(int *value, void **, GucSource source) {
  if (*value > partial_result_cache_low_hit_rate || !is_set_command(source)) return true;
  GUC_check_errdetail("The high hit rate must be above the low hit rate, which is %d.",
                      partial_result_cache_low_hit_rate);
  GUC_check_errhint("Lower %s first.", kLowRate);
  return false;
}

bool check_cross_query_switch(bool *value, void **, GucSource source) {
  if (*value && source == PGC_S_SESSION) warn_if_not_preloaded();
  return true;
}

// In each of these the variable's initial value is the setting's default.
template <bool &setting>
void define_switch(const char *name, const char *meaning, GucBoolCheckHook check = nullptr,
                   GucContext context = PGC_USERSET) {
  DefineCustomBoolVariable(name, meaning, nullptr, &setting, setting, context, GUC_EXPLAIN, check,
                           replan<setting>, nullptr);
}

void define_bytes(const char *name, const char *meaning, double &setting) {
  DefineCustomRealVariable(name, meaning, nullptr, &setting, setting, 0, kWidest, PGC_USERSET,
                           GUC_UNIT_BYTE | GUC_EXPLAIN, nullptr, nullptr, nullptr);
}

void define_duration(const char *name, const char *meaning, int &setting, int least) {
  DefineCustomIntVariable(name, meaning, nullptr, &setting, setting, least, INT_MAX, PGC_USERSET,
                          GUC_UNIT_MS, nullptr, nullptr, nullptr);
}

void define_per_query() {
  define_switch<partial_result_cache_enabled>(
      "ptrc.partial_result_cache_enabled",
      "Caches correlated subqueries and nested-loop inner sides within a statement.");
  DefineCustomRealVariable("ptrc.partial_result_cache_cost_threshold",
                           "Sets the cost above which a statement gets partial result caches.",
                           nullptr, &partial_result_cache_cost_threshold,
                           partial_result_cache_cost_threshold, 0, kWidest, PGC_USERSET,
                           GUC_EXPLAIN, nullptr, replan<partial_result_cache_cost_threshold>,
                           show_exactly<partial_result_cache_cost_threshold>);
  DefineCustomRealVariable(
      "ptrc.partial_result_cache_check_frequency",
      "Sets the number of misses between checks of a partial result cache's hit rate.",
      "0 checks only when memory is full.", &partial_result_cache_check_frequency,
      partial_result_cache_check_frequency, 0, kWidest, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr,
      show_exactly<partial_result_cache_check_frequency>);
  DefineCustomIntVariable(
      kLowRate, "Sets the hit rate, in percent, below which a partial result cache is not used.",
      nullptr, &partial_result_cache_low_hit_rate, partial_result_cache_low_hit_rate, 0, 100,
      PGC_USERSET, GUC_EXPLAIN, check_low_rate, replan<partial_result_cache_low_hit_rate>, nullptr);
  DefineCustomIntVariable(
      kHighRate,
      "Sets the hit rate, in percent, above which a full partial result cache moves to disk.",
      nullptr, &partial_result_cache_high_hit_rate, partial_result_cache_high_hit_rate, 0, 100,
      PGC_USERSET, GUC_EXPLAIN, check_high_rate, nullptr, nullptr);
  define_bytes("ptrc.partial_result_cache_max_mem_size",
               "Sets the memory that all partial result caches of one statement may use.",
               partial_result_cache_max_mem_size);
  define_switch<partial_result_cache_one_pass>(
      "ptrc.partial_result_cache_one_pass",
      "Lets a scan that is repeated for each key read its input once and probe it.");
}

void define_cross_query() {
  // Defining a start-up setting any later than this is a FATAL error.
  if (preloaded)
    DefineCustomIntVariable(
        "ptrc.shared_memory_size", "Sets the size of the pool that the cross-query caches share.",
        "0 turns them off, and write tracking too.", &shared_memory_size, 128 * 1024, 0,
        MAX_KILOBYTES, PGC_POSTMASTER, GUC_UNIT_KB, nullptr, nullptr, nullptr);
  define_switch<result_cache_enabled>("ptrc.result_cache_enabled",
                                      "Caches whole results across statements.",
                                      check_cross_query_switch);
  define_bytes("ptrc.result_cache_max_bytes", "Sets the size of the largest result to store.",
               result_cache_max_bytes);
  define_duration("ptrc.result_cache_ttl", "Sets how long a shared entry is kept without a hit.",
                  result_cache_ttl, 1);
  define_switch<subresult_cache_enabled>(
      "ptrc.subresult_cache_enabled",
      "Reuses subplans, join hash tables and correlated results across queries.",
      check_cross_query_switch);
  define_bytes("ptrc.subresult_cache_max_bytes",
               "Sets the size of the largest subresult, join or partition entry to store.",
               subresult_cache_max_bytes);
  define_switch<partition_cache_enabled>("ptrc.partition_cache_enabled",
                                         "Reuses per-partition aggregates across queries.",
                                         check_cross_query_switch);
  define_duration("ptrc.partition_cache_last_version_interval",
                  "Sets how long a query's partitions must be quiet for it to be stored whole.",
                  partition_cache_last_version_interval, 0);
  DefineCustomRealVariable("ptrc.min_execution_time",
                           "Sets the least time that work must take to be worth a shared entry.",
                           "0 stores everything eligible on its first run.", &min_execution_time,
                           min_execution_time, 0, INT_MAX, PGC_USERSET, GUC_UNIT_MS, nullptr,
                           replan<min_execution_time>, nullptr);
  define_duration("ptrc.max_fill_wait",
                  "Sets how long to wait for another connection that is computing the same entry.",
                  max_fill_wait, 0);
  define_switch<trust_immutable_functions>(
      "ptrc.trust_immutable_functions",
      "Also shares results of SQL and PL functions declared IMMUTABLE.", nullptr, PGC_SUSET);
}

}  // namespace

void define() {
  preloaded = process_shared_preload_libraries_in_progress;
  define_per_query();
  define_cross_query();
  MarkGUCPrefixReserved("ptrc");
}

void warn_if_rates_cross() {
  static std::pair<int, int> warned_of = {-1, -1};
  const std::pair rates = {partial_result_cache_low_hit_rate, partial_result_cache_high_hit_rate};
  if (rates.first < rates.second || rates == warned_of || IsParallelWorker()) return;
  warned_of = rates;
  ereport(WARNING,
          (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
           errmsg("%s (%d) is not below %s (%d)", kLowRate, rates.first, kHighRate, rates.second),
           errdetail("A full cache will switch off or move to disk, but not evict."),
           errhint("Lower the first or raise the second.")));
}

void warn_if_not_preloaded() {
  static bool warned = false;
  if (preloaded || IsParallelWorker() || std::exchange(warned, true)) return;
  ereport(
      WARNING,
      (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
       errmsg("ptrc's cross-query caches are off because the library was not preloaded"),
       errhint("Add ptrc to shared_preload_libraries in postgresql.conf and restart the server.")));
}

std::string_view snapshot_of_all() {
  const Oid user = GetUserId();
  const Size size = EstimateGUCStateSpace();
  auto *bytes = static_cast<char *>(palloc0(size + sizeof(user)));
  SerializeGUCState(size, bytes);
  memcpy(bytes + size, &user, sizeof(user));
  return {bytes, size + sizeof(user)};
}

}  // namespace ptrc::settings
