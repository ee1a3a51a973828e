// The APB registers of tb/arch/registers.hpp, and what they mean for an access.
#pragma once

#include <unordered_map>

#include "tb/arch/config.hpp"
#include "tb/arch/registers.hpp"
#include "tb/model/gpc.hpp"
#include "tb/model/xts.hpp"

namespace rmesim::model {

inline constexpr std::uint32_t kEventMismatch = 1U << 0;
inline constexpr std::uint32_t kEventMoreMismatches = 1U << 1;
inline constexpr std::uint32_t kEventWriteBackFailed = 1U << 2;

/// A monitor that feeds one of these the APB writes that it sees can decrypt memory.
class RegisterFile {
 public:
  /// As after reset.
  explicit RegisterFile(const HardwareConfig& config);

  RegisterResult access(const RegisterAccess& access);

  [[nodiscard]] bool early_reads() const { return early_reads_; }
  [[nodiscard]] MismatchPolicy mismatch_policy() const { return policy_; }
  [[nodiscard]] GpcRegisters gpc() const { return gpc_; }
  [[nodiscard]] bool port_open(PortId port) const;
  /// False for a request that is refused as Cause::Unsupported.
  [[nodiscard]] bool supports(PortId port, const Access& access) const;

  /// Whether the PAS has a key, or needs none.
  [[nodiscard]] bool key_ready(Pas pas) const { return !encrypted(pas) || keys_[raw(pas)]; }
  /// Meaningful when key_ready().
  [[nodiscard]] CipherContext context(Pas pas, Mecid mecid) const;

  /// Where a line's tags are kept, and whose tags are kept at an address.
  [[nodiscard]] Pa tag_address(Pa line) const;
  [[nodiscard]] std::optional<Pa> tagged_line(Pa tag_address) const;

  /// What the data path reports.
  void log_mismatch(Pa line, Mecid requested, Mecid held);
  void log_failed_write_back() { events_ |= kEventWriteBackFailed; }
  void count(reg::Counter counter) { ++counters_[static_cast<unsigned>(counter)]; }
  [[nodiscard]] bool interrupt() const { return events_ != 0; }

 private:
  [[nodiscard]] bool encrypted(Pas pas) const { return pas != Pas::NonSecure || ns_encrypted_; }
  [[nodiscard]] bool tags_cover(Pa line) const;
  [[nodiscard]] std::optional<std::uint32_t> read(std::uint32_t offset) const;
  /// These three return false for PSLVERR.
  bool write(std::uint32_t offset, std::uint32_t value);
  bool command_key(std::uint32_t command);
  bool refresh(std::uint32_t mecid);

  HardwareConfig config_;
  bool early_reads_ = true;
  bool ns_encrypted_ = false;
  MismatchPolicy policy_;
  std::uint32_t devices_open_ = 0;
  GpcRegisters gpc_;
  std::uint32_t gptbr_high_ = 0;
  /// Base, cover base and cover size.
  std::array<std::uint32_t, 3> tag_registers_{};

  std::array<std::uint8_t, 4 * reg::kKeyDataWords> key_data_{};
  std::array<std::shared_ptr<const XtsKey>, 4> keys_;
  std::uint32_t keys_locked_ = 0;
  std::uint64_t last_generation_ = 0;
  std::unordered_map<Mecid, std::uint64_t> generations_;

  std::uint32_t events_ = 0;
  Pa mismatch_line_{};
  std::uint32_t mismatch_mecids_ = 0;
  std::array<std::uint32_t, static_cast<unsigned>(reg::Counter::Count)> counters_{};
};

}  // namespace rmesim::model
