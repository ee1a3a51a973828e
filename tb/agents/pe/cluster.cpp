#include <algorithm>

#include "tb/agents/pe/shared.hpp"

namespace rmesim {
namespace {

/// By Pe::Part.
constexpr std::array<std::string_view, 4> kSuffixes{"", ".dsb", ".isb", ".tlbi"};

}  // namespace

StepRecord& PeShared::step(std::string_view name) {
  auto found = steps.find(name);
  if (found == steps.end()) {
    found = steps.emplace(name, StepRecord{}).first;
    found->second.name = found->first;
  }
  return found->second;
}

PeCluster::PeCluster(Subsystem& subsystem, Rng rng, FindingSink sink)
    : shared_(std::make_unique<PeShared>(subsystem, std::move(sink))) {
  for (PortId port = 0; port < subsystem.config().pe_ports; ++port) {
    shared_->pes.push_back(std::make_unique<Pe>(*shared_, port, rng.fork()));
  }
}

PeCluster::~PeCluster() = default;

Pe& PeCluster::pe(PortId index) {
  if (index >= size()) {
    throw InputError("pe" + std::to_string(index) + " is needed, and configuration " +
                     shared_->subsystem.config().name + " has " + std::to_string(size()) + " PE port(s)");
  }
  return *shared_->pes[index];
}

unsigned PeCluster::size() const { return static_cast<unsigned>(shared_->pes.size()); }

void PeCluster::reset() {
  shared_->last_in_firmware = nullptr;
  for (const auto& pe : shared_->pes) pe->reset();
}

void PeCluster::set_policy(PePolicy policy) { shared_->policy = policy; }
void PeCluster::set_speculation(bool on) { shared_->speculation = on; }
void PeCluster::pause_drops(bool paused) { shared_->drops_paused = paused; }
void PeCluster::on_smc(SmcHandler handler) { shared_->smc = std::move(handler); }
void PeCluster::add_listener(PeListener& listener) { shared_->listeners.push_back(&listener); }
void PeCluster::remove_listener(PeListener& listener) { std::erase(shared_->listeners, &listener); }

void PeCluster::set_symbolizer(std::function<std::string(std::uint64_t)> symbolizer) {
  shared_->symbolizer = std::move(symbolizer);
}

std::string PeCluster::where() const {
  const auto in_firmware = [](const Pe* pe) {
    return pe != nullptr && (pe->step_ != nullptr || pe->pc_ != 0);
  };
  if (in_firmware(shared_->last_in_firmware)) return shared_->last_in_firmware->where();
  for (const auto& pe : shared_->pes) {
    if (in_firmware(pe.get())) return pe->where();
  }
  return {};
}

void PeCluster::drop(const std::vector<std::string>& steps) {
  for (const std::string_view name : steps) {
    std::size_t part = kSuffixes.size() - 1;
    while (!name.ends_with(kSuffixes[part])) --part;
    shared_->step(name.substr(0, name.size() - kSuffixes[part].size())).dropped[part] = true;
  }
}

std::vector<std::string> PeCluster::unused_drops() const {
  std::vector<std::string> unused;
  for (const auto& [name, step] : shared_->steps) {
    for (std::size_t part = 0; part < kSuffixes.size(); ++part) {
      if (step.dropped[part] && !step.used[part]) unused.push_back(name + std::string(kSuffixes[part]));
    }
  }
  return unused;
}

}  // namespace rmesim
