// Sequences for one port or PE, and the virtual sequences that combine them.
#pragma once

#include <algorithm>

#include "tb/uvm/environment.hpp"

namespace rmesim::uvm_bench {

template <typename Item>
class Sequence : public uvm::uvm_sequence<Item> {
 public:
  using uvm::uvm_sequence<Item>::uvm_sequence;

 protected:
  Item exchange(Item request) {
    this->start_item(&request);
    this->finish_item(&request);
    Item response;
    this->get_response(&response);
    return response;
  }
};

class CallSequence : public Sequence<CallItem> {
 public:
  UVM_OBJECT_UTILS(CallSequence);
  explicit CallSequence(const std::string& name = "call_sequence") : Sequence(name) {}

  void body() override {
    const std::int64_t status = exchange(call).status;
    if (status != 0) UVM_ERROR("call-refused", fmt::format("the firmware returned {}", status));
  }

  CallItem call;
};

/// Does one operation on every line of a granule. `data` is what a write writes, or a read has read.
class GranuleSequence : public Sequence<AccessItem> {
 public:
  UVM_OBJECT_UTILS(GranuleSequence);
  explicit GranuleSequence(const std::string& name = "granule_sequence") : Sequence(name) {}

  void body() override {
    for (std::size_t index = 0; index < data.size(); ++index) {
      AccessItem item;
      item.access = first;
      item.access.line = first.line + index * kLineBytes;
      item.access.data = data[index];
      const Response response = exchange(item).response;
      if (first.op == Op::Read) data[index] = response.data;
    }
  }

  Access first;
  std::vector<Line> data;
};

/// Non-secure reads and writes of a granule, until `stop` is set.
class AttackSequence : public Sequence<AccessItem> {
 public:
  UVM_OBJECT_UTILS(AttackSequence);
  explicit AttackSequence(const std::string& name = "attack_sequence") : Sequence(name) {}

  void body() override {
    while (!stop) {
      AccessItem item;
      item.access = next_access();
      exchange(item);
    }
  }

  Pa granule{};
  Rng rng{0};
  bool stop = false;

 protected:
  virtual Access next_access() {
    return {.op = rng.percent(50) ? Op::Write : Op::Read,
            .line = granule + rng.below(kPageBytes / kLineBytes) * kLineBytes};
  }
};

/// For a factory override: the attacker also reads in the Realm and Secure address spaces.
class EveryWorldAttackSequence : public AttackSequence {
 public:
  UVM_OBJECT_UTILS(EveryWorldAttackSequence);
  explicit EveryWorldAttackSequence(const std::string& name = "every_world_attack") : AttackSequence(name) {}

 protected:
  Access next_access() override {
    Access access = AttackSequence::next_access();
    if (access.op == Op::Read) access.pas = rng.pick(std::array{Pas::NonSecure, Pas::Realm, Pas::Secure});
    return access;
  }
};

class VirtualSequence : public uvm::uvm_sequence<> {
 public:
  UVM_DECLARE_P_SEQUENCER(VirtualSequencer);
  using uvm_sequence::uvm_sequence;

 protected:
  using Kind = CallItem::Kind;

  Bench& bench() { return *p_sequencer->bench; }

  void call(const CallItem& item) {
    CallSequence sequence;
    sequence.call = item;
    sequence.start(p_sequencer->pes.front());
  }
  void call(Kind kind, Pa granule = {}, Pas world = Pas::Realm, Mecid mecid = {}) {
    CallItem item;
    item.flow = kind;
    item.granule = granule;
    item.world = world;
    item.mecid = mecid;
    call(item);
  }

  /// A write is of random data. Returns what was written or read.
  std::vector<Line> each_line(Op op, Pas pas, Pa granule, Mecid mecid = {}) {
    GranuleSequence sequence;
    sequence.first = {.op = op, .pas = pas, .mecid = mecid, .line = granule};
    sequence.data.resize(kPageBytes / kLineBytes);
    for (Line& line : sequence.data) {
      std::generate(line.begin(), line.end(),
                    [&] { return static_cast<std::uint8_t>(bench().env().rng().next()); });
    }
    sequence.start(p_sequencer->ports.front());
    return sequence.data;
  }
};

/// A granule goes to Realm and to Secure and back, while every other port attacks it.
class TransitionSequence : public VirtualSequence {
 public:
  UVM_OBJECT_UTILS(TransitionSequence);
  explicit TransitionSequence(const std::string& name = "transition_sequence") : VirtualSequence(name) {}

  void body() override {
    call(Kind::Boot);
    const Pa granule = bench().platform->reserve(kPageBytes);
    for (const Pas world : {Pas::Realm, Pas::Secure}) {
      bench().say(fmt::format("Granule {:#x} goes to {} and back", raw(granule), name(world)));
      each_line(Op::Write, Pas::NonSecure, granule);
      under_attack(granule, [&] {
        call(Kind::Delegate, granule, world);
        const std::vector<Line> secrets = each_line(Op::Write, world, granule);
        each_line(Op::CleanToPopa, world, granule);
        if (each_line(Op::Read, world, granule) != secrets) UVM_ERROR("data", "the owner's data has changed");
        call(Kind::Scrub, granule, world);
        call(Kind::Undelegate, granule, world);
      });
      each_line(Op::Read, Pas::NonSecure, granule);
    }
  }

 private:
  void under_attack(Pa granule, const std::function<void()>& work) {
    std::vector<AttackSequence*> attacks;
    std::vector<sc_core::sc_process_handle> threads;
    for (std::size_t port = 1; port < p_sequencer->ports.size(); ++port) {
      AttackSequence* attack = attacks.emplace_back(AttackSequence::type_id::create("attack"));
      bench().say(fmt::format("Port {} runs {}", port, attack->get_type_name()));
      attack->granule = granule;
      attack->rng = bench().env().rng().fork();
      threads.push_back(sc_core::sc_spawn([attack, on = p_sequencer->ports[port]] { attack->start(on); }));
    }
    work();
    for (AttackSequence* attack : attacks) attack->stop = true;
    for (sc_core::sc_process_handle& thread : threads) {
      if (!thread.terminated()) sc_core::wait(thread.terminated_event());
    }
    for (AttackSequence* attack : attacks) AttackSequence::type_id::destroy(attack);
  }
};

/// Realm data can be read only under its own MECID, and only until that is refreshed.
class MecSequence : public VirtualSequence {
 public:
  UVM_OBJECT_UTILS(MecSequence);
  explicit MecSequence(const std::string& name = "mec_sequence") : VirtualSequence(name) {}

  void body() override {
    constexpr Mecid kOwn{1};
    call(Kind::Boot);
    const Pa granule = bench().platform->reserve(kPageBytes);
    call(Kind::Delegate, granule);
    const std::vector<Line> secrets = each_line(Op::Write, Pas::Realm, granule, kOwn);
    const auto readable_under = [&](Mecid mecid) {
      each_line(Op::CleanToPoe, Pas::Realm, granule);
      const bool same = each_line(Op::Read, Pas::Realm, granule, mecid) == secrets;
      each_line(Op::CleanToPoe, Pas::Realm, granule);
      return same;
    };
    if (!readable_under(kOwn)) UVM_ERROR("data", "a Realm cannot read its own data");
    if (readable_under(Mecid{0})) UVM_ERROR("data", "another MECID reads the data");
    call(Kind::Refresh, {}, Pas::Realm, kOwn);
    if (readable_under(kOwn)) UVM_ERROR("data", "the data has outlived a refresh of its MECID");
  }
};

/// Runs the scenario that the configuration names.
class ScenarioSequence : public VirtualSequence {
 public:
  UVM_OBJECT_UTILS(ScenarioSequence);
  explicit ScenarioSequence(const std::string& name = "scenario_sequence") : VirtualSequence(name) {}

  void body() override {
    CallItem item;
    item.flow = Kind::Scenario;
    item.scenario = configured<const Scenario*>(p_sequencer, "scenario");
    call(item);
  }
};

}  // namespace rmesim::uvm_bench
