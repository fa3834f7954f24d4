// An entry as it lies in the pool: this header, then its versions, relations, key, SQL and payload.
// It holds no pointers, so that it can be moved, and is never written once it is listed.
#pragma once

#include "store/store.h"

namespace ptrc::store {

struct Contents {
  EntryId id;
  TimestampTz created;
  Microseconds cost;
  uint64 row_count;
  size_t key_size;
  size_t payload_size;
  uint32 version_count;
  uint32 relation_count;
  uint32 sql_size;
  int sql_encoding;
  Oid database;
  Oid role;
  Layer layer;

  Versions versions() const { return part<versions::Dependency>(sizeof(Contents), version_count); }
  std::span<const Oid> relations() const { return part<Oid>(relations_at(), relation_count); }
  Bytes key() const { return part<std::byte>(key_at(), key_size); }
  std::string_view sql() const { return {part<char>(sql_at(), sql_size).data(), sql_size}; }
  Bytes payload() const { return part<std::byte>(payload_at(), payload_size); }
  size_t size() const { return payload_at() + payload_size; }

  size_t relations_at() const {
    return sizeof(Contents) + version_count * sizeof(versions::Dependency);
  }
  size_t key_at() const { return relations_at() + relation_count * sizeof(Oid); }
  size_t sql_at() const { return key_at() + key_size; }
  size_t payload_at() const { return TYPEALIGN(8, sql_at() + sql_size); }

  bool has_key(const Key &other) const { return layer == other.layer && same(key(), other.bytes); }
  bool has_versions(Versions other) const { return same(as_bytes(versions()), as_bytes(other)); }

  static bool same(Bytes a, Bytes b) {
    return a.size() == b.size() && (a.empty() || memcmp(a.data(), b.data(), a.size()) == 0);
  }

 private:
  template <typename T>
  std::span<const T> part(size_t offset, size_t count) const {
    return {reinterpret_cast<const T *>(reinterpret_cast<const std::byte *>(this) + offset), count};
  }
};

}  // namespace ptrc::store
