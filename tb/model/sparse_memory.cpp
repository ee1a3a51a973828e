#include "tb/model/sparse_memory.hpp"

#include "tb/model/line.hpp"

namespace rmesim {
namespace {

using model::merged;

unsigned tag_offset(Pa address) { return line_offset(address) & ~1U; }

}  // namespace

Line SparseMemory::peek(Pa pa) const {
  if (const auto found = lines_.find(line_of(pa)); found != lines_.end()) return found->second;
  return background_ ? background_(line_of(pa)) : Line{};
}

void SparseMemory::poke(Pa pa, const Line& data, ByteMask mask) {
  lines_.insert_or_assign(line_of(pa), mask == kWholeLine ? data : merged(peek(pa), data, mask));
}

void SparseMemory::read(MemoryTransfer& transfer) const {
  transfer.error = read_fails(transfer.address);
  transfer.data = transfer.error ? Line{} : peek(transfer.address);
  if (transfer.tags) {
    const unsigned at = tag_offset(transfer.address);
    transfer.data = Line{transfer.data[at], transfer.data[at + 1]};
  }
}

void SparseMemory::write(MemoryTransfer& transfer) {
  transfer.error = write_fails(transfer.address);
  if (transfer.error) return;
  if (!transfer.tags) return poke(transfer.address, transfer.data);
  const unsigned at = tag_offset(transfer.address);
  Line placed{};
  placed[at] = transfer.data[0];
  placed[at + 1] = transfer.data[1];
  poke(transfer.address, placed, byte_mask(at, 2));
}

void SparseMemory::set_fault(Pa base, std::uint64_t bytes, Fault fault) {
  if (bytes == 0) return;
  const Pa first = line_of(base);
  const Pa end = line_of(base + (bytes - 1)) + kLineBytes;
  const Fault after = fault_at(end);
  faults_.erase(faults_.lower_bound(first), faults_.upper_bound(end));
  if (fault_at(first) != fault) faults_[first] = fault;
  if (after != fault) faults_[end] = after;
}

SparseMemory::Fault SparseMemory::fault_at(Pa pa) const {
  const auto next = faults_.upper_bound(pa);
  return next == faults_.begin() ? Fault::None : std::prev(next)->second;
}

bool SparseMemory::fails(Pa pa, Fault kind) const {
  const Fault fault = fault_at(pa);
  return fault == kind || fault == Fault::Both;
}

void SparseMemory::clear() {
  lines_.clear();
  faults_.clear();
}

}  // namespace rmesim
