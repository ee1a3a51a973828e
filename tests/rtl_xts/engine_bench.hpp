// A bench around rme_xts_harness: a requester above, an AXI memory below, and the model's cipher.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "tb/arch/rng.hpp"
#include "tb/arch/types.hpp"
#include "tb/model/xts.hpp"

namespace rmesim::test {

struct EngineBuild {
  std::string name;
  unsigned data_bits;
  bool whole_line_responses;
  unsigned mecid_bits;
  unsigned key_bits;
  unsigned stages;
  unsigned generation_bits;
};

enum class LineOp : std::uint8_t { Read = 0, Write = 1, Clean = 4 };

struct LineRequest {
  LineOp op = LineOp::Read;
  Pas pas = Pas::Realm;
  Pa pa{};
  Mecid mecid{};
  Line data{};
  bool tags = false;
};

struct LineResult {
  bool done = false;
  bool error = false;
  Line data{};
  Cycle accepted = 0;
  Cycle answered = 0;
};

struct MemoryBehaviour {
  Cycle latency = 40;
  /// Above zero, latencies are also random, and responses reorder and interleave.
  unsigned stall_percent = 0;
  /// Lines whose reads get no data yet.
  std::set<Pa> held{};
  /// Lines whose writes fail, and one of whose read beats does.
  std::set<Pa> failing{};
};

/// Starts from random register contents. A fault in the AXI traffic throws.
class EngineBench {
 public:
  static constexpr std::uint64_t kTagBase = 0xF'FFFF'8010'0000;
  static constexpr std::uint64_t kTagCoverBase = 0x8'0000'4030'0000;

  static const std::vector<EngineBuild>& builds();
  static std::unique_ptr<EngineBench> make(const EngineBuild& build, std::uint64_t seed);
  virtual ~EngineBench() = default;

  /// The result is filled in as the bench runs.
  const LineResult& post(const LineRequest& request) {
    queued_.emplace_back(request, &results_.emplace_back());
    return results_.back();
  }
  const LineResult& complete(const LineRequest& request) {
    const LineResult& result = post(request);
    run_until([&] { return result.done; });
    return result;
  }
  void drain() {
    run_until([&] { return queued_.empty() && in_flight_.empty(); });
  }
  void run_until(const std::function<bool()>& condition);
  virtual void tick() = 0;

  virtual void load_key(Pas pas) = 0;
  /// False if refused.
  virtual bool refresh(std::uint32_t mecid) = 0;
  virtual void encrypt_non_secure() = 0;
  /// The table's and the compact S-box's {inverse, forward}.
  virtual std::pair<unsigned, unsigned> sboxes(std::uint8_t value) = 0;

  /// What the changes made so far should give.
  [[nodiscard]] model::CipherContext context(Pas pas, Mecid mecid) const;
  Line random_line();

  MemoryBehaviour behaviour;
  bool takes_responses = true;
  std::map<Pa, Line> memory;
  Cycle now = 0;
  std::vector<Cycle> read_beats;
  std::vector<Cycle> write_beats;
  std::vector<unsigned> users;

 protected:
  explicit EngineBench(std::uint64_t seed) : rng_(seed) {}

  Rng rng_;
  std::deque<LineResult> results_;
  std::deque<std::pair<LineRequest, LineResult*>> queued_;
  std::map<unsigned, LineResult*> in_flight_;
  std::array<std::shared_ptr<const model::XtsKey>, 4> keys_;
  std::map<Mecid, std::uint64_t> generations_;
  bool non_secure_encrypted_ = false;
};

}  // namespace rmesim::test
