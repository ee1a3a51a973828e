// Follows GPCCR_EL3, whose fields a TLB may keep until every entry is invalidated.
#pragma once

#include "tb/arch/transactions.hpp"

namespace rmesim {

class EnableSequence {
 public:
  /// Returns what is wrong with this write, or null.
  const char* write_gpccr(std::uint32_t value) {
    const bool enables = (value & ~gpccr_ & kEnable) != 0;
    const bool reconfigures = stage_ == Stage::Unknown || ((value ^ gpccr_) & kConfiguration) != 0;
    gpccr_ = value;
    if (reconfigures) stage_ = Stage::Written;
    if (!enables || stage_ == Stage::Settled) return nullptr;
    return reconfigures ? "checks were enabled in the same write as their configuration"
                        : "no TLBI PAALLOS completed between the configuration and the enable";
  }
  void tlbi(TlbiOp op) {
    if (op == TlbiOp::Paallos || op == TlbiOp::Paall) advance(Stage::Written, Stage::Invalidating);
  }
  void sync_begins() { advance(Stage::Invalidating, Stage::Syncing); }
  void sync_ends() { advance(Stage::Syncing, Stage::Settled); }

 private:
  enum class Stage : std::uint8_t { Unknown, Written, Invalidating, Syncing, Settled };
  static constexpr std::uint32_t kEnable = 1U << 16;
  /// PPS, IRGN, ORGN, SH and PGS.
  static constexpr std::uint32_t kConfiguration = 0xFF07;

  void advance(Stage from, Stage to) {
    if (stage_ == from) stage_ = to;
  }

  Stage stage_ = Stage::Unknown;
  std::uint32_t gpccr_ = 0;
};

}  // namespace rmesim
