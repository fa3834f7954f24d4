// The hash that finds a key's bucket, from a row's columns or from the parameters.
//
// Unlike a cache key, this must follow the operator's equality: 1.0 finds 1.00, and a bigint finds
// an integer. Each side therefore has the hash function that the operator's family gives it.
#pragma once

#include "partial/one_pass/design.h"

namespace ptrc::partial::one_pass {

class KeyHasher {
 public:
  KeyHasher() = default;
  KeyHasher(const Design &design, PlanState *scan);

  // Both are empty for a key with a NULL, which equals nothing. They allocate in the context's
  // per-tuple memory.
  std::optional<uint32> of_columns(TupleTableSlot *row, ExprContext *context) const {
    return hash(context, &Part::column_hash,
                [&](const Part &part, bool *null) { return slot_getattr(row, part.column, null); });
  }

  std::optional<uint32> of_values(ExprContext *context) const {
    return hash(context, &Part::value_hash, [&](const Part &part, bool *null) {
      return ExecEvalExpr(part.value, context, null);
    });
  }

 private:
  struct Part {
    AttrNumber column;
    ExprState *value;
    FunctionCallInfo column_hash;
    FunctionCallInfo value_hash;
  };

  template <typename Read>
  std::optional<uint32> hash(ExprContext *context, FunctionCallInfo Part::*side,
                             const Read &read) const {
    return pg::in_context(context->ecxt_per_tuple_memory, [&]() -> std::optional<uint32> {
      uint32 combined = 0;
      for (const Part &part : parts_) {
        FunctionCallInfo call = part.*side;
        call->args[0].value = read(part, &call->args[0].isnull);
        if (call->args[0].isnull) return {};
        // Buckets are chosen by the top bits, which a user's hash function may leave at zero.
        combined = (std::rotl(combined, 15) ^ DatumGetUInt32(FunctionCallInvoke(call))) * kSpread;
      }
      return combined;
    });
  }

  static constexpr uint32 kSpread = 0x9E3779B1;  // 2^32 over the golden ratio, made odd

  std::span<Part> parts_;
};

}  // namespace ptrc::partial::one_pass
