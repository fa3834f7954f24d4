// The executor's table of methods for a per-query node.
#pragma once

#include "partial/exchange.h"
#include "partial/tally.h"

namespace ptrc::partial {

// In a node's shared memory, the exchange's decision follows the workers' counts.
inline Size decision_offset() { return MAXALIGN(WorkerTallies::shared_size()); }

// `Node` starts with its CustomScanState, and has WorkerTallies `workers` and an `exchange` that
// may be null. Its begin() must set the state's ExecProcNode, which saves a call for every row.
template <typename Node>
constexpr CustomExecMethods methods_of(const char *name) {
  CustomExecMethods methods{};
  methods.CustomName = name;
  methods.BeginCustomScan = [](CustomScanState *state, EState *estate, int eflags) {
    Node::of(state).begin(estate, eflags);
  };
  methods.ExecCustomScan = [](CustomScanState *state) {
    return state->ss.ps.ExecProcNodeReal(&state->ss.ps);
  };
  methods.ReScanCustomScan = [](CustomScanState *state) { Node::of(state).rescan(); };
  methods.ShutdownCustomScan = [](CustomScanState *state) { Node::of(state).shut_down(); };
  methods.EndCustomScan = [](CustomScanState *state) { Node::of(state).end(); };
  methods.ExplainCustomScan = [](CustomScanState *state, List *ancestors, ExplainState *es) {
    Node::of(state).explain(ancestors, es);
  };
  methods.EstimateDSMCustomScan = [](CustomScanState *state, ParallelContext *) {
    Exchange *exchange = Node::of(state).exchange;
    return decision_offset() + (exchange != nullptr ? exchange->decide() : 0);
  };
  methods.InitializeDSMCustomScan = [](CustomScanState *state, ParallelContext *parallel,
                                       void *shared) {
    Node::of(state).workers.initialize(parallel, shared, state->ss.ps.state->es_query_cxt);
    if (const Exchange *exchange = Node::of(state).exchange)
      exchange->write_decision(static_cast<char *>(shared) + decision_offset());
  };
  methods.ReInitializeDSMCustomScan = [](CustomScanState *state, ParallelContext *, void *shared) {
    Node::of(state).workers.reinitialize(shared);
  };
  methods.InitializeWorkerCustomScan = [](CustomScanState *state, shm_toc *, void *shared) {
    Node::of(state).workers.attach_worker(shared);
    if (Exchange *exchange = Node::of(state).exchange)
      exchange->follow(static_cast<char *>(shared) + decision_offset());
  };
  return methods;
}

}  // namespace ptrc::partial
