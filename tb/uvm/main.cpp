// rmesim-uvm TEST|SCENARIO [+seed=N] [+dut=rtl|model] [+config=NAME] [+drop=STEP] [+elf=FILE]
// The exit codes are those of rmesim.
#include <charconv>

#include "tb/uvm/sequences.hpp"

namespace rmesim::uvm_bench {
namespace {

Outcome outcome = Outcome::HardwareFault;

/// Builds the environment and runs one virtual sequence on it.
template <typename MainSequence>
class Test : public uvm::uvm_test {
 public:
  using uvm_test::uvm_test;

  void build_phase(uvm::uvm_phase& /*phase*/) override {
    environment_ = Environment::type_id::create("env", this);
  }

  void run_phase(uvm::uvm_phase& /*phase*/) override {
    MainSequence::type_id::create("main")->start(environment_->sequencer);
    environment_->sequencer->bench->finish();
  }

  void final_phase(uvm::uvm_phase& /*phase*/) override {
    outcome = environment_->scoreboard->outcome();
    const int errors = uvm::uvm_report_server::get_server()->get_severity_count(uvm::UVM_ERROR);
    if (outcome == Outcome::Passed && errors != 0) outcome = Outcome::HardwareFault;
  }

 private:
  Environment* environment_ = nullptr;
};

}  // namespace

class TransitionTest : public Test<TransitionSequence> {
 public:
  UVM_COMPONENT_UTILS(TransitionTest);
  explicit TransitionTest(uvm::uvm_component_name name) : Test(name) {}
};

class EveryWorldTest : public TransitionTest {
 public:
  UVM_COMPONENT_UTILS(EveryWorldTest);
  explicit EveryWorldTest(uvm::uvm_component_name name) : TransitionTest(name) {}

  void build_phase(uvm::uvm_phase& phase) override {
    set_type_override_by_type(AttackSequence::get_type(), EveryWorldAttackSequence::get_type());
    TransitionTest::build_phase(phase);
  }
};

class MecTest : public Test<MecSequence> {
 public:
  UVM_COMPONENT_UTILS(MecTest);
  explicit MecTest(uvm::uvm_component_name name) : Test(name) {}
};

class ScenarioTest : public Test<ScenarioSequence> {
 public:
  UVM_COMPONENT_UTILS(ScenarioTest);
  explicit ScenarioTest(uvm::uvm_component_name name) : Test(name) {}
};

namespace {

void apply_plusarg(RunOptions& options, const std::string& word) {
  const std::size_t equals = std::min(word.find('='), word.size() - 1);
  const std::string key = word.substr(0, equals + 1);
  const std::string value = word.substr(equals + 1);
  if (key == "+seed=") {
    const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), options.seed);
    if (error != std::errc{} || *end != '\0') throw InputError(word + ": the seed is not a number");
  } else if (key == "+dut=") {
    options.dut = value;
  } else if (key == "+config=") {
    options.config = value;
  } else if (key == "+drop=") {
    options.drop.push_back(value);
  } else if (key == "+elf=") {
    options.elf = value;
  } else {
    throw InputError(word + ": expected +seed=, +dut=, +config=, +drop= or +elf=");
  }
}

Outcome run(const std::vector<std::string>& words) {
  const std::string name = words.empty() ? "" : words.front();
  const auto scenario = std::find_if(scenarios().begin(), scenarios().end(),
                                     [&](const Scenario& each) { return each.name == name; });
  const bool is_scenario = scenario != scenarios().end();
  if (!is_scenario && name != "TransitionTest" && name != "EveryWorldTest" && name != "MecTest") {
    throw InputError("name TransitionTest, EveryWorldTest, MecTest or a scenario of `rmesim list`");
  }
  RunOptions options;
  options.scenario = name;
  options.config = is_scenario ? scenario->config : "default";
  std::for_each(words.begin() + 1, words.end(),
                [&](const std::string& word) { apply_plusarg(options, word); });

  // UVM's components live until the program ends, and so must what they point to.
  static auto* const bench = new Bench(options);
  uvm::uvm_config_db<Bench*>::set(nullptr, "*", "bench", bench);
  if (is_scenario) uvm::uvm_config_db<const Scenario*>::set(nullptr, "*", "scenario", &*scenario);
  uvm::run_test(is_scenario ? "ScenarioTest" : name);

  if (const auto unused = bench->env().pes().unused_drops(); outcome == Outcome::Passed && !unused.empty()) {
    throw InputError("+drop=" + unused.front() + ": the test has no such step to leave out");
  }
  return outcome;
}

}  // namespace
}  // namespace rmesim::uvm_bench

int sc_main(int argc, char** argv) {
  try {
    return static_cast<int>(rmesim::uvm_bench::run({argv + 1, argv + argc}));
  } catch (const rmesim::InputError& error) {
    fmt::print(stderr, "rmesim-uvm: {}\n", error.what());
    return static_cast<int>(rmesim::Outcome::BadInput);
  }
}
