// Drives the subsystem straight at its ports, with no firmware. The hardware verdict does the judging.
#pragma once

#include "sim/run/scenario.hpp"
#include "tb/env/env.hpp"
#include "tb/model/register_file.hpp"

namespace rmesim::directed {

inline constexpr std::array kGpis{Gpi::NoAccess, Gpi::Secure, Gpi::NonSecure,
                                  Gpi::Root,     Gpi::Realm,  Gpi::Any};

constexpr std::uint64_t block_descriptor(Gpi gpi) { return raw(gpi) << 4 | 1; }
/// `size` is 1, 2 or 3.
constexpr std::uint64_t contiguous_descriptor(Gpi gpi, unsigned size) {
  return size << 8 | block_descriptor(gpi);
}
constexpr std::uint64_t table_descriptor(Pa table) { return raw(table) | 3; }

/// Where the GPT is for one address, under one geometry.
struct Layout {
  model::GptGeometry geometry;
  Pa target{};
  Pa table{};
  /// The addresses of the target's two descriptors.
  Pa level0{};
  Pa level1{};
};

class Direct {
 public:
  explicit Direct(Run& run);

  void set(std::uint32_t offset, std::uint32_t value);
  void load_key(Pas pas);
  /// Loads every key, opens every port and, with MTE, gives tags to the lower half of memory.
  void start();

  /// Turns checks on, with the tables and the target at random addresses and a Table at level 0.
  Layout lay_out(unsigned pps, unsigned pgs);
  void set_gpt_base(Pa base);
  [[nodiscard]] std::uint64_t gptbr() const { return registers_.gpc().gptbr; }
  /// Changes a descriptor by the back door, and leaves its line in no cache. TLBs keep what they have.
  void put(Pa address, std::uint64_t descriptor);
  /// A Granules descriptor with this GPI for the target, and random ones for its neighbours.
  std::uint64_t granules(const Layout& layout, Gpi gpi);
  void invalidate(const Tlbi& tlbi = {});

  /// Random data and MECID, and for a read or write a whole line or a random mask.
  Access make(Op op, Pas pas, Pa pa);
  /// A port that supports the PAS.
  PortId port_for(Pas pas);
  Response access(const Access& access) { return env.access(port_for(access.pas), access); }
  /// Does not wait for the response.
  void post(PortId port, const Access& access);
  /// Waits for a transfer to be held. The golden model has no memory port, and there these do nothing.
  void hold_during(Hold where, Pa line, const std::function<void()>& cause);
  void release();

  Env& env;
  Rng& rng;
  const HardwareConfig& config;

 private:
  model::RegisterFile registers_;
};

}  // namespace rmesim::directed
