// Every ptrc.* setting. docs/settings.md says what they mean.
#pragma once

#include "pg/server.h"

namespace ptrc::settings {

// Integer settings have 32 bits, so those that range up to 2^64 - 1 are real-valued.
extern bool partial_result_cache_enabled;
extern double partial_result_cache_cost_threshold;
extern double partial_result_cache_check_frequency;
extern int partial_result_cache_low_hit_rate;
extern int partial_result_cache_high_hit_rate;
extern double partial_result_cache_max_mem_size;  // bytes
extern bool partial_result_cache_one_pass;

extern int shared_memory_size;  // kB; 0 when the library is not preloaded
extern bool result_cache_enabled;
extern double result_cache_max_bytes;
extern int result_cache_ttl;  // ms
extern bool subresult_cache_enabled;
extern double subresult_cache_max_bytes;
extern bool partition_cache_enabled;
extern int partition_cache_last_version_interval;  // ms
extern double min_execution_time;                  // ms
extern int max_fill_wait;                          // ms
extern bool trust_immutable_functions;

// Registers the settings. Changing one that shapes plans discards this connection's saved plans.
void define();

// A real-valued setting as the integer that it stands for.
constexpr uint64 whole(double value) {
  return value >= 0x1p64 ? PG_UINT64_MAX : static_cast<uint64>(value);
}

// Warns, once for each pair of values, when the low hit rate is not below the high one.
void warn_if_rates_cross();

// Warns, once in a connection, that the cross-query caches need the library preloaded.
void warn_if_not_preloaded();

// Differs whenever any of the server's settings, or the current user, does. Takes microseconds.
std::string_view snapshot_of_all();

}  // namespace ptrc::settings
