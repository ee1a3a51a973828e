// What the other agents do to a range while firmware works on it. The verdicts judge the outcome.
#pragma once

#include <vector>

#include "tb/env/env.hpp"

namespace rmesim::gpt {

/// Bit n selects line n of a granule.
using LineSet = std::uint64_t;
inline constexpr LineSet kEveryLine = ~LineSet{0};

constexpr Pas other_trusted_world(Pas world) { return world == Pas::Realm ? Pas::Secure : Pas::Realm; }

/// The last PE's port, and the last device's if there is one.
PortId second_pe_port(const Env& env);
PortId device_port(const Env& env);

/// One agent's stream of accesses to random lines of a range.
struct Attack {
  PortId port = 0;
  Pas pas = Pas::NonSecure;
  Pa base{};
  std::uint64_t bytes = kPageBytes;
  LineSet lines = kEveryLine;
  /// Realm and Secure agents write zeros, so that they undo no scrub.
  unsigned write_percent = 0;
  Cycle longest_pause = 2;
};

/// Runs `work` while the attacks go on, and keeps them up for a little after it.
void under_attack(Env& env, const std::vector<Attack>& attacks, const std::function<void()>& work);

/// A refused read still fills a cache, when early reads are on.
void read_lines(Env& env, PortId port, Pas pas, Pa granule, LineSet lines = kEveryLine);
/// Leaves the lines, and with MTE their tags, dirty. Returns the granule's new bytes, zero elsewhere.
std::vector<std::uint8_t> write_lines(Env& env, PortId port, Pas pas, Pa granule, LineSet lines = kEveryLine);
/// Reads one line from every port in every address space, which also leaves its GPI in every TLB.
void probe(Env& env, Pa granule);
/// Reads as much other memory as the caches hold.
void evict(Env& env);

/// While it lives: once the next TLBI has completed, a Non-secure agent reads `lines` of the granule,
/// and memory is slow to answer. That is the read that Undelegate's second TLBI must wait for. The
/// golden model has no memory port to slow down, so there this does nothing.
class SlowEarlyRead final : private Observer {
 public:
  SlowEarlyRead(Env& env, Pa granule, LineSet lines);
  ~SlowEarlyRead() override;
  SlowEarlyRead(const SlowEarlyRead&) = delete;
  SlowEarlyRead& operator=(const SlowEarlyRead&) = delete;

 private:
  void on_sync_end(Cycle now) override;
  void on_response(Cycle now, const Observed& request, const Response& response) override;

  Env& env_;
  Pa granule_;
  LineSet lines_;
  bool started_ = false;
  Task timer_;
};

}  // namespace rmesim::gpt
