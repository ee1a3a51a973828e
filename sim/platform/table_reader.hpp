// Reads the GPT as Root software would, to see what firmware has written. It shares nothing with
// the firmware.
#pragma once

#include <span>
#include <string>

#include "firmware/hal/memory_map.hpp"
#include "tb/arch/types.hpp"

namespace rmesim {

class Env;

struct MappedRegion {
  rmefw::map::Range range;
  Gpi owner;
};
/// Who owns what at boot.
std::span<const MappedRegion> boot_map();

/// The platform's granules are 4KB, so one level 1 entry describes this much.
inline constexpr std::uint64_t kLevel1EntrySpan = 16 * kPageBytes;

/// Its calls block. One that finds the table wrong fails the run, and returns false or nothing.
class TableReader {
 public:
  explicit TableReader(Env& env) : env_(env) {}

  /// Checks are on, with 4KB granules, and the table gives each region of boot_map() its owner.
  bool matches_boot_map();
  /// Every level 1 entry of an aligned range is a Contiguous descriptor of `span` for `owner`, or
  /// with a span of 0 a Granules descriptor.
  bool holds(Pa base, std::uint64_t bytes, Gpi owner, std::uint64_t span);
  std::optional<Pa> entry_address(Pa pa);

 private:
  template <typename Judge>
  bool each_entry(Pa base, std::uint64_t bytes, Judge judge);
  bool wrong(std::optional<Pa> pa, std::string expected, std::string seen);

  Env& env_;
};

}  // namespace rmesim
