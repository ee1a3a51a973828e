// How the memory behind the RTL behaves, and how a test steers it.
#pragma once

#include "tb/arch/types.hpp"

namespace rmesim {

struct MemoryTiming {
  /// From a read's address handshake to its first beat. At least 1.
  unsigned min_latency = 8;
  unsigned max_latency = 60;
  /// From a write's last beat to its response. At least 1.
  unsigned min_write_latency = 2;
  unsigned max_write_latency = 30;
  /// The chance, in a cycle, that a channel stalls.
  unsigned stall_percent = 10;
  /// Answers different IDs out of order, and samples or updates memory at any time before the answer.
  bool reorder = true;
  /// Mixes the beats of reads with different IDs.
  bool interleave = true;

  /// Full bandwidth, in order.
  static constexpr MemoryTiming fixed(unsigned latency) {
    return {latency, latency, latency, latency, 0, false, false};
  }
};

/// Where a transfer is made to wait.
enum class Hold : std::uint8_t {
  /// Memory is sampled as the address arrives, and the data waits.
  ReadData,
  /// WREADY stays low, which also holds up every later write.
  WriteData,
  /// The beats are taken, but memory neither changes nor answers. Later writes go on.
  WriteCommit,
  /// Memory changes, and the response waits.
  WriteResponse,
};

/// The golden model has no memory port to hold up: there, hold() throws InputError.
class MemoryPort {
 public:
  virtual ~MemoryPort() = default;

  /// Holds the transfers of this line, in any address space, whose address arrives from now on.
  virtual void hold(Hold where, Pa line) = 0;
  /// As hold(), for the next `count` transfers in one address space.
  virtual void hold(Hold where, Pa line, Pas pas, unsigned count) = 0;
  /// Lets them go, and holds no more.
  virtual void release(Hold where, Pa line) = 0;
  virtual void release_all() = 0;
  /// How many transfers wait there now.
  [[nodiscard]] virtual unsigned held(Hold where, Pa line) const = 0;
  virtual void set_timing(const MemoryTiming& timing) = 0;
};

}  // namespace rmesim
