#include <algorithm>
#include <bit>
#include <utility>

#include "firmware/hal/encodings.hpp"
#include "firmware/hal/memory_map.hpp"
#include "sim/explore/story.hpp"
#include "sim/litmus/grammar.hpp"
#include "tb/arch/registers.hpp"

namespace rmesim::explore {
namespace {

namespace map = rmefw::map;
using litmus::Action;
using litmus::Step;
using litmus::Thread;

/// Makes one step of a loop's operations on neighbouring addresses.
bool extend(Step& last, const Step& next) {
  const bool store = next.action == Action::Store || next.action == Action::StoreVirtual;
  const bool sweeps = next.action == Action::Clean || next.action == Action::SetDescriptor ||
                      (store && next.bytes % 8 == 0 && last.bytes % 8 == 0);
  const std::uint64_t most = next.action == Action::SetDescriptor ? 512 * map::kMiB : litmus::kMaxSweepBytes;
  Step moved = next;
  moved.address = last.address;
  moved.bytes = last.bytes;
  moved.comment = last.comment;
  if (!sweeps || moved != last || !next.label.empty() || !next.expected.empty() ||
      last.bytes + next.bytes > most)
    return false;
  if (next.address + next.bytes == last.address) {
    last.address = next.address;
  } else if (last.address + last.bytes != next.address) {
    return false;
  }
  last.bytes += next.bytes;
  return true;
}

class Writer {
 public:
  explicit Writer(const Machine& machine)
      : machine_(machine),
        problem_(machine.problem()),
        trace_(problem_.trace),
        written_(trace_.operations.size()) {
    for (const Event& event : problem_.events) {
      for (const std::size_t index : event.operations) written_[index] = true;
    }
  }

  litmus::Program write(const std::vector<Scene>& scenes) && {
    prepare();
    for (const Scene& scene : scenes) {
      if (scene.move.kind == Move::Kind::Event) {
        event(problem_.events[scene.move.index], scene);
      } else {
        comment_ = scene.sentence;
        unasked(scene);
      }
    }
    litmus::Program program = trace_.program;
    program.config =
        machine_.hardware().system_cache && !trace_.config.system_cache ? "system" : trace_.config.name;
    if (program.config == "default") program.config.clear();
    // Only a run that gets to its end has all the results that these name.
    const auto is_event = [](const Scene& scene) { return scene.move.kind == Move::Kind::Event; };
    const bool whole = static_cast<std::size_t>(std::count_if(scenes.begin(), scenes.end(), is_event)) ==
                       problem_.events.size();
    if (problem_.question != Question::Results || !whole) program.forbidden.clear();
    program.phases = {{litmus::Phase::Kind::Setup, {std::move(setup_)}},
                      {litmus::Phase::Kind::Ordered, {std::move(story_)}}};
    return program;
  }

 private:
  void add(Step step) {
    Thread& thread = setting_up_ ? setup_ : story_;
    step.line = 0;
    if (comment_.empty() && !thread.empty() && extend(thread.back(), step)) return;
    step.comment = std::exchange(comment_, "");
    thread.push_back(std::move(step));
  }

  /// What differs from the platform's own boot.
  void prepare() {
    if (!machine_.hardware().freedoms.has(Freedom::EarlyReads)) {
      comment_ = "No early reads.";
      const auto policy = static_cast<std::uint64_t>(trace_.config.mismatch_policy);
      add({.action = Action::WriteRegister,
           .value = policy << reg::kControlMismatchShift,
           .code = reg::kControl});
    }
    if (!trace_.own_table) return;
    comment_ = "The table as the binary built it.";
    for (Pa pa{map::kNonSecureBulk.base}; raw(pa) < map::kNonSecurePool.end();
         pa = pa + litmus::kDescriptorSpan) {
      add({.action = Action::SetDescriptor,
           .address = pa,
           .bytes = litmus::kDescriptorSpan,
           .value = trace_.descriptors[descriptor_index(pa)]});
    }
    add({.action = Action::Tlbi, .code = static_cast<std::uint16_t>(rmefw::hal::tlbi::kPaallos)});
  }

  void set_up_to(std::size_t end) {
    for (; next_origin_ < end && next_origin_ < trace_.setup_steps; ++next_origin_) {
      Step step = trace_.origins[next_origin_];
      if (problem_.question == Question::Guarantees) forget_results(step);
      add(std::move(step));
    }
  }

  static void forget_results(Step& step) {
    if (step.action != Action::Signal && step.action != Action::Wait) step.label.clear();
    step.expected.clear();
  }

  /// Every step of the witness is complete before the next, so it needs no barrier or signal.
  void operation(std::size_t index, bool as_issued) {
    const Operation& each = trace_.operations[index];
    Step step = each.step;
    constexpr std::array kNeedless{Action::Dsb,    Action::Dmb,  Action::Isb,
                                   Action::Signal, Action::Wait, Action::ReadRegister};
    if (std::find(kNeedless.begin(), kNeedless.end(), step.action) != kNeedless.end()) return;
    if (step.action == Action::Enter) {
      const std::pair level{step.code, step.pas};
      if (std::exchange(levels_[step.agent.index], level) == level) return;
    }
    // Any TLBI would wait for what is held, though this one is for another granule.
    if (held_ != 0 && gpt_tlbi(step)) return;
    if (problem_.question == Question::Guarantees) forget_results(step);
    if (as_issued && each.virtual_address && !step.tags) {
      step = {.action = step.action == Action::Load ? Action::LoadVirtual : Action::StoreVirtual,
              .agent = step.agent,
              .address = Pa{*each.virtual_address},
              .bytes = step.bytes,
              .value = step.value};
    }
    add(std::move(step));
  }

  void event(const Event& event, const Scene& scene) {
    const std::size_t first = event.operations.front();
    const Operation& leading = trace_.operations[first];
    set_up_to(leading.origin + 1);
    if (leading.setup) return;
    setting_up_ = false;
    // What no tracked line can see keeps its place in its agent's order.
    for (std::size_t index = 0; index < first; ++index) {
      const Operation& earlier = trace_.operations[index];
      if (written_[index] || earlier.setup ||
          (earlier.stage == leading.stage && earlier.step.agent != leading.step.agent))
        continue;
      written_[index] = true;
      operation(index, false);
    }
    comment_ = scene.sentence;
    std::vector<std::size_t> indices = event.operations;
    std::sort(indices.begin(), indices.end());
    for (const std::size_t index : indices) operation(index, event.effect.virtual_page.has_value());
  }

  void unasked(const Scene& scene) {
    using Kind = Move::Kind;
    const Move& move = scene.move;
    const TrackedLine& line = problem_.lines[move.line];
    const auto first_byte = static_cast<unsigned>(std::countr_zero(line.cells.front()));
    Step step{.agent = problem_.ports[problem_.adversary],
              .pas = move.pas,
              .address = line.pa + (line.tags ? 0 : first_byte / 8 * 8),
              .bytes = 8,
              .mecid = scene.consequence.mecid};
    switch (move.kind) {
      case Kind::Read:
        break;
      case Kind::ReadNeighbour:
        step.address = problem_.table.sources[move.index].sample;
        break;
      case Kind::Write:
      case Kind::BeginWrite:
        step.action = move.kind == Kind::Write ? Action::Store : Action::HoldStore;
        step.address = line.pa;
        step.bytes = kLineBytes;
        step.tags = line.tags;
        break;
      case Kind::BeginEarlyRead:
        step.action = Action::HoldLoad;
        break;
      case Kind::EndWrite:
      case Kind::EndEarlyRead:
        step = {.action = Action::Release, .agent = step.agent, .pas = move.pas, .address = line.pa};
        break;
      case Kind::Speculate: {
        const Route& route = machine_.progress().routes()[move.index];
        const TlbTag& tag = route.translation.tag;
        const El el = tag.regime == Regime::El10 ? El::El1 : tag.regime == Regime::El3 ? El::El3 : El::El2;
        step = {.action = Action::Speculate,
                .agent = {false, route.pe},
                .address = Pa{route.translation.address() + (raw(step.address) - raw(route.translation.pa))},
                .code = tag.stage2 ? litmus::kThroughStage2 : static_cast<std::uint16_t>(el)};
        break;
      }
      default:
        step = {.action = Action::Evict, .address = line.pa};
    }
    if (step.action == Action::HoldLoad || step.action == Action::HoldStore) ++held_;
    if (step.action == Action::Release) --held_;
    add(std::move(step));
  }

  const Machine& machine_;
  const Problem& problem_;
  const Trace& trace_;
  /// By operation: written already, or to be written with its event.
  std::vector<bool> written_;
  Thread setup_;
  Thread story_;
  bool setting_up_ = true;
  std::size_t next_origin_ = 0;
  std::string comment_;
  unsigned held_ = 0;
  /// By PE, where the witness last took it.
  std::map<unsigned, std::optional<std::pair<std::uint16_t, Pas>>> levels_;
};

}  // namespace

litmus::Program witness(const Machine& machine, const std::vector<Scene>& scenes) {
  return Writer(machine).write(scenes);
}

}  // namespace rmesim::explore
