#include "tests/rtl_xts/engine_bench.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "Vxts_harness_compact.h"
#include "Vxts_harness_default.h"
#include "Vxts_harness_wide.h"

namespace rmesim::test {
namespace {

constexpr Cycle kPatience = 200'000;
constexpr unsigned kIds = 1024;
constexpr unsigned kSlaveError = 2;

void require(bool condition, const char* rule) {
  if (!condition) {
    throw std::logic_error(rule);
  }
}

struct Burst {
  unsigned id;
  Pa pa;
  unsigned beats;
  unsigned bytes;
  Cycle due = 0;
  unsigned sent = 0;
};

struct WriteBeat {
  Line data;
  ByteMask strobes;
  bool last;
};

template <typename Model>
class Bench final : public EngineBench {
 public:
  Bench(const EngineBuild& build, std::uint64_t seed) : EngineBench(seed), build_(build) {
    context_.threads(1);
    context_.randReset(2);
    context_.randSeed(static_cast<int>(seed));
    pins_ = std::make_unique<Model>(&context_);
    pins_->up_req_valid_i = pins_->key_valid_i = pins_->refresh_valid_i = pins_->ns_encrypt_valid_i = 0;
    pins_->m_axi_rvalid_i = pins_->m_axi_bvalid_i = 0;
    pins_->tag_base_i = kTagBase >> 20;
    pins_->tag_cover_base_i = kTagCoverBase >> 20;
    pins_->rst_ni = 0;
    for (const int level : {0, 1, 0, 1}) {
      pins_->clk_i = level;
      pins_->eval();
    }
    pins_->rst_ni = 1;
  }

  ~Bench() override { Verilated::threadContextp(&context_); }

  void tick() override {
    Verilated::threadContextp(&context_);
    drive_requester();
    drive_memory();
    pins_->clk_i = 0;
    pins_->eval();
    const bool requested = sample_requester();
    sample_addresses_and_writes();
    const bool r_taken = pins_->m_axi_rvalid_i && pins_->m_axi_rready_o;
    const bool b_taken = pins_->m_axi_bvalid_i && pins_->m_axi_bready_o;
    key_ready_ = pins_->key_ready_o;
    refresh_ready_ = pins_->refresh_ready_o;
    refresh_error_ = pins_->refresh_error_o;
    ns_encrypt_ready_ = pins_->ns_encrypt_ready_o;
    pins_->clk_i = 1;
    pins_->eval();
    pins_->up_req_valid_i &= !requested;
    pins_->m_axi_rvalid_i &= !r_taken;
    pins_->m_axi_bvalid_i &= !b_taken;
    if (r_taken) {
      read_beats.push_back(now);
    }
    ++now;
  }

  void load_key(Pas pas) override {
    const Line pair = random_line();
    std::memcpy(pins_->key_data_i.data(), pair.data(), pair.size());
    pins_->key_pas_i = raw(pas);
    handshake(pins_->key_valid_i, key_ready_);
    const std::size_t bytes = build_.key_bits / 8;
    keys_[raw(pas)] =
        std::make_shared<model::XtsKey>(model::Bytes(pair.data(), bytes), model::Bytes(&pair[32], bytes));
    require(((pins_->key_loaded_o >> raw(pas)) & 1) != 0, "a key shows as loaded");
  }

  bool refresh(std::uint32_t mecid) override {
    pins_->refresh_mecid_i = mecid;
    handshake(pins_->refresh_valid_i, refresh_ready_);
    if (!refresh_error_) {
      generations_[static_cast<Mecid>(mecid)] = ++latest_;
    }
    require(pins_->generation_o == latest_, "generations count the refreshes granted");
    return !refresh_error_;
  }

  void encrypt_non_secure() override {
    handshake(pins_->ns_encrypt_valid_i, ns_encrypt_ready_);
    non_secure_encrypted_ = true;
    require(pins_->ns_encrypt_o, "Non-secure encryption shows as on");
  }

  std::pair<unsigned, unsigned> sboxes(std::uint8_t value) override {
    pins_->sbox_i = value;
    pins_->eval();
    return {pins_->table_sbox_o, pins_->compact_sbox_o};
  }

 private:
  [[nodiscard]] unsigned beat_bytes() const { return build_.data_bits / 8; }
  bool flows() { return !rng_.percent(behaviour.stall_percent); }
  Cycle due() {
    return now + (behaviour.stall_percent == 0 ? behaviour.latency : rng_.between(1, behaviour.latency));
  }

  void handshake(CData& valid, bool& ready) {
    valid = 1;
    ready = false;
    run_until([&] { return ready; });
    valid = 0;
  }

  void drive_requester() {
    pins_->up_rsp_ready_i = takes_responses && flows();
    if (pins_->up_req_valid_i || queued_.empty()) {
      return;
    }
    const LineRequest& request = queued_.front().first;
    do {
      pins_->id_i = rng_.below(kIds);
    } while (in_flight_.contains(pins_->id_i));
    pins_->up_req_valid_i = 1;
    pins_->op_i = static_cast<CData>(request.op);
    pins_->tags_i = request.tags;
    pins_->pas_i = raw(request.pas);
    pins_->addr_i = raw(request.pa) / kLineBytes;
    pins_->mecid_i = raw(request.mecid);
    std::memcpy(pins_->up_req_data_i.data(), request.data.data(), kLineBytes);
  }

  bool sample_requester() {
    if (pins_->up_rsp_valid_o && pins_->up_rsp_ready_i) {
      const auto entry = in_flight_.extract(pins_->up_rsp_o % kIds);
      require(!entry.empty(), "a response answers a request");
      LineResult& result = *entry.mapped();
      result.done = true;
      result.error = pins_->up_rsp_o >= kIds;
      result.answered = now;
      std::memcpy(result.data.data(), pins_->up_rsp_data_o.data(), kLineBytes);
    }
    if (!pins_->up_req_valid_i || !pins_->up_req_ready_o) {
      return false;
    }
    queued_.front().second->accepted = now;
    in_flight_[pins_->id_i] = queued_.front().second;
    queued_.pop_front();
    return true;
  }

  /// The oldest burst that is due, or any when responses reorder.
  std::deque<Burst>::iterator choose(std::deque<Burst>& bursts, const std::set<Pa>& held) {
    if (behaviour.stall_percent > 0 && !bursts.empty()) {
      std::swap(bursts.front(), bursts[rng_.below(bursts.size())]);
    }
    return !flows() ? bursts.end() : std::find_if(bursts.begin(), bursts.end(), [&](const Burst& burst) {
      return burst.due <= now && !held.contains(line_of(burst.pa));
    });
  }

  void drive_memory() {
    pins_->m_axi_arready_i = flows();
    pins_->m_axi_awready_i = flows();
    pins_->m_axi_wready_i = flows();
    if (const auto read = choose(reads_, behaviour.held); !pins_->m_axi_rvalid_i && read != reads_.end()) {
      const Pa pa = align_down(read->pa, beat_bytes()) + std::uint64_t{read->sent} * beat_bytes();
      const bool fails =
          behaviour.failing.contains(line_of(pa)) && read->sent == raw(pa) / kLineBytes % read->beats;
      std::memcpy(pins_->m_axi_rdata_i.data(), &memory[line_of(pa)][line_offset(pa)], beat_bytes());
      pins_->m_axi_rvalid_i = 1;
      pins_->m_axi_rid_i = read->id;
      pins_->m_axi_rresp_i = fails ? rng_.between(kSlaveError, 3) : 0;
      pins_->m_axi_rlast_i = ++read->sent == read->beats;
      if (pins_->m_axi_rlast_i) {
        reads_.erase(read);
      }
    }
    if (const auto write = choose(written_, {}); !pins_->m_axi_bvalid_i && write != written_.end()) {
      pins_->m_axi_bvalid_i = 1;
      pins_->m_axi_bid_i = write->id;
      pins_->m_axi_bresp_i = behaviour.failing.contains(line_of(write->pa)) ? kSlaveError : 0;
      written_.erase(write);
    }
  }

  Burst burst(unsigned id, std::uint64_t address, unsigned length, unsigned size, unsigned kind,
              unsigned user) {
    const Burst result{id, Pa{address}, length + 1, 1U << size, due()};
    const unsigned total = (user >> 18) != 0 ? 2 : kLineBytes;
    require(kind == 1 && result.beats * result.bytes == total && address % total == 0,
            "a burst is aligned INCR");
    users.push_back(user);
    return result;
  }

  void sample_addresses_and_writes() {
    const Model& pins = *pins_;
    if (pins.m_axi_arvalid_o && pins.m_axi_arready_i) {
      require(std::none_of(reads_.begin(), reads_.end(),
                           [&](const Burst& b) { return b.id == pins.m_axi_arid_o; }),
              "reads in flight have different IDs");
      reads_.push_back(burst(pins.m_axi_arid_o, pins.m_axi_araddr_o, pins.m_axi_arlen_o, pins.m_axi_arsize_o,
                             pins.m_axi_arburst_o, pins.m_axi_aruser_o));
    }
    if (pins.m_axi_awvalid_o && pins.m_axi_awready_i) {
      writes_.push_back(burst(pins.m_axi_awid_o, pins.m_axi_awaddr_o, pins.m_axi_awlen_o, pins.m_axi_awsize_o,
                              pins.m_axi_awburst_o, pins.m_axi_awuser_o));
    }
    if (pins.m_axi_wvalid_o && pins.m_axi_wready_i) {
      beats_.push_back({{}, pins.m_axi_wstrb_o, pins.m_axi_wlast_o != 0});
      std::memcpy(beats_.back().data.data(), pins.m_axi_wdata_o.data(), beat_bytes());
      write_beats.push_back(now);
    }
    if (!writes_.empty() && !beats_.empty()) {
      store(writes_.front(), beats_.front());
      if (beats_.front().last) {
        writes_.front().due = due();
        written_.push_back(writes_.front());
        writes_.pop_front();
      }
      beats_.pop_front();
    }
  }

  void store(Burst& write, const WriteBeat& beat) {
    const Pa pa = write.pa + std::uint64_t{write.sent} * write.bytes;
    const unsigned lane = raw(pa) % beat_bytes();
    require(beat.strobes == byte_mask(lane, write.bytes), "the strobes cover the transfer");
    require(beat.last == (++write.sent == write.beats), "WLAST ends the burst");
    std::memcpy(&memory[line_of(pa)][line_offset(pa)], &beat.data[lane], write.bytes);
  }

  EngineBuild build_;
  VerilatedContext context_;
  std::unique_ptr<Model> pins_;
  std::deque<Burst> reads_;
  std::deque<Burst> writes_;
  std::deque<Burst> written_;
  std::deque<WriteBeat> beats_;
  std::uint64_t latest_ = 0;
  bool key_ready_ = false;
  bool refresh_ready_ = false;
  bool refresh_error_ = false;
  bool ns_encrypt_ready_ = false;
};

}  // namespace

const std::vector<EngineBuild>& EngineBench::builds() {
  // As CMakeLists.txt sets the parameters.
  static const std::vector<EngineBuild> builds{{"default", 128, false, 8, 256, 14, 32},
                                               {"compact", 256, true, 16, 128, 5, 3},
                                               {"wide", 512, true, 1, 256, 7, 48}};
  return builds;
}

std::unique_ptr<EngineBench> EngineBench::make(const EngineBuild& build, std::uint64_t seed) {
  if (build.name == "compact") {
    return std::make_unique<Bench<Vxts_harness_compact>>(build, seed);
  }
  if (build.name == "wide") {
    return std::make_unique<Bench<Vxts_harness_wide>>(build, seed);
  }
  return std::make_unique<Bench<Vxts_harness_default>>(build, seed);
}

void EngineBench::run_until(const std::function<bool()>& condition) {
  for (const Cycle start = now; !condition(); tick()) {
    require(now - start < kPatience, "the engine makes progress");
  }
}

model::CipherContext EngineBench::context(Pas pas, Mecid mecid) const {
  if (pas != Pas::Realm) {
    return {.key = pas == Pas::NonSecure && !non_secure_encrypted_ ? nullptr : keys_[raw(pas)]};
  }
  return {keys_[raw(pas)], mecid, generations_.contains(mecid) ? generations_.at(mecid) : 0};
}

Line EngineBench::random_line() {
  Line line;
  std::generate(line.begin(), line.end(), [&] { return static_cast<std::uint8_t>(rng_.next()); });
  return line;
}

}  // namespace rmesim::test
