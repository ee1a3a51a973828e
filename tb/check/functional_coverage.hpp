// Which situations a run has put the subsystem in, as its ports show them.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "tb/arch/config.hpp"
#include "tb/arch/observer.hpp"

namespace rmesim {

/// Hits by cross and bin. Every legal bin is present, so a zero is a hole, and runs merge by adding.
using CoverageCounts = std::map<std::string, std::map<std::string, std::uint64_t>>;

/// The bins are the same for every configuration. docs/coverage.md says what each means.
class FunctionalCoverage final : public Observer {
 public:
  enum class Channel : std::uint8_t { Ar, R, Aw, W, B };

  explicit FunctionalCoverage(const HardwareConfig& config);
  ~FunctionalCoverage() override;

  [[nodiscard]] CoverageCounts counts() const;
  /// A cycle of valid without ready. No port means the memory port.
  void stalled(std::optional<PortId> port, Channel channel);

  void on_reset(Cycle now) override;
  void on_request(Cycle now, const Observed& request) override;
  void on_response(Cycle now, const Observed& request, const Response& response) override;
  void on_tlbi(Cycle now, const Tlbi& tlbi) override;
  void on_sync_begin(Cycle now) override;
  void on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) override;
  void on_mec_query(Cycle now, PortId pe, const MecQuery& query, const MecChoice& choice) override;
  void on_sysreg(Cycle now, PortId pe, const SysregAccess& access, const SysregResult& result) override;
  void on_memory_read(Cycle now, const MemoryTransfer& transfer) override;
  void on_memory_read_delivered(Cycle now, const MemoryTransfer& transfer) override;
  void on_memory_write(Cycle now, const MemoryTransfer& transfer) override;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
