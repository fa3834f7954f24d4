#include "reuse/result/saved_plans.h"

#include "pg/session.h"
#include "pg/settings.h"
#include "reuse/maybe_cache.h"
#include "reuse/result/tags.h"
#include "rows/hash.h"
#include "rows/key.h"

#pragma GCC visibility push(default)
extern "C" {
#include "partitioning/partdesc.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
}
#pragma GCC visibility pop

namespace ptrc::reuse::result {
namespace {

constexpr size_t kMostPlans = 256;
constexpr size_t kMostMemory = size_t{8} * 1024 * 1024;
constexpr size_t kLongestKey = size_t{256} * 1024;

struct SavedPlan {
  uint64 hash;
  rows::Bytes key;
  PlannedStmt *statement;
  MemoryContext context;
  size_t size;
  uint64 used_at;
  bool valid;
};

std::array<SavedPlan, kMostPlans> plans;
size_t plan_count = 0;
size_t memory_used = 0;
uint64 uses = 0;

// The statement that was last planned for the client.
struct Awaited {
  int ticket = 0;
  bool open = false;
  rows::Buffer key{nullptr};
} awaited;

std::span<SavedPlan> saved() { return {plans.data(), plan_count}; }

// A plan may be in use just now, so it is only marked.
void invalidate(Datum, Oid relation) {
  awaited.open = false;
  for (SavedPlan &plan : saved())
    if (!OidIsValid(relation) || list_member_oid(plan.statement->relationOids, relation))
      plan.valid = false;
}

void drop(SavedPlan &plan) {
  memory_used -= plan.size;
  MemoryContextDelete(plan.context);
  plan = plans[--plan_count];
}

void make_room(size_t size) {
  while (plan_count == kMostPlans || memory_used + size > kMostMemory)
    drop(*std::ranges::min_element(
        saved(), {}, [](const SavedPlan &plan) { return plan.valid ? plan.used_at : 0; }));
}

// All that the plan was made from, but for the catalogs and the planner's own settings.
void build_key(rows::Buffer &key, const Planning &planning, rows::Bytes tree, Admission admission) {
  key.append_value(admission);
  key.append_value(planning.cursor_options);
  key.append_value(std::array{planning.query->canSetTag, settings::partial_result_cache_enabled,
                              settings::subresult_cache_enabled, settings::partition_cache_enabled,
                              settings::trust_immutable_functions});
  if (settings::trust_immutable_functions) key.append_string(namespace_search_path);
  append_context(key);
  key.append(tree);
  // An entry serves any names for its columns, but a plan has its own.
  for (auto *column : pg::each<TargetEntry>(planning.query->targetList))
    key.append_string(column->resname != nullptr ? column->resname : "");
  for (int i = 0; planning.params != nullptr && i < planning.params->numParams; i++) {
    const ParamExternData &parameter = planning.params->params[i];
    key.append_value(parameter.ptype);
    if (OidIsValid(parameter.ptype))
      rows::append_key(key, rows::ValueType::of(parameter.ptype), parameter.value,
                       parameter.isnull);
  }
}

bool would_hit(const SavedPlan &plan, const Planning &planning) {
  const Recipe recipe = recipe_of(plan.statement->planTree);
  if (!plan.valid || recipe.stamp != planning.stamp || !ActiveSnapshotSet()) return false;
  // The parser has locked the tables that the query names, but not their partitions, nor those
  // that an inlined function reads.
  if (plan.statement->appendRelations != NIL || recipe.functions != NIL)
    for (auto *entry : pg::each<RangeTblEntry>(plan.statement->rtable))
      if (entry->rtekind == RTE_RELATION) LockRelationOid(entry->relid, entry->rellockmode);
  if (!plan.valid) return false;

  Attempt attempt;
  attempt.begin(recipe,
                {GetActiveSnapshot(), planning.params, planning.text, plan.statement, nullptr},
                store::Wait::no);
  attempt.end();
  return attempt.outcome() == Outcome::hit && plan.valid;
}

// Whether a table's children may differ by connection or by snapshot.
bool has_shifting_children(const RangeTblEntry *entry) {
  if (entry->rtekind != RTE_RELATION || !entry->inh) return false;
  if (entry->relkind != RELKIND_PARTITIONED_TABLE) return true;
  Relation table = table_open(entry->relid, NoLock);
  const bool detaching = RelationGetPartitionDesc(table, false)->detached_exist;
  table_close(table, NoLock);
  return detaching;
}

bool can_save(const PlannedStmt *statement) {
  if (statement->transientPlan) return false;
  for (auto *entry : pg::each<RangeTblEntry>(statement->rtable))
    if (has_shifting_children(entry)) return false;
  return true;
}

}  // namespace

void init_saved_plans() {
  awaited.key = rows::Buffer(TopMemoryContext);
  CacheRegisterRelcacheCallback(invalidate, 0);
}

PlannedStmt *find_saved_plan(const Planning &planning, rows::Bytes tree, Admission admission,
                             int *ticket) {
  awaited.open = false;
  if (planning.params != nullptr && planning.params->paramFetch != nullptr) return nullptr;
  awaited.key.clear();
  build_key(awaited.key, planning, tree, admission);
  const rows::Bytes key = awaited.key.bytes();
  if (key.size() > kLongestKey) {
    awaited.key.release();
    return nullptr;
  }

  const uint64 hash = plan_count == 0 ? 0 : rows::hash(key);
  for (SavedPlan &plan : saved()) {
    if (plan.hash != hash || !rows::same(plan.key, key)) continue;
    if (!would_hit(plan, planning)) {
      drop(plan);
      break;
    }
    plan.used_at = ++uses;
    PlannedStmt *statement = pg::copy(plan.statement);
    statement->queryId = planning.query->queryId;
    statement->stmt_location = planning.query->stmt_location;
    statement->stmt_len = planning.query->stmt_len;
    return statement;
  }
  awaited.ticket = awaited.ticket % INT_MAX + 1;
  awaited.open = true;
  *ticket = awaited.ticket;
  return nullptr;
}

void save_plan(const PlannedStmt *statement) {
  if (!awaited.open || Tags::of(statement->planTree).ticket != awaited.ticket) return;
  const bool wanted = can_save(statement) && awaited.open;
  awaited.open = false;
  if (!wanted) return;

  MemoryContext context =
      AllocSetContextCreateInternal(CurrentMemoryContext, "ptrc saved plan", ALLOCSET_SMALL_SIZES);
  rows::Buffer key(context);
  key.append(awaited.key.bytes());
  PlannedStmt *copy = pg::in_context(context, [&] { return pg::copy(statement); });
  const size_t size = MemoryContextMemAllocated(context, true);
  if (size > kMostMemory) return MemoryContextDelete(context);

  make_room(size);
  MemoryContextSetParent(context, CacheMemoryContext);
  plans[plan_count++] = {rows::hash(key.bytes()), key.bytes(), copy, context, size, ++uses, true};
  memory_used += size;
}

}  // namespace ptrc::reuse::result
