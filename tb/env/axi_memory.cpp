#include "tb/env/axi_memory.hpp"

#include <algorithm>
#include <limits>

#include "tb/agents/copy_beat.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim {
namespace {

constexpr unsigned kTagBytes = 2;
constexpr unsigned kUnlimited = std::numeric_limits<unsigned>::max();

constexpr unsigned bit(Hold hold) { return 1U << static_cast<unsigned>(hold); }

}  // namespace

AxiMemory::AxiMemory(unsigned bus_bytes, AxiPins& pins, SparseMemory& memory, Observer& observer, Rng rng)
    : bus_bytes_(bus_bytes), pins_(pins), memory_(memory), observer_(observer), rng_(rng) {}

void AxiMemory::set_timing(const MemoryTiming& timing) {
  if (timing.min_latency == 0 || timing.min_latency > timing.max_latency || timing.min_write_latency == 0 ||
      timing.min_write_latency > timing.max_write_latency || timing.stall_percent >= 100) {
    throw InputError(
        "memory needs latencies from 1 up, each minimum within its maximum, and stalls below 100%");
  }
  timing_ = timing;
}

std::uint16_t& AxiMemory::open_with_id(const Transfers& transfers, unsigned id) {
  auto& counts = &transfers == &reads_ ? open_reads_ : open_writes_;
  if (id >= counts.size()) counts.resize(id + 1);
  return counts[id];
}

AxiMemory::Transfer& AxiMemory::accept(Transfers& transfers, const AddressPins& address) {
  Transfer& transfer = *spare_.append_to(transfers) = {};
  (&transfers == &reads_ ? untouched_reads_ : untouched_writes_).push_back(&transfer);
  transfer.seen.address = address.address;
  transfer.seen.pas = static_cast<Pas>(address.user >> axi::kMemoryUserPasShift & 3U);
  transfer.seen.mecid = static_cast<Mecid>(address.user);
  transfer.seen.tags = (address.user & axi::kMemoryUserTags) != 0;
  transfer.id = address.id;
  transfer.beats = address.beats();
  transfer.ahead = open_with_id(transfers, address.id)++;
  for (HoldRule& rule : rules_) {
    if (rule.left == 0 || rule.line != line_of(address.address) ||
        (rule.pas && rule.pas != transfer.seen.pas) ||
        (rule.where == Hold::ReadData) != (&transfers == &reads_)) {
      continue;
    }
    transfer.holds |= bit(rule.where);
    if (rule.left != kUnlimited) --rule.left;
  }
  return transfer;
}

void AxiMemory::schedule(Transfer& transfer, Cycle now, unsigned min_latency, unsigned max_latency) {
  const Cycle latency = min_latency == max_latency ? min_latency : rng_.between(min_latency, max_latency);
  transfer.answer_at = now + latency;
  transfer.touch_at = timing_.reorder && transfer.holds == 0 ? now + rng_.below(latency) : now;
  next_touch_ = std::min(next_touch_, transfer.touch_at);
}

AxiMemory::Transfers::iterator AxiMemory::choose_answer(Transfers& transfers, Cycle now, Hold hold) {
  auto chosen = transfers.end();
  unsigned candidates = 0;
  for (auto transfer = transfers.begin(); transfer != transfers.end(); ++transfer) {
    if (transfer->ahead != 0 || (transfer->holds & (bit(hold) | bit(Hold::WriteCommit))) != 0) continue;
    const bool ready = transfer->touched && transfer->answer_at <= now;
    if (!timing_.reorder) return ready ? transfer : transfers.end();
    if (ready && (++candidates == 1 || rng_.below(candidates) == 0)) chosen = transfer;
  }
  return chosen;
}

void AxiMemory::retire(Transfers& transfers, Transfers::iterator transfer) {
  const std::uint16_t id = transfer->id;
  if (--open_with_id(transfers, id) != 0) {
    for (auto later = std::next(transfer); later != transfers.end(); ++later) later->ahead -= later->id == id;
    // One of those may have been waiting to touch memory.
    next_touch_ = 0;
  }
  spare_.take(transfers, transfer);
}

void AxiMemory::drive_read_beat(Cycle now) {
  constexpr unsigned kSwitchPercent = 30;
  if (reading_ == reads_.end() || (timing_.interleave && rng_.percent(kSwitchPercent))) {
    reading_ = choose_answer(reads_, now, Hold::ReadData);
    if (reading_ == reads_.end()) return;
  }
  const Transfer& read = *reading_;
  ReadPins& r = pins_.r;
  r.valid = true;
  r.id = read.id;
  r.last = read.beat + 1 == read.beats;
  r.resp = axi::kOkay;
  if (read.seen.error || read.seen.tags) {
    // Nothing may depend on the lanes that carry no data.
    for (unsigned lane = 0; lane < bus_bytes_; ++lane) r.data[lane] = static_cast<std::uint8_t>(rng_.next());
  }
  if (read.seen.error) {
    if (read.beat == read.error_beat || rng_.percent(50))
      r.resp = rng_.percent(50) ? axi::kSlvErr : axi::kDecErr;
  } else if (read.seen.tags) {
    std::copy_n(read.seen.data.begin(), kTagBytes, &r.data[raw(read.seen.address) % bus_bytes_ & ~1U]);
  } else {
    copy_beat(&read.seen.data[read.beat * bus_bytes_ % kLineBytes], bus_bytes_, r.data.data());
  }
}

// Beats may come before their address, unless that address might turn out to be a held one.
bool AxiMemory::may_take_write_data() const {
  if (!unfilled_.empty()) return (unfilled_.front()->holds & bit(Hold::WriteData)) == 0;
  return std::none_of(rules_.begin(), rules_.end(),
                      [](const HoldRule& rule) { return rule.where == Hold::WriteData && rule.left != 0; });
}

void AxiMemory::drive(Cycle now) {
  // A ready changes only after a cycle of valid, so that the pins of an idle port stand still.
  if (pins_.ar.valid || timing_.stall_percent == 0) pins_.ar_ready = !stalls();
  if (pins_.aw.valid || timing_.stall_percent == 0) pins_.aw_ready = !stalls();
  if (pins_.w.valid || timing_.stall_percent == 0) w_stalled_ = stalls();
  pins_.w_ready = !w_stalled_ && may_take_write_data();
  if (!pins_.r.valid && !reads_.empty() && !stalls()) drive_read_beat(now);
  if (!pins_.b.valid && !writes_.empty() && !stalls()) {
    responding_ = choose_answer(writes_, now, Hold::WriteResponse);
    if (responding_ == writes_.end()) return;
    const std::uint8_t error = responding_->id % 2 == 0 ? axi::kSlvErr : axi::kDecErr;
    pins_.b = {.valid = true, .resp = responding_->seen.error ? error : axi::kOkay, .id = responding_->id};
  }
}

void AxiMemory::fill_writes(Cycle now) {
  for (; !unfilled_.empty() && !beats_.empty(); beats_.pop()) {
    Transfer& write = *unfilled_.front();
    if (write.seen.tags) {
      std::copy_n(&beats_.front()[raw(write.seen.address) % bus_bytes_ & ~1U], kTagBytes,
                  write.seen.data.begin());
    } else {
      copy_beat(beats_.front().data(), bus_bytes_, &write.seen.data[write.beat * bus_bytes_ % kLineBytes]);
    }
    if (++write.beat != write.beats) continue;
    schedule(write, now, timing_.min_write_latency, timing_.max_write_latency);
    unfilled_.pop();
  }
}

void AxiMemory::touch_memory(Cycle now) {
  next_touch_ = kNever;
  const auto is_due = [&](Transfer& transfer) {
    transfer.touched = transfer.touch_at <= now;
    if (!transfer.touched) next_touch_ = std::min(next_touch_, transfer.touch_at);
    return transfer.touched;
  };
  for (Transfer* write : untouched_writes_) {
    // Writes of one ID keep their order.
    if (write->ahead != 0 || (write->holds & bit(Hold::WriteCommit)) != 0 || !is_due(*write)) continue;
    memory_.write(write->seen);
    observer_.on_memory_write(now, write->seen);
  }
  for (Transfer* read : untouched_reads_) {
    if (!is_due(*read)) continue;
    memory_.read(read->seen);
    if (read->seen.error) read->error_beat = static_cast<unsigned>(rng_.below(read->beats));
    observer_.on_memory_read(now, read->seen);
  }
  for (auto* untouched : {&untouched_writes_, &untouched_reads_})
    std::erase_if(*untouched, [](const Transfer* transfer) { return transfer->touched; });
}

void AxiMemory::observe(Cycle now) {
  if (pins_.r_fires()) {
    pins_.r.valid = false;
    if (++reading_->beat == reading_->beats) {
      observer_.on_memory_read_delivered(now, reading_->seen);
      retire(reads_, reading_);
      reading_ = reads_.end();
    }
  }
  if (pins_.b_fires()) {
    pins_.b.valid = false;
    retire(writes_, responding_);
  }
  if (pins_.ar_fires()) schedule(accept(reads_, pins_.ar), now, timing_.min_latency, timing_.max_latency);
  if (pins_.aw_fires()) unfilled_.push(&accept(writes_, pins_.aw));
  if (pins_.w_fires()) beats_.push(pins_.w.data);
  if (!beats_.empty()) fill_writes(now);
  if (next_touch_ <= now) touch_memory(now);
}

void AxiMemory::reset() {
  unfilled_.clear();
  beats_.clear();
  untouched_reads_.clear();
  untouched_writes_.clear();
  open_reads_.clear();
  open_writes_.clear();
  reads_.clear();
  writes_.clear();
  reading_ = reads_.end();
  pins_.r.valid = pins_.b.valid = false;
}

void AxiMemory::hold(Hold where, Pa line) {
  rules_.push_back({where, line_of(line), std::nullopt, kUnlimited});
}

void AxiMemory::hold(Hold where, Pa line, Pas pas, unsigned count) {
  rules_.push_back({where, line_of(line), pas, count});
}

void AxiMemory::release(Hold where, Pa line) {
  std::erase_if(rules_,
                [&](const HoldRule& rule) { return rule.where == where && rule.line == line_of(line); });
  for (Transfer& transfer : where == Hold::ReadData ? reads_ : writes_) {
    if (line_of(transfer.seen.address) == line_of(line)) transfer.holds &= ~bit(where);
  }
  next_touch_ = 0;
}

void AxiMemory::release_all() {
  while (!rules_.empty()) release(rules_.back().where, rules_.back().line);
}

unsigned AxiMemory::held(Hold where, Pa line) const {
  const Transfers& transfers = where == Hold::ReadData ? reads_ : writes_;
  return static_cast<unsigned>(
      std::count_if(transfers.begin(), transfers.end(), [&](const Transfer& transfer) {
        const bool arrived =
            where == Hold::WriteData ||
            (where == Hold::WriteCommit ? transfer.beat == transfer.beats : transfer.touched);
        return arrived && (transfer.holds & bit(where)) != 0 &&
               line_of(transfer.seen.address) == line_of(line);
      }));
}

bool AxiMemory::holding() const {
  const auto is_held = [](const Transfer& transfer) { return transfer.holds != 0; };
  return std::any_of(reads_.begin(), reads_.end(), is_held) ||
         std::any_of(writes_.begin(), writes_.end(), is_held);
}

}  // namespace rmesim
