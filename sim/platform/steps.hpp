// Sits between firmware and its PE, to leave steps out and to show what was issued.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "firmware/hal/cpu.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim {

/// One call that firmware made on its hal::Cpu.
struct Operation {
  enum class Kind : std::uint8_t { Load, Store, Mrs, Msr, Sys, Dsb, Dmb, Isb, Smc };

  Kind kind = Kind::Isb;
  /// Load and Store: the address. Smc: the function. Otherwise the SysReg, SysOp or Barrier.
  std::uint64_t target = 0;
  /// What was read or written, or the operand.
  std::uint64_t value = 0;
  unsigned bytes = 0;
  PortId pe = 0;
  /// Empty outside a step.
  std::string step{};
  bool dropped = false;
};

/// As in assembly: "dc cipapa nonsecure 0xa0000000".
std::string describe(const Operation& operation);

/// What one run drops, and which steps it has reached.
class Steps {
 public:
  using Listener = std::function<void(const Operation&)>;

  /// Each is STEP, for all its operations but reads, or STEP.dsb, for its DSBs. Case is ignored.
  explicit Steps(std::vector<std::string> drops = {});

  /// Listeners hear of a read when it returns, and of anything else before it is issued.
  void listen(Listener listener) { listeners_.push_back(std::move(listener)); }
  /// Runs `work` with nothing dropped on any PE. Its steps do not count as reached.
  void intact(const std::function<void()>& work);
  /// What could have been dropped so far, in the order first reached.
  [[nodiscard]] const std::vector<std::string>& reached() const { return reached_; }
  /// Throws InputError, with the names reached, unless every drop has taken effect.
  void require_reached() const;

 private:
  friend class SteppedCpu;
  bool drops(const std::string& name);

  std::vector<std::string> drops_;
  std::vector<std::string> reached_;
  std::vector<Listener> listeners_;
  unsigned intact_depth_ = 0;
};

/// Passes on the operations that `steps` does not drop.
class SteppedCpu final : public rmefw::hal::Cpu {
 public:
  SteppedCpu(Steps& steps, rmefw::hal::Cpu& inner, PortId pe) : steps_(steps), inner_(inner), pe_(pe) {}

  std::uint64_t load(std::uint64_t address, unsigned bytes) override;
  void store(std::uint64_t address, std::uint64_t value, unsigned bytes) override;
  std::uint64_t mrs(rmefw::hal::SysReg reg) override;
  void msr(rmefw::hal::SysReg reg, std::uint64_t value) override;
  void sys(rmefw::hal::SysOp op, std::uint64_t operand) override;
  void dsb(rmefw::hal::Barrier barrier) override;
  void dmb(rmefw::hal::Barrier barrier) override;
  void isb() override;
  /// A dropped call returns 0.
  std::int64_t smc(std::uint64_t function, std::uint64_t argument) override;
  void relax() override { inner_.relax(); }
  void step(const char* name) override;

 private:
  /// Tells the listeners, and says whether the operation goes ahead.
  bool admit(Operation::Kind kind, std::uint64_t target, std::uint64_t value, unsigned bytes = 0);

  Steps& steps_;
  rmefw::hal::Cpu& inner_;
  PortId pe_;
  std::string step_;
  bool step_dropped_ = false;
};

}  // namespace rmesim
