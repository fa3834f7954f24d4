// The entries that a cache inherits from earlier statements, and hands on to later ones.
//
// They are one payload, which is probed where it lies, so a statement pays only for the keys that
// it asks for. A directory says where each bucket of records ends.
#pragma once

#include "partial/exchange.h"
#include "partial/memory_table.h"

namespace ptrc::partial {

class SharedEntries {
 public:
  explicit SharedEntries(Exchange *exchange) : exchange_(exchange) {}

  // Sets the rows and extent of `entry` from its key and hash.
  bool find(Entry &entry) { return exchange_ != nullptr && probe(entry); }

  // Offers the inherited entries together with `own`, which took `seconds` to add. Only the first
  // call does anything.
  void hand_on(const MemoryTable &own, double seconds);
  void decline(const char *reason);

  // Stops both inheriting and handing on.
  void give_up(const char *reason);

 private:
  struct Header {
    uint32 bucket_bits;
    uint32 padding;
    double seconds;  // that all the entries took

    size_t buckets() const { return size_t{1} << bucket_bits; }
    size_t bucket_of(KeyHash hash) const { return uint64{hash} << bucket_bits >> 32; }
  };

  void fetch();
  bool probe(Entry &entry);
  bool take_turn();
  void each_entry(const MemoryTable &own, pg::FunctionRef<void(const Entry &)> visit) const;

  Exchange *exchange_;
  bool fetched_ = false;
  bool offered_ = false;
  Header header_{};
  const uint64 *ends_ = nullptr;
  rows::Bytes records_;
};

}  // namespace ptrc::partial
