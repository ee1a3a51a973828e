// What the other agents do to a range while firmware works on it. The verdicts judge the outcome.
#pragma once

#include <vector>

#include "sim/run/scenario.hpp"
#include "tb/env/env.hpp"

namespace rmesim::gpt {

/// Bit n selects line n of a granule.
using LineSet = std::uint64_t;
inline constexpr LineSet kEveryLine = ~LineSet{0};

constexpr Pas other_trusted_world(Pas world) { return world == Pas::Realm ? Pas::Secure : Pas::Realm; }

/// A missing barrier shows only in some rounds, so firmware that is in doubt gets many more of them.
inline bool firmware_in_doubt(const RunOptions& options) {
  return !options.elf.empty() || !options.drop.empty();
}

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

/// While it lives, the granule's old owner times its accesses by the firmware's: it has its GPI looked
/// up again right after each TLBI, and writes zeros to a line right behind that line's clean.
class Follower final : private Observer {
 public:
  Follower(Env& env, Pa granule, Pas old_owner);
  ~Follower() override;
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;

 private:
  void on_tlbi(Cycle now, const Tlbi& tlbi) override;
  void on_request(Cycle now, const Observed& request) override;
  void issue(PortId port, const Access& access);

  Env& env_;
  Pa granule_;
  Pas old_owner_;
  std::shared_ptr<unsigned> in_flight_ = std::make_shared<unsigned>(0);
};

/// While it lives: once a TLBI has completed, a Non-secure agent reads `lines` of the granule, and
/// memory is slow to answer. The golden model has no memory port to slow down, so there this does nothing.
class SlowEarlyRead final : private Observer {
 public:
  enum class After : std::uint8_t {
    /// Undelegate's second TLBI must wait for this read.
    FirstTlbi,
    /// The first once the granule's cleans have begun. They must be over by then.
    TlbiAfterCleans,
  };

  SlowEarlyRead(Env& env, Pa granule, LineSet lines, After after);
  ~SlowEarlyRead() override;
  SlowEarlyRead(const SlowEarlyRead&) = delete;
  SlowEarlyRead& operator=(const SlowEarlyRead&) = delete;

 private:
  void on_sync_end(Cycle now) override;
  void on_request(Cycle now, const Observed& request) override;
  void on_response(Cycle now, const Observed& request, const Response& response) override;

  Env& env_;
  Pa granule_;
  LineSet lines_;
  bool armed_;
  bool started_ = false;
  Task timer_;
};

}  // namespace rmesim::gpt
