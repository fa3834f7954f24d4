// Plain data in a plan's private list, which must survive being copied and sent to a worker.
#pragma once

#include "pg/nodes.h"

namespace ptrc::pg {

inline Node *pack_bytes(std::span<const char> bytes) {
  auto *value = static_cast<bytea *>(palloc(VARHDRSZ + bytes.size()));
  SET_VARSIZE(value, VARHDRSZ + bytes.size());
  std::copy(bytes.begin(), bytes.end(), VARDATA(value));
  return as<Node>(makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(value), false, false));
}

// Points into the node.
inline std::span<const char> unpack_bytes(const void *node) {
  const char *value = DatumGetPointer(as<Const>(node)->constvalue);
  return {VARDATA(value), VARSIZE(value) - VARHDRSZ};
}

template <typename T>
Node *pack(const T &value) {
  static_assert(std::is_trivially_copyable_v<T>);
  return pack_bytes({reinterpret_cast<const char *>(&value), sizeof(T)});
}

template <typename T>
T unpack(const void *node) {
  T value;
  memcpy(static_cast<void *>(&value), unpack_bytes(node).data(), sizeof(T));
  return value;
}

// Before 16 a Bitmapset is not a node.
inline List *pack_set(const Bitmapset *set) {
  List *list = NIL;
  for (const int member : members(set)) list = lappend_int(list, member);
  return list;
}

inline Bitmapset *unpack_set(const void *list) {
  Bitmapset *set = nullptr;
  for (const int member : ints(as<List>(list))) set = bms_add_member(set, member);
  return set;
}

}  // namespace ptrc::pg
