// Drives the APB, TLBI, sync, system register and MECID ports.
#pragma once

#include <deque>
#include <vector>

#include "tb/agents/axi_driver.hpp"
#include "tb/agents/subsystem.hpp"

namespace rmesim {

/// It is stepped as an AxiDriver is.
class ControlDriver {
 public:
  template <typename... Result>
  using Done = Subsystem::Done<Result...>;

  ControlDriver(const HardwareConfig& config, Pins& pins) : pins_(pins), mec_(config.pe_ports) {}

  void tlbi(const Tlbi& tlbi, Done<> done);
  void sync(Done<> done);
  void access_register(const RegisterAccess& access, Done<RegisterResult> done);
  void access_sysreg(PortId pe, const SysregAccess& access, Done<SysregResult> done);
  void choose_mecid(PortId pe, const MecQuery& query, Done<MecChoice> done);

  void drive(Cycle now) {
    if (busy()) drive_requests(now);
  }
  void observe() {
    if (busy()) observe_handshakes();
  }
  void deliver() {
    for (const auto& callback : finished_) callback();
    finished_.clear();
  }
  void reset();
  void abandon() { abandoned_ = true; }

  [[nodiscard]] bool busy() const { return open_ != 0; }
  [[nodiscard]] std::optional<Waiting> longest_waiting() const;

 private:
  template <typename Request, typename... Result>
  using Queue = std::deque<std::pair<Request, Done<Result...>>>;
  struct MecQueues {
    Queue<SysregAccess, SysregResult> sysregs;
    Queue<MecQuery, MecChoice> queries;
  };

  void drive_requests(Cycle now);
  void observe_handshakes();
  template <typename Request, typename... Result>
  void finish(Queue<Request, Result...>& queue, const Result&... result);

  Pins& pins_;
  Queue<RegisterAccess, RegisterResult> registers_;
  Queue<Tlbi> tlbis_;
  /// Each with the number of TLBIs that were given before it.
  Queue<std::uint64_t> syncs_;
  std::vector<MecQueues> mec_;
  std::uint64_t tlbis_accepted_ = 0;
  /// How many of syncs_ the sync on the pins serves.
  std::size_t syncs_served_ = 0;
  Cycle register_since_ = 0, tlbi_since_ = 0, sync_since_ = 0;
  std::size_t open_ = 0;
  bool abandoned_ = false;
  std::vector<std::function<void()>> finished_;
};

}  // namespace rmesim
