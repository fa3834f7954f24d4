// One of a hash join's two inputs: which of its columns the join reads, and how its keys are
// hashed.
#pragma once

#include "pg/memory.h"
#include "pg/nodes.h"
#include "reuse/recipe.h"
#include "rows/row.h"

namespace ptrc::reuse::join {

enum class Side : uint8 { outer, inner };
inline constexpr std::array both_sides{Side::outer, Side::inner};

constexpr Side opposite(Side side) { return side == Side::outer ? Side::inner : Side::outer; }
constexpr const char *name_of(Side side) { return side == Side::outer ? "outer" : "inner"; }

template <typename T>
struct BySide {
  T &operator[](Side side) { return side == Side::outer ? outer : inner; }
  const T &operator[](Side side) const { return side == Side::outer ? outer : inner; }

  T outer{};
  T inner{};
};

// The inner input is the Hash node's child, and has the same columns.
inline Plan *input_of(const HashJoin *join, Side side) {
  return side == Side::outer ? outerPlan(join) : outerPlan(innerPlan(join));
}
inline PlanState *&input_of(HashJoinState *join, Side side) {
  return side == Side::outer ? outerPlanState(join) : outerPlanState(innerPlanState(join));
}

// Expressions over the input's columns, which are OUTER_VAR on either side.
inline List *keys_of(const HashJoin *join, Side side) {
  return side == Side::outer ? join->hashkeys : pg::as<Hash>(innerPlan(join))->hashkeys;
}

// The function that hashes this side of `op`, or InvalidOid.
Oid hash_function(Oid op, Side side);

// In an order that does not depend on how the query happened to mention a table's columns.
std::span<const AttrNumber> columns_read(HashJoin *join, Side side);

// What the join's type asks of one side's rows.
struct Role {
  bool keeps_unmatched;  // a row with no match is returned, beside NULLs
  bool matches_once;     // a row is finished with after its first match
};
Role role_of(const Join *join, Side side);

// False for an anti join, which returns only the rows that have none.
bool returns_matches(const Join *join);

// Whether a table of this side's rows needs a mark on those that have been matched.
inline bool needs_marks(const Join *join, Side side) {
  const Role role = role_of(join, side);
  return role.keeps_unmatched || role.matches_once;
}

// An input whose table may be kept.
struct Candidate {
  Side side;
  Recipe recipe;
  std::span<const AttrNumber> columns;  // those stored, in that order
  int estimated_kb;
  bool in_shares;      // each process reads a share of the input
  bool one_process;    // a hit cannot be divided: the first process to arrive does the whole join
  bool needs_workers;  // what remains below the Gather after a hit is worth starting them for
};

// An input while the join runs.
class Input {
 public:
  Input(HashJoinState *join, Side side, std::span<const AttrNumber> columns);

  // Nothing if a key is NULL: the operators are strict, so such a row matches none.
  std::optional<uint32> hash(TupleTableSlot *row);

  // Of the given columns.
  const rows::RowFormat &format() const { return format_; }

  // Virtual, and prepared for format().
  TupleTableSlot *slot() const { return slot_; }

 private:
  struct Key {
    ExprState *expression;  // null for a plain column
    AttrNumber column;
    FunctionCallInfo hash;
  };

  static Key make_key(Expr *expression, Oid function, Oid collation);

  std::span<Key> keys_;
  ExprContext *context_;
  rows::RowFormat format_;
  TupleTableSlot *slot_;
};

inline std::optional<uint32> Input::hash(TupleTableSlot *row) {
  ResetExprContext(context_);
  context_->ecxt_outertuple = row;
  return pg::in_context(context_->ecxt_per_tuple_memory, [&]() -> std::optional<uint32> {
    uint32 combined = 0;
    for (const Key &key : keys_) {
      NullableDatum &value = key.hash->args[0];
      value.value = key.expression == nullptr
                        ? slot_getattr(row, key.column, &value.isnull)
                        : ExecEvalExpr(key.expression, context_, &value.isnull);
      if (value.isnull) return std::nullopt;
      // The table picks a slot by the high bits, which a type's own function need not fill.
      combined =
          (std::rotl(combined, 5) ^ DatumGetUInt32(FunctionCallInvoke(key.hash))) * 0x9E3779B1;
    }
    return combined;
  });
}

}  // namespace ptrc::reuse::join
