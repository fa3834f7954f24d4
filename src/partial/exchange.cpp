#include "partial/exchange.h"

#include "partial/cache_node.h"
#include "partial/one_pass/node.h"

namespace ptrc::partial {

Exchange *(*open_exchange)(const List *recipe, EState *estate) = nullptr;

std::optional<Shareable> shareable(PlannedStmt *statement, const Plan *node) {
  if (is_cache_node(node)) return shareable_entries(node);
  if (one_pass::is_node(node)) return one_pass::design_of(node).shareable(statement);
  return {};
}

// Both kinds of node keep the last of their private fields for the recipe.
void share(Plan *node, List *key, List *recipe) {
  auto *scan = pg::as<CustomScan>(node);
  if (key != NIL) scan->custom_exprs = key;
  llast(scan->custom_private) = recipe;
}

Exchange *exchange_of(PlanState *node) {
  const auto *recipe = pg::as<List>(llast(pg::as<CustomScan>(node->plan)->custom_private));
  return recipe == NIL ? nullptr : open_exchange(recipe, node->state);
}

}  // namespace ptrc::partial
