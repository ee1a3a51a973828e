#include "sim/explore/translations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "firmware/hal/encodings.hpp"
#include "tb/agents/pe/system_registers.hpp"

namespace rmesim::explore {
namespace {

namespace field = rmefw::hal::field;
using litmus::Action;
using rmefw::hal::SysReg;

constexpr std::uint64_t kOutputAddress = 0xFFFF'FFFF'F000;

bool is_word_store(const litmus::Step& step) {
  return step.action == Action::Store && step.pas == Pas::Realm && !step.tags;
}

}  // namespace

std::set<std::size_t> writes_that_map(const Trace& trace, Pa granule) {
  // The words that ever point at the granule, then those that point at their pages, and so on.
  std::set<std::uint64_t> words;
  std::set<std::uint64_t> pages{raw(granule)};
  for (std::size_t known = 1; known != words.size() + 2;) {
    known = words.size() + 2;
    for (const Operation& operation : trace.operations) {
      const litmus::Step& step = operation.step;
      if (!is_word_store(step) || step.bytes % 8 != 0 || step.value % 2 == 0) continue;
      const std::uint64_t output = step.value & kOutputAddress;
      const auto covers = [&](unsigned level) {
        return output == raw(align_down(granule, 1ULL << span_bits(level)));
      };
      const bool block = step.value % 4 == 1;
      if (block ? !covers(1) && !covers(2) : !pages.contains(output)) continue;
      pages.insert(raw(align_down(step.address, kPageBytes)));
      for (std::uint64_t word = raw(step.address); word < raw(step.address) + step.bytes; word += 8) {
        words.insert(word);
      }
    }
  }

  std::set<std::size_t> found;
  std::map<std::uint64_t, std::uint64_t> values;
  for (std::size_t index = 0; index < trace.operations.size(); ++index) {
    const litmus::Step& step = trace.operations[index].step;
    // A table's own contents say nothing of the way to it.
    if (!is_word_store(step) || align_down(step.address, kPageBytes) == granule) continue;
    const auto end = words.lower_bound(raw(step.address) + step.bytes);
    for (auto word = words.lower_bound(raw(align_down(step.address, 8))); word != end; ++word) {
      if (std::exchange(values[*word], step.value) != step.value || step.bytes < 8) found.insert(index);
    }
  }
  return found;
}

bool shapes_translation(std::uint16_t encoding) {
  Controls controls;
  copy_to(controls, SysReg{encoding}, 1);
  const auto& of_mec = mec_registers();
  return controls != Controls{} || std::find(of_mec.begin(), of_mec.end(), SysReg{encoding}) != of_mec.end();
}

std::string describe(const Route& route) {
  const TlbTag& tag = route.translation.tag;
  const std::string space = tag.regime == Regime::El10  ? fmt::format("VMID {}", tag.vmid)
                            : tag.regime == Regime::El3 ? "EL3"
                                                        : "EL2";
  if (!tag.leaf) return fmt::format("pe{}'s pointer to a table of {}", route.pe, space);
  return fmt::format("pe{}'s {} of address {:#x} in {}", route.pe,
                     tag.stage2 ? "stage 2 translation" : "translation", route.translation.address(), space);
}

void Contexts::apply(const Operation& operation) {
  const litmus::Step& step = operation.step;
  switch (step.action) {
    case Action::Store:
      return tables_.store(0, litmus::access_of(step), false);
    case Action::Freed:
      free_.insert(step.address);
      realms_.erase(step.address);
      return;
    case Action::Assigned:
      free_.erase(step.address);
      return;
    default:
      break;
  }
  PeContext& context = pes_.at(step.agent.index);
  if (step.action == Action::Msr) {
    copy_to(context.controls, SysReg{step.code}, step.value);
    context.mec.access({true, El::El3, Pas::Root, step.code, step.value});
  } else {
    context.el = static_cast<El>(step.code);
    context.state = step.pas;
    if (context.el != El::El3) {
      context.controls.scr &= ~(field::kScrNs | field::kScrNse);
      context.controls.scr |= (raw(step.pas) & 1U) | (step.pas == Pas::Realm ? field::kScrNse : 0);
    }
  }
  const RegimeView realm = regime_at(context.controls, El::El1, Pas::Realm);
  const Pa root{realm.stage2.root.base};
  if (realm.stage2_on && realm.stage2.enabled && !free_.contains(root)) realms_[root] = realm;
}

std::vector<El> Contexts::levels(PortId index) const {
  std::vector<El> in_context;
  for (const El el : {El::El1, El::El2, El::El3}) {
    if (el >= pe(index).el) in_context.push_back(el);
  }
  return in_context;
}

std::vector<Route> Contexts::fetchable() const {
  std::vector<Route> routes;
  for (PortId index = 0; index < pes_.size(); ++index) {
    for (const El el : levels(index)) {
      const RegimeView view = regime(index, el);
      std::vector<Translation> found;
      if (view.stage2_on) {
        tables_.enumerate(view, view.stage2, false, found);
      } else if (view.stage1_on) {
        for (const bool upper : {false, true})
          tables_.enumerate(view, view.stage1.at(upper ? 1 : 0), upper, found);
      }
      for (const Translation& each : found) {
        if (reaches(each) && !pe(index).mec.choose(each.query(view)).amec_fault)
          routes.push_back({index, each});
      }
    }
  }
  return routes;
}

std::optional<El> Contexts::user(const Route& route) const {
  for (const El el : levels(route.pe)) {
    const RegimeView view = regime(route.pe, el);
    if (view.translates() && route.translation.tag.serves(view)) return el;
  }
  return std::nullopt;
}

Mecid Contexts::mecid(const Route& route, El el) const {
  return pe(route.pe).mec.choose(route.translation.query(regime(route.pe, el))).mecid;
}

bool Contexts::in_a_realm() const {
  std::vector<Translation> found;
  for (const auto& [root, view] : realms_) tables_.enumerate(view, view.stage2, false, found);
  return std::any_of(found.begin(), found.end(), [&](const Translation& each) { return reaches(each); });
}

}  // namespace rmesim::explore
