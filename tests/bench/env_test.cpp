// Tasks, and the controls that Env gives a scenario.
#include "tb/env/env.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "tb/arch/registers.hpp"
#include "tb/env/configurations.hpp"
#include "tb/env/pin_recording.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim {
namespace {

constexpr Pa kLine{0x8000'0040};
constexpr Pas kNs = Pas::NonSecure;
const std::vector<std::uint8_t> kOnes(kLineBytes, 1);

std::string run(const EnvOptions& options, const std::function<void(Env&)>& body) {
  Env env(options);
  const auto finding = env.run([&] { body(env); });
  return finding ? finding->rule + ": " + finding->seen : "";
}

std::string on_model(const std::function<void(Env&)>& body) { return run({.dut = Dut::Model}, body); }

TEST(Tasks, RunInTheOrderOfTime) {
  std::string order;
  EXPECT_EQ(on_model([&](Env& env) {
              const Cycle start = env.now();
              Signal signal;
              in_parallel({[&] { signal.wait(), order += 'c'; },
                           [&] { wait_cycles(7), order += 'b', signal.notify(); },
                           [&] { wait_cycles(3), order += 'a'; }});
              EXPECT_EQ(env.now() - start, 7U);
            }),
            "");
  EXPECT_EQ(order, "abc");
}

TEST(Tasks, OfOneCycleKeepTheirOrderWhicheverBlockedLast) {
  std::string order;
  const auto sleeper = [&](char name, Cycle first, Cycle second) {
    return [&order, name, first, second] {
      wait_cycles(first);
      wait_cycles(second);
      order += name;
    };
  };
  EXPECT_EQ(on_model([&](Env&) {
              in_parallel({sleeper('c', 3, 2), sleeper('a', 1, 4), sleeper('b', 2, 3)});
            }),
            "");
  EXPECT_EQ(order, "abc");
}

TEST(Tasks, AHandleCancelsItsTaskAndUnwindsIt) {
  on_model([](Env&) {
    const auto token = std::make_shared<int>();
    {
      const Task task = spawn([&] {
        const std::vector held{token};
        wait_cycles(10);
        ADD_FAILURE() << "went on after its cancellation";
      });
      wait_cycles(1);
      EXPECT_EQ(token.use_count(), 2);
    }
    EXPECT_EQ(token.use_count(), 1);
    wait_cycles(20);
  });
}

TEST(Tasks, AnExceptionReachesTheCallerOfRun) {
  EXPECT_THROW(on_model([](Env&) {
                 in_parallel({[] { wait_cycles(99); }, [] { throw InputError("bad"); }});
               }),
               InputError);
  EXPECT_EQ(on_model([](Env&) {}), "");
}

TEST(Tasks, ARunThatCannotEndIsAFinding) {
  for (const Dut dut : {Dut::Model, Dut::Rtl}) {
    EXPECT_EQ(run({.dut = dut}, [](Env&) { Signal().wait(); }),
              "did-not-finish: every task waiting for another");
    EXPECT_EQ(run({.dut = dut, .cycle_limit = 50},
                  [](Env&) {
                    for (;;) wait_cycles(1);
                  }),
              "did-not-finish: the cycle limit");
  }
}

TEST(Env, TheFirstFindingWinsAndStopsTheTask) {
  EXPECT_EQ(on_model([](Env& env) {
              env.fail({.rule = "first", .seen = "this"});
              env.expect(false, "nothing");
              ADD_FAILURE() << "went on after a finding";
            }),
            "first: this");
}

TEST(Env, UnalignedRangesAndNarrowBurstsAgreeOnBothDuts) {
  for (const Dut dut : {Dut::Model, Dut::Rtl}) {
    const auto body = [](Env& env) {
      std::vector<std::uint8_t> bytes(200);
      std::iota(bytes.begin(), bytes.end(), 1);
      EXPECT_TRUE(env.write(0, kNs, Mecid{}, kLine + 3, bytes).ok());
      EXPECT_EQ(env.read(1, kNs, Mecid{}, kLine + 3, bytes.size()).data, bytes);
      const Burst wrap{.address = kLine + 6, .kind = BurstKind::Wrap, .beats = 4, .beat_bytes = 2};
      EXPECT_EQ(env.burst(0, wrap).data, (std::vector<std::uint8_t>{4, 5, 0, 0, 0, 1, 2, 3}));
      EXPECT_EQ(env.burst(0, {.kind = BurstKind::Reserved}).syndrome.cause, Cause::Unsupported);
    };
    EXPECT_EQ(run({.dut = dut, .stalls = {30, 30, 30, 30, 30}, .judge_model = true}, body), "");
  }
}

TEST(Env, AHeldReadKeepsItsEarlySampleAndIsOvertaken) {
  EXPECT_EQ(run({},
                [](Env& env) {
                  env.memory().poke(kLine, {7});
                  env.memory_port().hold(Hold::ReadData, kLine);
                  Task read = spawn([&] { EXPECT_EQ(env.read(0, kNs, Mecid{}, kLine, 1).data[0], 7); });
                  while (env.memory_port().held(Hold::ReadData, kLine) == 0) wait_cycles(1);
                  env.memory().poke(kLine, {8});
                  env.read(0, kNs, Mecid{}, kLine + kLineBytes, 1);
                  wait_cycles(200);
                  EXPECT_FALSE(read.done());
                  env.memory_port().release(Hold::ReadData, kLine);
                  read.join();
                }),
            "");
}

TEST(Env, EachHoldStopsAWriteBackAtItsOwnPlace) {
  for (const Hold hold : {Hold::WriteData, Hold::WriteCommit, Hold::WriteResponse}) {
    const auto body = [hold](Env& env) {
      env.write(0, kNs, Mecid{}, kLine, kOnes);
      env.memory_port().hold(hold, kLine);
      Task clean = spawn([&] { env.clean(0, Op::CleanToPopa, kNs, kLine, 1); });
      wait_cycles(300);
      EXPECT_FALSE(clean.done());
      EXPECT_EQ(env.memory_port().held(hold, kLine), 1U);
      EXPECT_EQ(env.memory().peek(kLine)[0], hold == Hold::WriteResponse ? 1 : 0);
      env.memory_port().release(hold, kLine);
      clean.join();
      EXPECT_EQ(env.memory().peek(kLine)[0], 1);
    };
    EXPECT_EQ(run({}, body), "");
  }
}

TEST(Env, TheWatchdogNamesTheRequestThatHangs) {
  const std::string finding = run({.watchdog = 500}, [](Env& env) {
    env.withhold_write_data(1, true);
    env.write(1, kNs, Mecid{}, kLine, kOnes);
  });
  EXPECT_TRUE(finding.starts_with("hang: none to the write on port 1")) << finding;
}

TEST(Env, ACleanGoesOutInEveryCycle) {
  run({}, [](Env& env) {
    const auto cycles_for = [&](std::uint64_t lines) {
      const Cycle start = env.now();
      env.clean(0, Op::CleanToPopa, kNs, kLine, lines * kLineBytes);
      return env.now() - start;
    };
    EXPECT_EQ(cycles_for(65) - cycles_for(1), 64U);
  });
}

TEST(Env, ARequestInTheLastCycleOfARegisterWriteMaySeeTheOldValue) {
  std::vector<Cause> causes;
  const auto body = [&](Env& env) {
    for (Cycle delay = 0; delay < 3; ++delay) {
      env.write_register(reg::kDeviceOpen, 0);
      in_parallel({[&] { env.write_register(reg::kDeviceOpen, 1); },
                   [&] { wait_cycles(delay), causes.push_back(env.access(2, {}).syndrome.cause); }});
    }
  };
  EXPECT_EQ(run({}, body), "");
  EXPECT_EQ(causes, (std::vector{Cause::PortClosed, Cause::PortClosed, Cause::None}));
}

TEST(Env, AResetForgetsDirtyLinesAndOpenRequests) {
  for (const Dut dut : {Dut::Model, Dut::Rtl}) {
    const auto body = [](Env& env) {
      env.write(0, kNs, Mecid{}, kLine, kOnes);
      env.subsystem().issue(0, {}, [](const Response&) { ADD_FAILURE() << "answered across a reset"; });
      env.reset();
      EXPECT_EQ(env.read(0, kNs, Mecid{}, kLine, 1).data[0], 0);
    };
    EXPECT_EQ(run({.dut = dut, .random_init = true}, body), "");
  }
}

// The run skips its idle cycles, and the replay does not.
TEST(Env, ARecordingReplaysOnTheBareModel) {
  PinRecording recording;
  const auto body = [](Env& env) {
    for (unsigned round = 0; round < 3; ++round) {
      env.read(0, kNs, Mecid{}, kLine + round * kPageBytes, 1024);
      wait_cycles(300);
    }
  };
  EXPECT_EQ(run({.memory = MemoryTiming::fixed(200), .recording = &recording}, body), "");
  EXPECT_GT(recording.cycles(), 1500U);
  Replay replay(recording);
  EXPECT_EQ(run({}, [&](Env&) { replay.run_to(700); }), "");
  EXPECT_THROW(replay.run_to(699), std::runtime_error);
  EXPECT_THROW(replay.run_to(recording.cycles() + 1), std::runtime_error);
  EXPECT_NO_THROW(replay.run_to(recording.cycles()));
}

// On a 512-bit bus, beats that are each partial can add up to a whole line, which needs no fill.
TEST(Bursts, TheBeatsOfAFixedWriteMakeOneAccess) {
  Burst burst{.op = Op::Write, .kind = BurstKind::Fixed, .beats = 2, .beat_bytes = 64};
  burst.data.assign(64, 1);
  burst.data.resize(128, 2);
  burst.strobes.assign(128, 1);
  burst.strobes[0] = burst.strobes[127] = 0;
  const Segment write = segment_at(burst, 0);
  EXPECT_EQ(write.end_beat, 2U);
  EXPECT_EQ(write.access.mask, kWholeLine);
  EXPECT_EQ(write.access.data[62], 2);
  EXPECT_EQ(write.access.data[63], 1);

  burst.op = Op::Read;
  EXPECT_EQ(segment_at(burst, 0).end_beat, 1U);
}

TEST(Hardware, AFailedAssertionIsReturnedByName) {
  const std::unique_ptr<Hardware> hardware(load_configuration("default").make(0));
  Pins pins;
  for (unsigned cycle = 0; cycle < 3; ++cycle) ASSERT_EQ(hardware->cycle(pins), nullptr);
  pins.reset = false;
  // Memory answers a write that was never made.
  pins.memory.b.valid = true;
  const char* assertion = nullptr;
  for (unsigned cycle = 0; cycle < 50 && assertion == nullptr; ++cycle) assertion = hardware->cycle(pins);
  ASSERT_NE(assertion, nullptr);
  EXPECT_NE(std::string(assertion).find("Assertion failed in rme_top_flat."), std::string::npos) << assertion;
}

TEST(Env, TheModelNeedsNoLibraryForANamedConfiguration) {
  const Env env({.dut = Dut::Model, .config = "mecid16"});
  EXPECT_EQ(env.config().mecid_bits, 16U);
  EXPECT_EQ(env.config().ports(), 5U);
}

}  // namespace
}  // namespace rmesim
