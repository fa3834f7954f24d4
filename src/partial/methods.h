// The executor's table of methods for a per-query node.
#pragma once

#include "partial/tally.h"

namespace ptrc::partial {

// `Node` starts with its CustomScanState and has WorkerTallies `workers`. Its begin() must set the
// state's ExecProcNode, which saves a call for every row.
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
  methods.EndCustomScan = [](CustomScanState *state) { Node::of(state).end(); };
  methods.ExplainCustomScan = [](CustomScanState *state, List *ancestors, ExplainState *es) {
    Node::of(state).explain(ancestors, es);
  };
  methods.EstimateDSMCustomScan = [](CustomScanState *, ParallelContext *) {
    return WorkerTallies::shared_size();
  };
  methods.InitializeDSMCustomScan = [](CustomScanState *state, ParallelContext *parallel,
                                       void *shared) {
    Node::of(state).workers.initialize(parallel, shared, state->ss.ps.state->es_query_cxt);
  };
  methods.ReInitializeDSMCustomScan = [](CustomScanState *state, ParallelContext *, void *shared) {
    Node::of(state).workers.reinitialize(shared);
  };
  methods.InitializeWorkerCustomScan = [](CustomScanState *state, shm_toc *, void *shared) {
    Node::of(state).workers.attach_worker(shared);
  };
  return methods;
}

}  // namespace ptrc::partial
