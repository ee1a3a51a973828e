// Changes to a live granule protection table: the flows of Arm's guide 109839, section 2.
#pragma once

#include "firmware/el3/descriptors.hpp"
#include "firmware/el3/lock.hpp"
#include "firmware/hal/cpu.hpp"

namespace rmefw::el3 {

/// One object serves every PE. Calls on different level 1 descriptors mostly run side by side.
///
/// BadAddress: misaligned, beyond the protected space, or under a Block descriptor.
/// BadPas: a granule has the wrong owner for the call. Invalid: another bad argument.
class Gpt {
 public:
  /// Learns the table and the PE's features from system registers, whoever set them. Call it once
  /// checks are on. Invalid: they are off, or wrongly configured.
  Status attach(hal::Cpu& cpu);
  [[nodiscard]] const Geometry& geometry() const { return geometry_; }

  /// Steps D1 to D4: Non-secure to `target`, which is Realm or Secure.
  Status delegate(hal::Cpu& cpu, std::uint64_t pa, Pas target);
  /// Steps U1 to U7: `owner`, who has scrubbed the granule, to Non-secure.
  Status undelegate(hal::Cpu& cpu, std::uint64_t pa, Pas owner);

  /// Step M1: makes 2MB, 32MB or 512MB of one owner a contiguous range. Invalid if it lies in a
  /// larger one.
  Status merge(hal::Cpu& cpu, std::uint64_t base, std::uint64_t bytes);
  /// Steps S1 and S2: gives a contiguous range of exactly this size Granules descriptors.
  Status split(hal::Cpu& cpu, std::uint64_t base, std::uint64_t bytes);

 private:
  struct Granule {
    std::uint64_t pa;
    std::uint64_t entry_address;
    std::uint64_t entry;
  };

  template <typename Flow>
  Status transition(hal::Cpu& cpu, std::uint64_t pa, Gpi owner, Flow flow);
  /// Zero if `pa` has no level 1 entry, or is not a multiple of `alignment`.
  std::uint64_t find_entry(hal::Cpu& cpu, std::uint64_t pa, std::uint64_t alignment) const;
  [[nodiscard]] std::uint64_t locks_for(std::uint64_t base, std::uint64_t bytes) const;
  [[nodiscard]] unsigned index_in_entry(std::uint64_t pa) const;

  void split_around(hal::Cpu& cpu, Granule& granule) const;
  void set_gpi(hal::Cpu& cpu, const Granule& granule, Gpi gpi) const;
  void clean_to_popa(hal::Cpu& cpu, std::uint64_t pa, Pas pas) const;

  bool attached_ = false;
  Geometry geometry_{};
  std::uint64_t level0_ = 0;
  std::uint64_t line_bytes_ = 0;
  hal::SysOp clean_{};
  LockSet locks_{0};
};

/// Step "scrub", which the granule's owner runs before it asks for Undelegate: zeros `bytes` from
/// `address`, both multiples of the DC ZVA block.
void scrub(hal::Cpu& cpu, std::uint64_t address, std::uint64_t bytes);

}  // namespace rmefw::el3
