// EL3's entry points, each served by the user's ELF if that has it and otherwise by firmware/.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tb/arch/transactions.hpp"

namespace rmesim {

class Pe;

/// With their arguments. An ELF names them fw_init, fw_delegate and so on.
enum class Entry : std::uint8_t {
  Init,        ///< (): builds the GPT and turns checks on
  Delegate,    ///< (pa, pas)
  Undelegate,  ///< (pa, pas)
  Scrub,       ///< (pa)
  Merge,       ///< (base, bytes)
  Split,       ///< (base, bytes)
  MecRefresh,  ///< (mecid)
};
/// As --bind spells it: "delegate", "mec_refresh".
std::string_view name(Entry entry);

class Firmware {
 public:
  /// An empty `elf` means firmware/ alone. Each of `bind` is ENTRY=SYMBOL. Throws InputError.
  explicit Firmware(const std::string& elf = {}, const std::vector<std::string>& bind = {});
  ~Firmware();

  /// Runs on the PE as it stands, and returns 0 for success. Init comes first. PEs may call at the
  /// same time. Throws FirmwareStopped if the ELF hangs or crashes.
  std::int64_t call(Entry entry, Pe& pe, std::uint64_t first = 0, std::uint64_t second = 0);

  [[nodiscard]] bool from_elf(Entry entry) const;
  /// While this is set, firmware/ serves every entry point.
  void pass_over_elf(bool passed_over);
  /// Whether the ELF keeps any of this range as its own code or data.
  [[nodiscard]] bool is_private(Pa base, std::uint64_t bytes) const;
  /// "fw_delegate+0x4c".
  [[nodiscard]] std::string symbolize(std::uint64_t pc) const;
  /// The PC and function of a PE's latest operation in the ELF, or of its return from there.
  [[nodiscard]] std::string where(PortId pe) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
