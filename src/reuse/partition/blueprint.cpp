#include "reuse/partition/blueprint.h"

#include "pg/packed.h"

namespace ptrc::reuse::partition {
namespace {

List *list_of(std::initializer_list<const void *> items) {
  List *list = NIL;
  for (const void *item : items) list = lappend(list, const_cast<void *>(item));
  return list;
}

String *text_node(const char *text) { return makeString(pstrdup(text)); }

// Takes the items of a list in order.
class Reader {
 public:
  explicit Reader(const List *list) : list_(list) {}

  template <typename T>
  T *node() {
    return pg::nth<T>(list_, next_++);
  }
  int integer() { return intVal(node<Node>()); }
  const char *text() { return strVal(node<Node>()); }

 private:
  const List *list_;
  int next_ = 0;
};

// The start of the bytea that holds a unit. The bounds that follow it are 8-aligned.
struct UnitHeader {
  uint32 varlena_header;
  uint16 bound_count;
  uint16 residue_count;
  uint64 pages;
};

}  // namespace

List *Unit::to_list() const {
  rows::Buffer out;
  out.append_value(UnitHeader{0, static_cast<uint16>(bounds.size()),
                              static_cast<uint16>(residues.size()), pages});
  for (const ValueSet &values : bounds) values.write(out);
  for (const Residue residue : residues) out.append_value(residue);
  out.append(conditions);
  SET_VARSIZE(out.data(), out.size());
  return list_of(
      {leaves, indexes,
       makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(out.data()), false, false)});
}

Unit Unit::from_list(const List *list) {
  const char *start = DatumGetPointer(pg::nth<Const>(list, 2)->constvalue);
  const auto header = rows::load<UnitHeader>(start);
  const char *at = start + sizeof(header);
  const auto bounds = pg::make_array<ValueSet>(header.bound_count);
  for (ValueSet &values : bounds) values = ValueSet::read(at);
  const std::span residues(reinterpret_cast<const Residue *>(at), header.residue_count);
  return {leaves_in(list), indexes_in(list),
          header.pages,    bounds,
          residues,        rows::Bytes(at + residues.size_bytes(), start + VARSIZE(start))};
}

List *Blueprint::to_list() const {
  List *axis_lists = NIL;
  for (const Axis &axis : axes)
    axis_lists = lappend(axis_lists, list_of({makeInteger(static_cast<int>(axis.scale->type)),
                                              text_node(axis.identity), axis.window}));
  return list_of({recipe.to_list(), text_node(table), makeInteger(is_partial ? 1 : 0),
                  makeInteger(needs_whole_buckets ? 1 : 0), axis_lists, makeInteger(slicing.axis),
                  makeInteger(slicing.column), slicing.function, text_node(slicing.attribute),
                  units, pg::pack(pages), makeInteger(parameter),
                  refusal ? text_node(refusal.reason) : nullptr});
}

Blueprint Blueprint::from_list(const List *list) {
  Reader in(list);
  Blueprint blueprint{};
  blueprint.recipe = Recipe::from_list(in.node<List>());
  blueprint.table = in.text();
  blueprint.is_partial = in.integer() != 0;
  blueprint.needs_whole_buckets = in.integer() != 0;

  pg::Vector<Axis> axes;
  for (const List *axis_list : pg::each<List>(in.node<List>())) {
    Reader axis(axis_list);
    axes.push_back({Scale::of(axis.integer()), axis.text(), axis.node<List>()});
  }
  blueprint.axes = axes.span();
  blueprint.slicing = {in.integer(), in.integer(), in.node<Expr>(), in.text()};
  blueprint.units = in.node<List>();
  blueprint.pages = pg::unpack<double>(in.node<Node>());
  blueprint.parameter = in.integer();
  auto *reason = in.node<Node>();
  blueprint.refusal = {reason == nullptr ? nullptr : strVal(reason)};
  return blueprint;
}

}  // namespace ptrc::reuse::partition
