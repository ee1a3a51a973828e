#include "tb/agents/control_driver.hpp"

namespace rmesim {

void ControlDriver::tlbi(const Tlbi& tlbi, Done<> done) {
  tlbis_.emplace_back(tlbi, std::move(done));
  ++open_;
}

void ControlDriver::sync(Done<> done) {
  syncs_.emplace_back(tlbis_accepted_ + tlbis_.size(), std::move(done));
  ++open_;
}

void ControlDriver::access_register(const RegisterAccess& access, Done<RegisterResult> done) {
  registers_.emplace_back(access, std::move(done));
  ++open_;
}

void ControlDriver::access_sysreg(PortId pe, const SysregAccess& access, Done<SysregResult> done) {
  mec_.at(pe).sysregs.emplace_back(access, std::move(done));
  ++open_;
}

void ControlDriver::choose_mecid(PortId pe, const MecQuery& query, Done<MecChoice> done) {
  mec_.at(pe).queries.emplace_back(query, std::move(done));
  ++open_;
}

void ControlDriver::drive_requests(Cycle now) {
  if (ApbPins& apb = pins_.apb; apb.select) {
    apb.enable = true;
  } else if (!registers_.empty()) {
    apb.select = true;
    apb.access = registers_.front().first;
    register_since_ = now;
  }
  TlbiPins& tlbi = pins_.tlbi;
  if (!tlbi.valid && !tlbis_.empty()) {
    tlbi.valid = true;
    tlbi.tlbi = tlbis_.front().first;
    tlbi_since_ = now;
  }
  if (!tlbi.sync_valid) {
    while (syncs_served_ < syncs_.size() && syncs_[syncs_served_].first <= tlbis_accepted_) ++syncs_served_;
    tlbi.sync_valid = syncs_served_ != 0;
    sync_since_ = now;
  }
  for (std::size_t pe = 0; pe < mec_.size(); ++pe) {
    MecPins& mec = pins_.mec[pe];
    mec.sysreg_valid = !mec_[pe].sysregs.empty();
    if (mec.sysreg_valid) mec.sysreg = mec_[pe].sysregs.front().first;
    mec.query_valid = !mec_[pe].queries.empty();
    if (mec.query_valid) mec.query = mec_[pe].queries.front().first;
  }
}

template <typename Request, typename... Result>
void ControlDriver::finish(Queue<Request, Result...>& queue, const Result&... result) {
  if (auto& done = queue.front().second; done && !abandoned_) {
    finished_.emplace_back([done = std::move(done), result...] { done(result...); });
  }
  queue.pop_front();
  --open_;
}

void ControlDriver::observe_handshakes() {
  if (ApbPins& apb = pins_.apb; apb.fires()) {
    finish(registers_, RegisterResult{apb.result.error, apb.access.write ? 0 : apb.result.value});
    apb.select = apb.enable = false;
  }
  TlbiPins& tlbi = pins_.tlbi;
  if (tlbi.valid && tlbi.ready) {
    finish(tlbis_);
    ++tlbis_accepted_;
    tlbi.valid = false;
  }
  if (tlbi.sync_valid && tlbi.sync_ready) {
    for (; syncs_served_ != 0; --syncs_served_) finish(syncs_);
    tlbi.sync_valid = false;
  }
  for (std::size_t pe = 0; pe < mec_.size(); ++pe) {
    MecPins& mec = pins_.mec[pe];
    if (mec.query_valid) finish(mec_[pe].queries, mec.choice);
    if (mec.sysreg_valid) finish(mec_[pe].sysregs, mec.sysreg_result);
    mec.query_valid = mec.sysreg_valid = false;
  }
}

void ControlDriver::reset() {
  registers_.clear();
  tlbis_.clear();
  syncs_.clear();
  for (MecQueues& queues : mec_) queues = {};
  syncs_served_ = open_ = 0;
  pins_.apb = {};
  pins_.tlbi = {};
}

std::optional<Waiting> ControlDriver::longest_waiting() const {
  std::optional<Waiting> oldest;
  const auto consider = [&](bool on_the_pins, Cycle since, std::string_view what) {
    if (on_the_pins && (!oldest || since < oldest->since)) oldest = Waiting{since, what};
  };
  consider(pins_.apb.select, register_since_, "register access");
  consider(pins_.tlbi.valid, tlbi_since_, "TLBI");
  consider(pins_.tlbi.sync_valid, sync_since_, "sync");
  return oldest;
}

}  // namespace rmesim
