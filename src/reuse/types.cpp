#include "reuse/types.h"

namespace ptrc::reuse {
namespace {

bool any_field(Oid composite, pg::FunctionRef<bool(Oid)> test) {
  TupleDesc fields = lookup_rowtype_tupdesc_copy(composite, -1);
  for (int i = 0; i < fields->natts; i++) {
    const Form_pg_attribute field = TupleDescAttr(fields, i);
    if (!field->attisdropped && any_type_within(field->atttypid, test)) return true;
  }
  return false;
}

}  // namespace

bool any_type_within(Oid type, pg::FunctionRef<bool(Oid)> test) {
  if (!OidIsValid(type)) return false;
  check_stack_depth();
  if (test(type)) return true;
  switch (get_typtype(type)) {
    case TYPTYPE_DOMAIN:
      return any_type_within(getBaseType(type), test);
    case TYPTYPE_COMPOSITE:
      return any_field(type, test);
    case TYPTYPE_RANGE:
      return any_type_within(get_range_subtype(type), test);
    case TYPTYPE_MULTIRANGE:
      return any_type_within(get_multirange_range(type), test);
    default:
      return any_type_within(get_element_type(type), test);
  }
}

}  // namespace ptrc::reuse
