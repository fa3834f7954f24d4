#include "reuse/join/table.h"

namespace ptrc::reuse::join {
namespace {

// At least a third of the slots stay empty.
size_t slot_count(uint64 row_count) { return row_count + row_count / 2 + 1; }

}  // namespace

void Table::append_record(rows::Buffer &records, const Input &input, TupleTableSlot *row) {
  memset(records.extend(link_size(input)), 0, link_size(input));
  input.format().append(records, row);
  records.pad(link_size(input));
}

size_t Table::index_size(uint64 row_count) {
  return sizeof(Header) + slot_count(row_count) * sizeof(Slot);
}

void Table::build_index(std::span<char> index, std::span<char> records, uint64 row_count,
                        Input &input) {
  memset(index.data(), 0, index.size());
  auto *header = reinterpret_cast<Header *>(index.data());
  header->slot_count = static_cast<uint32>(slot_count(row_count));
  const std::span slots(reinterpret_cast<Slot *>(header + 1), header->slot_count);

  const size_t alignment = link_size(input);
  for (size_t offset = 0; offset < records.size();) {
    CHECK_FOR_INTERRUPTS();
    char *record = records.data() + offset;
    const char *end = input.format().read(record + alignment, input.slot());
    Link *chain = &header->null_keys;
    if (const std::optional<uint32> hash = input.hash(input.slot())) {
      Slot &slot = slot_for(slots, *hash);
      if (slot.first == 0) header->chains++;
      slot.hash = *hash;
      chain = &slot.first;
    }
    memcpy(record, chain, sizeof(Link));
    *chain = static_cast<Link>(offset + 1);
    offset = TYPEALIGN(alignment, end - records.data());
  }
  rows::RowFormat::prepare(input.slot());
}

Table::Table(rows::Bytes payload, const Input &input)
    : header_(rows::load<Header>(payload.data())),
      slots_(reinterpret_cast<const Slot *>(payload.data() + sizeof(Header)), header_.slot_count),
      records_(reinterpret_cast<const char *>(slots_.data() + slots_.size())),
      records_size_(payload.data() + payload.size() - records_),
      link_size_(link_size(input)),
      format_(input.format()),
      slot_(input.slot()) {}

}  // namespace ptrc::reuse::join
