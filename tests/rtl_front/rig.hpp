// Drives front_bench.sv: an AXI requester above the port, and a plain memory in the cache's place.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "tb/arch/rng.hpp"
#include "tb/arch/transactions.hpp"

class VerilatedContext;
class Vfront_bench;

namespace rmesim::test {

inline constexpr unsigned kBusBytes = 16;
inline constexpr unsigned kFixed = 0, kIncr = 1, kWrap = 2;
inline constexpr unsigned kTagUpdate = 2, kTagFetch = 3;

struct Beat {
  std::array<std::uint8_t, kBusBytes> data{};
  unsigned strobes = 0xFFFF;
  unsigned tag = 0;
  Syndrome syndrome{};
  Cycle cycle = 0;
};

struct Burst {
  std::uint64_t address = 0;
  Pas pas = Pas::NonSecure;
  unsigned id = 0;
  unsigned beats = 1;
  unsigned size = 4;
  unsigned kind = kIncr;
  unsigned mecid = 0;
  unsigned snoop = 0;
  unsigned tagop = 0;
  unsigned cmo = 0;
  unsigned user = 0;
};

/// A burst, and what has become of it. A write's or clean's response is its one beat.
struct Transfer {
  Burst burst;
  Cycle accepted = 0;
  std::vector<Beat> response;
  bool done = false;

  [[nodiscard]] Syndrome syndrome() const { return response.at(0).syndrome; }
  [[nodiscard]] Cycle latency() const { return response.at(0).cycle - accepted; }
};

enum class LineOp : std::uint8_t { Read, Write, Prefetch, CleanPoe, CleanPopa };

struct LineRequest {
  LineOp op;
  bool tags;
  Pas pas;
  std::uint64_t address;
  unsigned mecid;
  ByteMask strobes;
  Cycle cycle;
};

class Rig {
 public:
  /// Starts from a random state, then resets, with every key loaded.
  explicit Rig(unsigned l0gptsz = 0, std::uint64_t seed = 1);
  ~Rig();

  Vfront_bench& pins() { return *pins_; }
  [[nodiscard]] Cycle now() const { return now_; }
  void step(unsigned cycles = 1);

  /// These queue a burst. The reference stays good.
  Transfer& read(const Burst& burst);
  Transfer& write(const Burst& burst, const std::vector<Beat>& beats = {Beat{}});
  Transfer& clean(Burst burst);
  /// Both throw if the port hangs.
  Transfer& finish(Transfer& transfer);
  void drain();
  Syndrome check(std::uint64_t address, Pas pas) { return finish(read({address, pas})).syndrome(); }

  RegisterResult access(const RegisterAccess& access);
  RegisterResult set(std::uint32_t offset, std::uint32_t value) {
    return access({true, Pas::Root, offset, value});
  }
  std::uint32_t get(std::uint32_t offset) { return access({false, Pas::Root, offset, 0}).value; }
  void enable(std::uint32_t gpccr, std::uint64_t gptbr);

  void tlbi(const Tlbi& tlbi);
  void begin_sync();
  [[nodiscard]] bool syncing() const;
  void sync();

  std::uint8_t& byte(std::uint64_t address) { return data_[address / kLineBytes][address % kLineBytes]; }
  void store(std::uint64_t address, std::uint64_t value);
  [[nodiscard]] unsigned count(LineOp op, Pas pas) const;

  std::vector<LineRequest> requests;
  /// Lines whose responses wait, and lines that answer with an error.
  std::set<std::uint64_t> held, broken;
  /// The chance, in percent, that each channel stalls in a cycle. Any stall reorders the responses too.
  unsigned stalls = 0;
  unsigned latency = 2;
  bool r_ready = true, w_valid = true;
  /// The wait states that the engine gives a change, and those of the last APB transfer.
  unsigned engine_delay = 0, wait_states = 0;

 private:
  struct Pending {
    Cycle due;
    std::uint64_t address;
    unsigned id;
    Line data;
  };
  struct DataBeat {
    Beat beat;
    bool last;
  };

  Transfer& queue(unsigned channel, const Burst& burst);
  bool goes() { return !rng_.percent(stalls); }
  void drive_requester();
  void drive_cache();
  void take_request();
  void take_response(unsigned channel, std::uint32_t fields, Beat beat, bool last);

  std::unique_ptr<VerilatedContext> context_;
  std::unique_ptr<Vfront_bench> pins_;
  Rng rng_;
  Cycle now_ = 0;
  std::deque<Transfer> transfers_;
  std::array<std::deque<Transfer*>, 2> unsent_, open_;
  std::deque<DataBeat> write_data_;
  std::deque<Pending> pending_;
  std::map<std::uint64_t, Line> data_, tags_;
};

}  // namespace rmesim::test
