// The crosses of functional coverage, and which of their bins can happen.
#pragma once

#include <initializer_list>
#include <vector>

#include "tb/check/functional_coverage.hpp"
#include "tb/model/mec.hpp"

namespace rmesim::check {

/// The product of some named axes.
class Cross {
 public:
  using Axis = std::vector<std::string>;
  using Bin = std::vector<unsigned>;

  Cross(std::string name, std::vector<Axis> axes, bool (*legal)(const Bin&) = nullptr);

  template <typename... Index>
  void hit(Index... index) {
    count({static_cast<unsigned>(index)...});
  }
  void add_to(CoverageCounts& counts) const;

 private:
  void count(std::initializer_list<unsigned> bin);

  std::string name_;
  std::vector<Axis> axes_;
  bool (*legal_)(const Bin&);
  std::vector<std::uint64_t> hits_;
};

// The values of each axis that has no type of its own, in the order of their names in the plan.

enum class Descriptor : std::uint8_t { Block, Contiguous2M, Contiguous32M, Contiguous512M, Granules };
enum class Ending : std::uint8_t {
  ChecksOff,
  InvalidConfiguration,
  BeyondProtectedSize,
  BaseTooHigh,
  Level0Abort,
  Level0Invalid,
  TableTooHigh,
  Level1Abort,
  Level1Invalid,
  PortClosed,
  NoKey,
  MemoryError,
  Unsupported,
};
enum class DuringTlbi : std::uint8_t { Idle, Access, Level0Read, Level1Read };
enum class LineState : std::uint8_t { Absent, Clean, Dirty };
enum class DuringClean : std::uint8_t {
  Nothing,
  OtherMiss,
  OtherWriteBack,
  OwnMiss,
  OwnEarlyRead,
  OwnWriteBack
};
enum class Hit : std::uint8_t { Read, PartialWrite, FullWrite };
enum class Side : std::uint8_t { Pe, Device, Memory };

inline constexpr std::array kGpis{Gpi::NoAccess, Gpi::Secure, Gpi::NonSecure,
                                  Gpi::Root,     Gpi::Realm,  Gpi::Any};
inline constexpr std::array kLevel0Sizes{0U, 4U, 6U, 9U};
/// After the ten sizes of a TLBI range.
inline constexpr unsigned kReservedSize = 10;
inline constexpr unsigned kMisaligned = 11;

struct CoveragePlan {
  CoveragePlan();
  [[nodiscard]] CoverageCounts counts() const;

  /// PAS, GPI, Descriptor, and whether it faulted.
  Cross check;
  /// PAS, read or write, Ending.
  Cross ending;
  /// PPS, PGS, L0GPTSZ.
  Cross geometry;
  /// TlbiOp, DuringTlbi, and whether the TLBI covers that access.
  Cross tlbi_in_flight;
  /// RPAOS or RPALOS, size.
  Cross tlbi_range;
  /// Whether a read is open, and whether a write is.
  Cross sync;
  /// To PoE or PoPA, with tags or not, LineState, DuringClean.
  Cross maintenance;
  /// MismatchPolicy, Hit.
  Cross mismatch;
  /// Regime, output or walk, MecidSource, and whether it took the AMEC fault.
  Cross mecid_source;
  /// The index in kMecRegisters, MRS or MSR, SysregStatus.
  Cross sysreg;
  /// PAS, data or tags, read or write, and whether it failed.
  Cross memory;
  /// Side, Channel.
  Cross back_pressure;
};

}  // namespace rmesim::check
