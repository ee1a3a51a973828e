// What the PEs of a cluster have in common.
#pragma once

#include <array>
#include <map>

#include "tb/agents/pe/pe.hpp"
#include "tb/agents/tasks.hpp"

namespace rmesim {

struct StepRecord {
  std::string_view name;
  /// By Pe::Part. Dropping `Other` drops every part.
  std::array<bool, 4> dropped{};
  std::array<bool, 4> used{};
};

/// Who issued an operation. A buffered store's fault is reported against this.
struct Origin {
  El el = El::El3;
  const StepRecord* step = nullptr;
  std::uint64_t pc = 0;
  std::uint64_t address = 0;
};

/// An address that has a translation on some PE.
struct LiveAddress {
  /// The Exception level whose regime maps it.
  El el = El::El3;
  bool is_ipa = false;
  std::uint64_t address = 0;
};

/// The line that an atomic operation holds.
struct Reservation {
  PortId holder = 0;
  Pas pas = Pas::Root;
  Pa line{};
};

struct PeShared {
  PeShared(Subsystem& device, FindingSink findings) : subsystem(device), sink(std::move(findings)) {}

  Subsystem& subsystem;
  FindingSink sink;
  PePolicy policy = PePolicy::Seeded;
  bool speculation = true;
  bool drops_paused = false;
  std::vector<std::unique_ptr<Pe>> pes;
  std::vector<PeListener*> listeners;
  PeCluster::SmcHandler smc;
  std::function<std::string(std::uint64_t)> symbolizer;
  std::map<std::string, StepRecord, std::less<>> steps;
  const Pe* last_in_firmware = nullptr;

  std::optional<Reservation> reservation;
  Signal reservation_ended;

  /// Aims speculation at translations that no TLB holds yet. Without it a PE picks from its TLB.
  std::function<std::optional<LiveAddress>(PortId, Rng&)> live_address;

  [[nodiscard]] bool seeded() const { return policy == PePolicy::Seeded; }
  StepRecord& step(std::string_view name);
};

}  // namespace rmesim
