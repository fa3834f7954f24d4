#include "partial/one_pass/key_hasher.h"

#include "pg/nodes.h"

namespace ptrc::partial::one_pass {
namespace {

FunctionCallInfo prepare_call(Oid function, Oid collation) {
  auto *info = pg::make<FmgrInfo>();
  fmgr_info(function, info);
  auto *call = static_cast<FunctionCallInfo>(palloc0(SizeForFunctionCallInfo(1)));
  InitFunctionCallInfoData(*call, info, 1, collation, nullptr, nullptr);
  return call;
}

}  // namespace

KeyHasher::KeyHasher(const Design &design, PlanState *scan)
    : parts_(pg::make_array<Part>(list_length(design.key_values))) {
  int position = 0;
  for (Part &part : parts_) {
    const List *key = pg::nth<List>(design.key_columns, position);
    const Oid collation = list_nth_oid(key, kCollation);
    part = {static_cast<AttrNumber>(list_nth_oid(key, kColumn)),
            ExecInitExpr(pg::nth<Expr>(design.key_values, position), scan),
            prepare_call(list_nth_oid(key, kColumnHash), collation),
            prepare_call(list_nth_oid(key, kValueHash), collation)};
    position++;
  }
}

}  // namespace ptrc::partial::one_pass
