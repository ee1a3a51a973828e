// PEs on the golden model, with a log of what reaches the ports.
#pragma once

#include <gtest/gtest.h>

#include "firmware/el3/subsystem.hpp"
#include "firmware/hal/encodings.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/agents/scheduler.hpp"
#include "tb/agents/tasks.hpp"
#include "tb/model/machine.hpp"

namespace rmesim::test {

namespace dc = rmefw::hal::dc;
namespace field = rmefw::hal::field;
namespace sysreg = rmefw::hal::sysreg;
namespace tlbi = rmefw::hal::tlbi;
using rmefw::hal::Barrier;

/// Keys are loaded and the GPC is off. An access takes effect, and is answered, kLatency cycles on.
class Rig final : public Subsystem {
 public:
  static constexpr Cycle kLatency = 3;

  explicit Rig(std::uint64_t seed = 1, HardwareConfig config = {})
      : config_(std::move(config)),
        machine(config_, memory),
        pes(*this, Rng(seed), [this](const Finding& finding) { findings.push_back(finding); }),
        pe(pes.pe(0)) {}

  void run(const std::function<void()>& body) {
    const auto end = scheduler_.run([&] {
      rmefw::el3::Keys keys{};
      Rng rng(7);
      for (auto& pair : keys) {
        for (auto& word : pair) word = static_cast<std::uint32_t>(rng.next());
      }
      rmefw::el3::load_keys(pe, keys);
      log.clear();
      body();
    });
    EXPECT_EQ(end, Scheduler::End::Returned);
  }
  [[nodiscard]] std::string first_rule() const { return findings.empty() ? "" : findings.front().rule; }

  [[nodiscard]] const HardwareConfig& config() const override { return config_; }
  [[nodiscard]] Cycle now() const override { return scheduler_.now(); }
  void after(Cycle delay, Done<> done) override { scheduler_.after(delay, std::move(done)); }
  void issue(PortId port, const Access& access, Done<Response> done) override {
    after(kLatency, [=, this] {
      log += access.op == Op::Read ? 'r' : access.op == Op::Write ? 'w' : 'c';
      accesses.push_back(access);
      done(machine.access(port, access));
    });
  }
  void tlbi(const Tlbi& invalidation, Done<> done) override {
    after(1, [=, this] {
      log += 't';
      machine.tlbi(invalidation);
      done();
    });
  }
  void sync(Done<> done) override {
    log += 's';
    after(1, std::move(done));
  }
  void access_register(const RegisterAccess& access, Done<RegisterResult> done) override {
    log += access.write ? "a" : "";
    after(1, [=, this] { done(machine.access_register(access)); });
  }
  void access_sysreg(PortId port, const SysregAccess& access, Done<SysregResult> done) override {
    after(1, [=, this] { done(machine.access_sysreg(port, access)); });
  }
  void choose_mecid(PortId port, const MecQuery& query, Done<MecChoice> done) override {
    after(1, [=, this] { done(machine.choose_mecid(port, query)); });
  }

 private:
  HardwareConfig config_;
  Scheduler scheduler_;

 public:
  SparseMemory memory;
  Machine machine;
  std::vector<Finding> findings;
  /// A letter for each of read, write, clean, TLBI, sync and APB write.
  std::string log;
  std::vector<Access> accesses;
  PeCluster pes;
  Pe& pe;
};

}  // namespace rmesim::test
