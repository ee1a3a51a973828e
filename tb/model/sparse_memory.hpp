// Memory past the PoPA: 52 bits of address, paid for by the lines written.
#pragma once

#include <functional>
#include <map>
#include <unordered_map>

#include "tb/arch/transactions.hpp"
#include "tb/model/line_hash.hpp"

namespace rmesim {

class SparseMemory {
 public:
  /// Gives the contents of a line that was never written.
  using Background = std::function<Line(Pa line)>;
  enum class Fault : std::uint8_t { None, Read, Write, Both };

  /// Zeros, unless given.
  explicit SparseMemory(Background background = {}) : background_(std::move(background)) {}
  void set_background(Background background) { background_ = std::move(background); }

  /// The back door, which never fails. Both take the line that holds `pa`.
  [[nodiscard]] Line peek(Pa pa) const;
  void poke(Pa pa, const Line& data, ByteMask mask = kWholeLine);

  /// The front door, for a line or for two bytes of tags. Both set `error`. A failed read gives
  /// zeros, and a failed write changes nothing.
  void read(MemoryTransfer& transfer) const;
  void write(MemoryTransfer& transfer);

  /// Transfers that touch the lines of this range fail from now on. Fault::None mends them.
  void set_fault(Pa base, std::uint64_t bytes, Fault fault);
  [[nodiscard]] bool read_fails(Pa pa) const { return fails(pa, Fault::Read); }
  [[nodiscard]] bool write_fails(Pa pa) const { return fails(pa, Fault::Write); }

  /// Forgets contents and faults, but not the background.
  void clear();
  [[nodiscard]] std::size_t lines_written() const { return lines_.size(); }

 private:
  [[nodiscard]] Fault fault_at(Pa pa) const;
  [[nodiscard]] bool fails(Pa pa, Fault kind) const;

  Background background_;
  std::unordered_map<Pa, Line, model::LineHash> lines_;
  /// Each entry holds up to the next.
  std::map<Pa, Fault> faults_;
};

}  // namespace rmesim
