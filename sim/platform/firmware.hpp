// EL3's entry points, each served by the user's ELF if that has it and otherwise by firmware/.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "firmware/el3/gpt_builder.hpp"
#include "firmware/hal/cpu.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim {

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

/// An ELF hung or crashed. The finding lacks only its cycle.
class FirmwareStopped : public std::runtime_error {
 public:
  explicit FirmwareStopped(Finding why) : std::runtime_error(why.seen), finding(std::move(why)) {}
  Finding finding;
};

/// Knows nothing of SystemC or the testbench: it runs on any hal::Cpu.
class Firmware {
 public:
  /// An empty `elf` means firmware/ alone. Each of `bind` is ENTRY=SYMBOL. Throws InputError.
  explicit Firmware(const std::string& elf = {}, const std::vector<std::string>& bind = {});
  ~Firmware();

  /// The table that the built-in Init builds: the platform's, unless changed before that call.
  rmefw::el3::GptLayout& layout();
  /// Returns 0 for success. Init comes first. Calls for different PEs may overlap, switching only
  /// inside `cpu`. Throws FirmwareStopped.
  std::int64_t call(Entry entry, rmefw::hal::Cpu& cpu, PortId pe, std::uint64_t first = 0,
                    std::uint64_t second = 0);

  [[nodiscard]] bool from_elf(Entry entry) const;
  /// Whether the ELF keeps any of this range as its own code or data.
  [[nodiscard]] bool is_private(Pa base, std::uint64_t bytes) const;
  /// "fw_delegate+0x4c (pc 0x4000104c)" for a PE's latest operation; empty if that was built in.
  [[nodiscard]] std::string where(PortId pe) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
