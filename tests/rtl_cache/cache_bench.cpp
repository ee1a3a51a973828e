#include "tests/rtl_cache/cache_bench.hpp"

#include <Vcache_system.h>
#include <Vcache_upper.h>
#include <Vcache_wide.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace rmesim::cache_test {

/// The ports of a Verilated rme_cache, which are alike for every shape.
class Dut {
 public:
  template <typename Model>
  static std::unique_ptr<Dut> make(std::uint64_t seed) {
    auto context = std::make_shared<VerilatedContext>();
    context->threads(1);
    context->randReset(seed == 0 ? 0 : 2);
    context->randSeed(static_cast<int>(seed));
    auto model = std::make_shared<Model>(context.get());
    return std::make_unique<Dut>(context, model);
  }

  template <typename Model>
  Dut(const std::shared_ptr<VerilatedContext>& owner, const std::shared_ptr<Model>& model)
      : context(owner),
        eval([model] { model->eval(); }),
        clk(model->clk_i),
        rst_n(model->rst_ni),
        policy(model->policy_i),
        above{model->req_valid_i, model->req_ready_o, model->req_i, model->req_data_i, model->req_strb_i,
              model->rsp_valid_o, model->rsp_ready_i, model->rsp_o, model->rsp_data_o},
        below{model->mem_req_valid_o, model->mem_req_ready_i, model->mem_req_o,
              model->mem_req_data_o,  model->mem_req_strb_o,  model->mem_rsp_valid_i,
              model->mem_rsp_ready_o, model->mem_rsp_i,       model->mem_rsp_data_i},
        pulses{model->hit_o,
               model->miss_o,
               model->writeback_o,
               model->writeback_error_o,
               model->mismatch_o,
               model->mismatch_addr_o,
               model->mismatch_req_mecid_o,
               model->mismatch_line_mecid_o} {}

  struct Bus {
    CData& req_valid;
    CData& req_ready;
    VlWide<3>& req;
    VlWide<16>& req_data;
    QData& req_strb;
    CData& rsp_valid;
    CData& rsp_ready;
    SData& rsp;
    VlWide<16>& rsp_data;
  };
  struct Pulses {
    CData& hit;
    CData& miss;
    CData& writeback;
    CData& writeback_error;
    CData& mismatch;
    QData& address;
    SData& request_mecid;
    SData& line_mecid;
  };

  std::shared_ptr<VerilatedContext> context;
  std::function<void()> eval;
  CData& clk;
  CData& rst_n;
  CData& policy;
  Bus above;
  Bus below;
  Pulses pulses;
};

namespace {

// The fields of line_req_t, from bit 0.
constexpr unsigned kIdBits = 10;
constexpr unsigned kMecidAt = kIdBits;
constexpr unsigned kLineAt = kMecidAt + 16;
constexpr unsigned kPasAt = kLineAt + 46;
constexpr unsigned kTagsAt = kPasAt + 2;
constexpr unsigned kOpAt = kTagsAt + 1;
constexpr unsigned kIdMask = (1U << kIdBits) - 1;
constexpr unsigned kPatience = 5000;

using Packed = unsigned __int128;

std::uint64_t field(Packed bits, unsigned from, unsigned to) {
  return static_cast<std::uint64_t>(bits >> from) & ((std::uint64_t{1} << (to - from)) - 1);
}

void put_request(Dut::Bus& bus, const Transfer& transfer) {
  const Request& request = transfer.request;
  const Packed bits =
      Packed{transfer.id} | Packed{request.mecid} << kMecidAt | Packed{request.place.line} << kLineAt |
      static_cast<Packed>(request.place.pas) << kPasAt | static_cast<Packed>(request.place.tags) << kTagsAt |
      static_cast<Packed>(request.op) << kOpAt;
  std::memcpy(bus.req.data(), &bits, sizeof bus.req);
  std::memcpy(bus.req_data.data(), request.data.data(), request.data.size());
  bus.req_strb = request.strobes;
}

Transfer get_request(const Dut::Bus& bus) {
  Packed bits = 0;
  std::memcpy(&bits, bus.req.data(), sizeof bus.req);
  Transfer transfer;
  transfer.id = field(bits, 0, kMecidAt);
  Request& request = transfer.request;
  request.mecid = field(bits, kMecidAt, kLineAt);
  request.place = {field(bits, kLineAt, kPasAt), static_cast<Space>(field(bits, kPasAt, kTagsAt)),
                   field(bits, kTagsAt, kOpAt) != 0};
  request.op = static_cast<Op>(field(bits, kOpAt, kOpAt + 3));
  std::memcpy(request.data.data(), bus.req_data.data(), request.data.size());
  request.strobes = bus.req_strb;
  return transfer;
}

std::unique_ptr<Dut> make_dut(Shape shape, std::uint64_t seed) {
  if (shape == Shape::Wide) return Dut::make<Vcache_wide>(seed);
  if (shape == Shape::Upper) return Dut::make<Vcache_upper>(seed);
  return Dut::make<Vcache_system>(seed);
}

}  // namespace

Bytes filled(std::uint8_t value) {
  Bytes bytes;
  bytes.fill(value);
  return bytes;
}

Bytes merged(Bytes base, const Request& write) {
  const bool tags = write.place.tags;
  for (unsigned i = 0; i < (tags ? 4 : base.size()); ++i) {
    if ((write.strobes >> i & 1) != 0) base.at(i) = write.data.at(i) & (tags ? 0x0F : 0xFF);
  }
  return base;
}

CacheBench::CacheBench(Shape shape, std::uint64_t seed) : dut_(make_dut(shape, seed)), rng_(seed) { reset(); }

CacheBench::~CacheBench() { Verilated::threadContextp(dut_->context.get()); }

void CacheBench::reset() {
  dut_->rst_n = 0;
  dut_->above.req_valid = 0;
  dut_->below.rsp_valid = 0;
  for (const CData level : {0, 1, 0}) {
    dut_->clk = level;
    dut_->eval();
  }
  dut_->rst_n = 1;
  next_request_ = above_.size();
  offering_ = false;
  answering_ = nullptr;
  unanswered_.clear();
  flights_.clear();
}

const Transfer& CacheBench::post(const Request& request) {
  const auto id = static_cast<unsigned>(above_.size() * 37) & kIdMask;
  return above_.emplace_back(Transfer{.request = request, .id = id});
}

const Transfer& CacheBench::complete(const Request& request) {
  const Transfer& transfer = post(request);
  run_until([&] { return transfer.answered.has_value(); });
  return transfer;
}

void CacheBench::run(unsigned cycles) {
  for (unsigned i = 0; i < cycles; ++i) step();
}

void CacheBench::drain() {
  run_until([&] {
    return next_request_ == above_.size() && unanswered_.empty() && flights_.empty() &&
           dut_->below.req_valid == 0;
  });
  run(2);
}

void CacheBench::run_until(const std::function<bool()>& done) {
  for (unsigned idle = 0; !done(); ++idle) {
    const std::size_t before = next_request_;
    step();
    if (next_request_ != before) idle = 0;
    if (idle > kPatience) throw std::runtime_error("the cache hangs");
  }
}

Bytes CacheBench::memory(const Place& place) const {
  if (const auto found = memory_.find(place); found != memory_.end()) return found->second;
  Request initial{.place = place};
  Rng bytes(place.line * 4 + static_cast<unsigned>(place.pas));
  for (auto& byte : initial.data) byte = bytes.next();
  return merged({}, initial);
}

std::vector<Transfer> CacheBench::below(Op op) const {
  std::vector<Transfer> transfers;
  std::copy_if(below_.begin(), below_.end(), std::back_inserter(transfers),
               [op](const Transfer& transfer) { return transfer.request.op == op; });
  return transfers;
}

void CacheBench::step() {
  drive();
  dut_->clk = 0;
  dut_->eval();
  if (offering_ && dut_->above.req_ready != 0) {
    Transfer& transfer = above_[next_request_++];
    transfer.accepted = cycle_;
    unanswered_[transfer.id] = &transfer;
    offering_ = false;
  }
  if (dut_->above.rsp_valid != 0 && dut_->above.rsp_ready != 0) take_response();
  if (dut_->below.req_valid != 0 && dut_->below.req_ready != 0) take_request_below();
  if (answering_ != nullptr && dut_->below.rsp_ready != 0) finish_below();
  count_events();
  dut_->clk = 1;
  dut_->eval();
  ++cycle_;
}

void CacheBench::drive() {
  const auto willing = [this] { return !rng_.percent(surroundings_.stall_percent); };
  dut_->policy = static_cast<CData>(surroundings_.policy);
  if (!offering_ && next_request_ < above_.size() && !unanswered_.contains(above_[next_request_].id) &&
      willing()) {
    offering_ = true;
    put_request(dut_->above, above_[next_request_]);
  }
  if (answering_ == nullptr) {
    const auto due = std::find_if(flights_.begin(), flights_.end(), [this](const Flight& flight) {
      return flight.due <= cycle_ && !surroundings_.holds(flight.transfer->request);
    });
    if (due != flights_.end()) {
      answering_ = due->transfer;
      answering_->error = surroundings_.fails(answering_->request);
      dut_->below.rsp = answering_->id | static_cast<unsigned>(answering_->error) << kIdBits;
      std::memcpy(dut_->below.rsp_data.data(), answering_->data.data(), sizeof(Bytes));
    }
  }
  dut_->above.req_valid = static_cast<CData>(offering_);
  dut_->above.rsp_ready = static_cast<CData>(willing());
  dut_->below.req_ready = static_cast<CData>(willing());
  dut_->below.rsp_valid = static_cast<CData>(answering_ != nullptr);
}

void CacheBench::take_response() {
  const auto found = unanswered_.find(dut_->above.rsp & kIdMask);
  if (found == unanswered_.end()) throw std::runtime_error("a response has no request");
  Transfer& transfer = *found->second;
  unanswered_.erase(found);
  transfer.answered = cycle_;
  transfer.error = dut_->above.rsp >> kIdBits != 0;
  std::memcpy(transfer.data.data(), dut_->above.rsp_data.data(), sizeof(Bytes));
  if (transfer.request.op != Op::Read || transfer.error) {
    EXPECT_EQ(transfer.data, Bytes{}) << "only a good read carries data";
  }
}

void CacheBench::take_request_below() {
  Transfer& transfer = below_.emplace_back(get_request(dut_->below));
  const Request& request = transfer.request;
  transfer.accepted = cycle_;
  transfer.data = request.op == Op::Read ? memory(request.place) : filled(0xEE);
  if (request.op == Op::Write) {
    EXPECT_EQ(request.strobes, request.place.tags ? kAllTags : kWhole);
  }
  for (const Flight& flight : flights_) {
    const Request& earlier = flight.transfer->request;
    EXPECT_NE(flight.transfer->id, transfer.id) << "an id is used twice";
    const bool same_line = earlier.place.line == request.place.line && earlier.place.pas == request.place.pas;
    const bool same_part = earlier.place.tags == request.place.tags || request.op == Op::CleanPopa;
    EXPECT_FALSE(earlier.op == Op::Write && same_line && same_part) << "a write-back is overtaken";
  }
  flights_.push_back({&transfer, cycle_ + surroundings_.latency + rng_.below(surroundings_.jitter + 1)});
}

void CacheBench::finish_below() {
  const Request& request = answering_->request;
  if (request.op == Op::Write) memory_[request.place] = request.data;
  answering_->answered = cycle_;
  std::erase_if(flights_, [this](const Flight& flight) { return flight.transfer == answering_; });
  answering_ = nullptr;
}

void CacheBench::count_events() {
  const Dut::Pulses& pulses = dut_->pulses;
  events_.hits += pulses.hit;
  events_.misses += pulses.miss;
  events_.writebacks += pulses.writeback;
  events_.writeback_errors += pulses.writeback_error;
  if (pulses.mismatch != 0) {
    events_.mismatches.push_back({pulses.address, pulses.request_mecid, pulses.line_mecid});
  }
}

}  // namespace rmesim::cache_test
