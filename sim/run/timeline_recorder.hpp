// Keeps the last events at the ports, and tells from them the history of one granule.
#pragma once

#include <memory>

#include "sim/run/timeline.hpp"
#include "tb/arch/config.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/observer.hpp"

namespace rmesim {

class TimelineRecorder final : public Observer {
 public:
  explicit TimelineRecorder(const HardwareConfig& config);
  ~TimelineRecorder() override;

  /// Follows the finding's granule up to the finding. Without one, it shows the first transition of
  /// the granule that was cleaned most, or with `revoking` the first that passes through no-access.
  [[nodiscard]] Timeline finish(Cycle now, const std::optional<Finding>& finding, bool revoking) const;

  void on_response(Cycle now, const Observed& request, const Response& response) override;
  void on_tlbi(Cycle now, const Tlbi& tlbi) override;
  void on_sync_begin(Cycle now) override;
  void on_sync_end(Cycle now) override;
  void on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) override;
  void on_memory_read_delivered(Cycle now, const MemoryTransfer& transfer) override;
  void on_memory_write(Cycle now, const MemoryTransfer& transfer) override;

 private:
  struct History;
  std::unique_ptr<History> history_;
};

}  // namespace rmesim
