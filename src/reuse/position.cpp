#include "reuse/position.h"

#include "plan/splice.h"

namespace ptrc::reuse {
namespace {

using pg::as;

// One that can be combined is made to take its rows in any order, unless it lists them.
bool shows_input_order(const Aggref *call) {
  if (call->aggorder != NIL || call->aggdistinct != NIL || call->aggkind != AGGKIND_NORMAL)
    return false;
  const Oid function = call->aggfnoid;
  if (function == F_ARRAY_AGG_ANYNONARRAY || function == F_ARRAY_AGG_ANYARRAY ||
      function == F_STRING_AGG_TEXT_TEXT || function == F_STRING_AGG_BYTEA_BYTEA)
    return true;
  HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(tuple)) return true;
  const Oid combine = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggcombinefn;
  ReleaseSysCache(tuple);
  return !OidIsValid(combine);
}

bool shows_input_order(Plan *aggregate) {
  const auto test = [](Node *node) {
    return IsA(node, Aggref) && shows_input_order(as<Aggref>(node));
  };
  return pg::any_node(as<Node>(aggregate->targetlist), test) ||
         pg::any_node(as<Node>(aggregate->qual), test);
}

void place_below_join(Position &below, const Join *join, bool is_inner) {
  below.feeds_join = true;
  if (IsA(join, MergeJoin)) {
    below.reading = Reading::some;
    below.marked = is_inner;
  } else if (IsA(join, NestLoop) && is_inner) {
    below.reading = Reading::some;
    below.rescanned = true;
  } else if (IsA(join, HashJoin) && !is_inner) {
    below.reading = std::min(below.reading, Reading::all_or_one);
  }
}

}  // namespace

Position Position::of_subplan(const SubPlan *subplan, const Plan *root, bool is_init_plan) const {
  const bool keeps_rows = is_init_plan || subplan->useHashTable;
  return {.subplan_root = true,
          .link = subplan->subLinkType,
          .rescanned = !keeps_rows || (rescanned && !bms_is_empty(root->extParam)),
          .reading = subplan->useHashTable ? Reading::all : Reading::some,
          .in_workers = in_workers};
}

Position Position::of_child(Plan *parent, const Plan *child) const {
  if (plan::is_wrapper(parent)) {
    Position below = *this;
    below.subplan_root = below.feeds_join = false;
    below.link.reset();
    return below;
  }

  Position below{.rescanned = rescanned,
                 .reading = reading,
                 .order_shows = order_shows,
                 .in_workers = in_workers,
                 .gather = gather};
  // Such a node reads its child again only when a parameter changes.
  const bool keeps_rows = !rescanned || bms_is_empty(parent->extParam);
  switch (nodeTag(parent)) {
    case T_Result:
      below.marked = marked;
      break;
    case T_Limit:
      below.reading = Reading::some;
      break;
    case T_Material:
      below.subplan_root = subplan_root;
      below.feeds_join = feeds_join;
      below.rescanned = !keeps_rows;
      break;
    case T_Hash:
    case T_Sort:
      below.rescanned = !keeps_rows;
      below.feeds_join = feeds_join;
      below.reading = Reading::all;
      break;
    case T_Agg:
      if (as<Agg>(parent)->aggstrategy != AGG_SORTED) below.reading = Reading::all;
      below.order_shows = order_shows || shows_input_order(parent);
      break;
    case T_WindowAgg:
      below.order_shows = true;
      break;
    case T_Gather:
      below.whole_result = whole_result && as<Gather>(parent)->single_copy;
      [[fallthrough]];
    case T_GatherMerge:
      below.in_workers = true;
      below.gather = parent;
      break;
    case T_NestLoop:
    case T_MergeJoin:
    case T_HashJoin:
      place_below_join(below, as<Join>(parent), child == parent->righttree);
      break;
    case T_RecursiveUnion:
      below.rescanned = rescanned || child == parent->righttree;
      break;
    case T_ModifyTable:
      below.reading = Reading::some;  // the order of its rows becomes that of the table
      break;
    default:
      break;
  }
  return below;
}

}  // namespace ptrc::reuse
