// How a per-query node trades what it computes with other statements. The nodes know nothing of
// shared memory: a layer above gives them a recipe when planning, and an Exchange when they run.
#pragma once

#include "pg/function.h"
#include "rows/buffer.h"

namespace ptrc::partial {

// One node's link to one shared payload, for one execution.
class Exchange {
 public:
  // What an earlier statement stored, or nothing. 8-aligned, and good until close().
  virtual rows::Bytes fetch() = 0;

  // Whether to store a payload of `count` entries or rows, which adds `seconds` of work to what was
  // fetched. If so, call store() next.
  virtual bool wants(uint64 count, size_t size, double seconds) = 0;
  virtual void store(std::span<const rows::Bytes> pieces, uint64 count, double seconds) = 0;
  virtual void decline(const char *reason) = 0;

  // Below a Gather the leader decides what there is to fetch, and the workers follow.
  virtual size_t decide() = 0;
  virtual void write_decision(char *decision) const = 0;
  virtual void follow(const char *decision) = 0;

  virtual void explain(ExplainState *es) const = 0;
  virtual void close() = 0;

 protected:
  ~Exchange() = default;
};

// What a node's payload is a function of.
struct Shareable {
  Plan *plan;
  std::span<const AttrNumber> columns;
  List *extra;  // expressions over those columns; they also tell the kinds of payload apart
  List *key;    // the Params that the payload has an entry for each value of
};

// Empty for any other node, and for one whose payload means nothing to another statement.
std::optional<Shareable> shareable(PlannedStmt *statement, const Plan *node);

// `key` is that of the Shareable, in an order on which all statements agree.
void share(Plan *node, List *key, List *recipe);

// Called in the executor's context, for each node that was given a recipe.
extern Exchange *(*open_exchange)(const List *recipe, EState *estate);

// Null for a node that has no recipe.
Exchange *exchange_of(PlanState *node);

}  // namespace ptrc::partial
