#include "tests/rtl_front/rig.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "Vfront_bench.h"
#include "tb/arch/registers.hpp"

namespace rmesim::test {
namespace {

constexpr unsigned kRead = 0, kWrite = 1;
constexpr unsigned kPatience = 200'000;

template <typename Condition>
void step_until(Rig& rig, Condition done) {
  for (unsigned waited = 0; !done(); ++waited) {
    if (waited == kPatience) throw std::runtime_error("the port hangs");
    rig.step();
  }
}

}  // namespace

Rig::Rig(unsigned l0gptsz, std::uint64_t seed) : context_(std::make_unique<VerilatedContext>()), rng_(seed) {
  context_->threads(1);
  context_->randReset(2);
  context_->randSeed(static_cast<int>(seed));
  pins_ = std::make_unique<Vfront_bench>(context_.get());
  Vfront_bench& p = *pins_;
  p.addr_valid_i[kRead] = p.addr_valid_i[kWrite] = p.w_valid_i = p.rsp_valid_i = 0;
  p.tlbi_valid_i = p.sync_valid_i = p.sysreg_valid_i = p.query_valid_i = 0;
  p.mismatch_valid_i = p.writeback_error_i = p.refresh_error_i = p.ns_encrypt_i = 0;
  p.apb_req_i = 0;
  p.l0gptsz_i = l0gptsz;
  p.open_i = 1;
  p.key_loaded_i = 0xF;
  p.rst_ni = 0;
  for (unsigned level : {0, 1, 0, 1}) {
    p.clk_i = level;
    p.eval();
  }
  p.rst_ni = 1;
}

Rig::~Rig() = default;

void Rig::drive_requester() {
  Vfront_bench& p = *pins_;
  for (unsigned c : {kRead, kWrite}) {
    if (p.addr_valid_i[c] || unsent_[c].empty() || !goes()) continue;
    const Burst& burst = unsent_[c].front()->burst;
    p.addr_valid_i[c] = 1;
    p.id_i[c] = burst.id;
    p.addr_i[c] = burst.address;
    p.len_i[c] = burst.beats - 1;
    p.size_i[c] = burst.size;
    p.burst_i[c] = burst.kind;
    p.pas_i[c] = raw(burst.pas);
    p.mecid_i[c] = burst.mecid;
    p.snoop_i[c] = burst.snoop;
    p.tagop_i[c] = burst.tagop;
    p.cmo_i[c] = burst.cmo;
    p.user_i[c] = burst.user;
  }
  if (!p.w_valid_i && w_valid && !write_data_.empty() && goes()) {
    const auto& [beat, last] = write_data_.front();
    p.w_valid_i = 1;
    std::memcpy(p.w_data_i.data(), beat.data.data(), kBusBytes);
    p.w_strb_i = beat.strobes;
    p.w_tag_i = beat.tag;
    p.w_tag_update_i = beat.strobes & 1U;
    p.w_last_i = last;
  }
  p.r_ready_i = r_ready && goes();
  p.b_ready_i = goes();
}

void Rig::drive_cache() {
  Vfront_bench& p = *pins_;
  p.req_ready_i = goes();
  const auto next = std::find_if(pending_.begin(), pending_.end(), [&](const Pending& pending) {
    return pending.due <= now_ && !held.contains(pending.address) && goes();
  });
  p.rsp_valid_i = next != pending_.end();
  if (!p.rsp_valid_i) return;
  p.rsp_i = next->id | (broken.contains(next->address) ? 1U << 10 : 0);
  std::memcpy(p.rsp_data_i.data(), next->data.data(), kLineBytes);
  pending_.erase(next);
}

void Rig::take_request() {
  const Vfront_bench& p = *pins_;
  const LineRequest request{LineOp{p.req_op_o},
                            p.req_tags_o != 0,
                            Pas{p.req_pas_o},
                            p.req_addr_o * kLineBytes,
                            p.req_mecid_o,
                            p.req_strb_o,
                            now_};
  requests.push_back(request);
  Line& line = (request.tags ? tags_ : data_)[p.req_addr_o];
  for (unsigned n = 0; n < kLineBytes && request.op == LineOp::Write; ++n) {
    if ((request.strobes >> n & 1U) != 0)
      line[n] = static_cast<std::uint8_t>(p.req_data_o[n / 4] >> n % 4 * 8);
  }
  pending_.push_back({now_ + latency + rng_.below(stalls + 1), request.address, p.req_id_o, line});
}

void Rig::take_response(unsigned channel, std::uint32_t fields, Beat beat, bool last) {
  auto& open = open_[channel];
  const auto oldest =
      std::find_if(open.begin(), open.end(), [&](const Transfer* t) { return t->burst.id == fields >> 12; });
  if (oldest == open.end()) throw std::runtime_error("a response that nothing asked for");
  beat.syndrome = {static_cast<Cause>(fields >> 6 & 0xF), static_cast<std::uint8_t>(fields & 0x3F)};
  beat.cycle = now_;
  if ((fields >> 10 & 3) != (beat.syndrome.ok() ? 0U : 2U))
    throw std::runtime_error("RESP disagrees with the syndrome");
  Transfer& transfer = **oldest;
  transfer.response.push_back(beat);
  if (channel == kRead && last != (transfer.response.size() == transfer.burst.beats)) {
    throw std::runtime_error("RLAST is misplaced");
  }
  transfer.done = last;
  if (last) open.erase(oldest);
}

void Rig::step(unsigned cycles) {
  Vfront_bench& p = *pins_;
  for (; cycles > 0; --cycles, ++now_) {
    drive_requester();
    drive_cache();
    p.clk_i = 0;
    p.eval();

    if (p.req_valid_o && p.req_ready_i) take_request();
    if (p.b_valid_o && p.b_ready_i) take_response(kWrite, p.b_o, {}, true);
    if (p.r_valid_o && p.r_ready_i) {
      Beat beat{.tag = p.r_tag_o};
      std::memcpy(beat.data.data(), p.r_data_o.data(), kBusBytes);
      take_response(kRead, p.r_o, beat, p.r_last_o != 0);
    }
    const std::array taken{p.addr_valid_i[kRead] && p.addr_ready_o[kRead],
                           p.addr_valid_i[kWrite] && p.addr_ready_o[kWrite]};
    const bool data_taken = p.w_valid_i && p.w_ready_o;
    const bool synced = p.sync_valid_i && p.sync_ready_o;

    p.clk_i = 1;
    p.eval();

    for (unsigned c : {kRead, kWrite}) {
      if (!taken[c]) continue;
      unsent_[c].front()->accepted = now_;
      open_[c].push_back(unsent_[c].front());
      unsent_[c].pop_front();
      p.addr_valid_i[c] = 0;
    }
    if (data_taken) {
      write_data_.pop_front();
      p.w_valid_i = 0;
    }
    if (synced) p.sync_valid_i = 0;
  }
}

Transfer& Rig::queue(unsigned channel, const Burst& burst) {
  transfers_.emplace_back().burst = burst;
  unsent_[channel].push_back(&transfers_.back());
  return transfers_.back();
}

Transfer& Rig::read(const Burst& burst) { return queue(kRead, burst); }

Transfer& Rig::write(const Burst& burst, const std::vector<Beat>& beats) {
  for (unsigned n = 0; n < burst.beats; ++n)
    write_data_.push_back({beats[n % beats.size()], n + 1 == burst.beats});
  return queue(kWrite, burst);
}

Transfer& Rig::clean(Burst burst) {
  burst.snoop = 0b0110;
  if (burst.cmo == 0) burst.cmo = 0b100;
  return queue(kWrite, burst);
}

Transfer& Rig::finish(Transfer& transfer) {
  step_until(*this, [&] { return transfer.done; });
  return transfer;
}

void Rig::drain() {
  for (Transfer& transfer : transfers_) finish(transfer);
}

RegisterResult Rig::access(const RegisterAccess& access) {
  Vfront_bench& p = *pins_;
  constexpr std::uint64_t kSelect = 1ULL << 48, kEnable = 1ULL << 47;
  p.apb_req_i = kSelect | std::uint64_t{access.write} << 46 | std::uint64_t{raw(access.pas)} << 44 |
                std::uint64_t{access.offset} << 32 | access.value;
  step();
  p.apb_req_i |= kEnable;
  for (wait_states = 0;; ++wait_states) {
    p.engine_ready_i = wait_states >= engine_delay;
    p.eval();
    const std::uint64_t response = p.apb_rsp_o;
    step();
    if (response >> 33 != 0) {
      p.apb_req_i = 0;
      return {(response >> 32 & 1U) != 0, static_cast<std::uint32_t>(response)};
    }
  }
}

void Rig::enable(std::uint32_t gpccr, std::uint64_t gptbr) {
  set(reg::kGptbrHigh, static_cast<std::uint32_t>(gptbr >> 32));
  set(reg::kGptbrLow, static_cast<std::uint32_t>(gptbr));
  set(reg::kGpccr, gpccr);
}

void Rig::tlbi(const Tlbi& tlbi) {
  pins_->tlbi_valid_i = 1;
  pins_->tlbi_op_i = static_cast<std::uint8_t>(tlbi.op);
  pins_->tlbi_operand_i = tlbi.operand;
  pins_->tlbi_pe_i = tlbi.pe;
  step();
  pins_->tlbi_valid_i = 0;
}

void Rig::begin_sync() { pins_->sync_valid_i = 1; }

bool Rig::syncing() const { return pins_->sync_valid_i != 0; }

void Rig::sync() {
  begin_sync();
  step_until(*this, [&] { return !syncing(); });
}

void Rig::store(std::uint64_t address, std::uint64_t value) {
  for (unsigned n = 0; n < 8; ++n) byte(address + n) = static_cast<std::uint8_t>(value >> 8 * n);
}

unsigned Rig::count(LineOp op, Pas pas) const {
  return static_cast<unsigned>(std::count_if(
      requests.begin(), requests.end(), [&](const LineRequest& r) { return r.op == op && r.pas == pas; }));
}

}  // namespace rmesim::test
