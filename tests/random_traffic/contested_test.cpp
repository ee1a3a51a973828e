// The random traffic keeps an owner's side of the bargain. If it did not, correct firmware would be
// accused, but only once in millions of cycles.
#include "sim/scenarios/random/contested.hpp"

#include <gtest/gtest.h>

#include <map>
#include <set>

namespace rmesim::stimulus {
namespace {

constexpr std::uint64_t kTransitions = 24;
constexpr unsigned kSendersPerPas = 32;
constexpr Cycle kQueueingCycles = 100;
constexpr Cycle kLongestHold = 2000;
constexpr Cycle kLastCycle = 100'000;

class SilentRun final : public Run {
 public:
  Env& env() override { return env_; }
  [[nodiscard]] const RunOptions& options() const override { return options_; }
  void step(const std::string& /*title*/, const std::function<void()>& work) override { work(); }
  void say(const std::string& /*text*/) override {}

 private:
  Env env_{EnvOptions{}};
  RunOptions options_;
};

/// Sorts the writes that the hardware admits by whether firmware had vouched for the granule.
class WriteCounter : public Observer {
 public:
  void hear(const Claimed& claim) {
    if (claim.bytes != kPageBytes) return;
    if (claim.kind == Claimed::Kind::Owned) unsettled_.erase(claim.base);
    if (claim.kind == Claimed::Kind::Changing) unsettled_.insert(claim.base);
  }

  void on_request(Cycle /*now*/, const Observed& request) override {
    if (is_unsettled(request)) began_unsettled_.insert(request.serial);
  }

  void on_response(Cycle /*now*/, const Observed& request, const Response& response) override {
    const bool unsettled = began_unsettled_.erase(request.serial) != 0 || is_unsettled(request);
    const Access& access = request.access;
    if (access.op != Op::Write || access.pas == Pas::Root || !response.syndrome.ok()) return;
    const bool secret = access.data != Line{};
    ++writes[std::string(secret ? "secret" : "zeros") + (unsettled ? " in a transition" : " when owned")];
  }

  std::map<std::string, unsigned> writes;

 private:
  [[nodiscard]] bool is_unsettled(const Observed& request) const {
    return unsettled_.contains(align_down(request.access.line, kPageBytes));
  }

  std::set<Pa> unsettled_;
  std::set<std::uint64_t> began_unsettled_;
};

/// Both worlds write secrets without a pause on one PE, while the other moves the granules.
void write_through_transitions(Run& run, WriteCounter& counter) {
  Env& env = run.env();
  Platform platform(run, {.on_claim = [&](const Claimed& claim) { counter.hear(claim); }});
  ContestedGranules granules(platform);
  env.add_observer(counter);

  const auto running = [&] { return granules.transitions() < kTransitions && env.now() < kLastCycle; };
  std::vector<std::function<void()>> tasks{[&] {
    while (running()) {
      // Writes from before the flow then arrive after it would have changed the descriptor.
      env.withhold_write_data(1, true);
      wait_cycles(kQueueingCycles);
      in_parallel({[&] { granules.run_flow(0, env.rng(), false); },
                   [&] {
                     wait_cycles(env.rng().below(kLongestHold));
                     env.withhold_write_data(1, false);
                   }});
    }
  }};
  for (unsigned sender = 0; sender < 2 * kSendersPerPas; ++sender) {
    tasks.emplace_back([&, sender] {
      Burst burst{.op = Op::Write, .pas = sender % 2 == 0 ? Pas::Realm : Pas::Secure, .id = sender % 8};
      burst.data.assign(burst.data_size(), 0xA5);
      while (running()) {
        burst.address = granules.any_granule(env.rng());
        granules.send(1, burst);
      }
    });
  }
  in_parallel(std::move(tasks));
  EXPECT_EQ(granules.transitions(), kTransitions);
}

TEST(ContestedGranules, NoSecretIsWrittenWhileAGranuleChangesHands) {
  WriteCounter counter;
  SilentRun run;
  const auto finding = run.env().run([&] { write_through_transitions(run, counter); });

  EXPECT_EQ(finding.value_or(Finding{}).rule, "");
  EXPECT_EQ(counter.writes["secret in a transition"], 0U);
  EXPECT_GT(counter.writes["zeros in a transition"], 0U);
  EXPECT_GT(counter.writes["secret when owned"], 0U);
}

}  // namespace
}  // namespace rmesim::stimulus
