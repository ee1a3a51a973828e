// The device under test as agents see it: the RTL behind its drivers, or the golden model.
#pragma once

#include <functional>

#include "tb/arch/config.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim {

/// No call blocks. A callback must not block either, and never runs inside the call that gave it.
class Subsystem {
 public:
  template <typename... Result>
  using Done = std::function<void(const Result&...)>;

  virtual ~Subsystem() = default;

  [[nodiscard]] virtual const HardwareConfig& config() const = 0;
  [[nodiscard]] virtual Cycle now() const = 0;
  virtual void after(Cycle delay, Done<> done) = 0;

  /// Accesses in flight together take effect in any order. Cleans go out one a cycle.
  virtual void issue(PortId port, const Access& access, Done<Response> done) = 0;
  /// Done when accepted; only a later sync says that it is complete.
  virtual void tlbi(const Tlbi& tlbi, Done<> done) = 0;
  /// Completes every TLBI given before this call.
  virtual void sync(Done<> done) = 0;
  virtual void access_register(const RegisterAccess& access, Done<RegisterResult> done) = 0;
  virtual void access_sysreg(PortId pe, const SysregAccess& access, Done<SysregResult> done) = 0;
  virtual void choose_mecid(PortId pe, const MecQuery& query, Done<MecChoice> done) = 0;
};

}  // namespace rmesim
