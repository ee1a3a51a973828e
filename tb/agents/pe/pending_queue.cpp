#include "tb/agents/pe/pending_queue.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace rmesim {
namespace {

constexpr unsigned kStoreBufferLines = 32;
constexpr std::size_t kMostEntries = 512;
/// An operation that no barrier asks for still leaves after this long.
constexpr Cycle kLongestHold = 3000;

/// Counts a task as waiting, even if it is cancelled.
class Counted {
 public:
  explicit Counted(unsigned& count) : count_(++count) {}
  ~Counted() { --count_; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;

 private:
  unsigned& count_;
};

void copy_bytes(Line& to, const Line& from, ByteMask mask) {
  for (; mask != 0; mask &= mask - 1) {
    const auto byte = static_cast<unsigned>(std::countr_zero(mask));
    to[byte] = from[byte];
  }
}

}  // namespace

PendingQueue::PendingQueue(PeShared& shared, PortId port, Rng rng, Refused refused)
    : shared_(shared), port_(port), rng_(rng), refused_(std::move(refused)) {}

void PendingQueue::clear() {
  entries_.clear();
  line_counts_.fill(0);
  stores_ = fences_ = awaited_ = 0;
  unsynced_outer_ = unsynced_local_ = false;
  wake_ = kNever;
}

// ---- Adding ----

PendingQueue::Position PendingQueue::append(Kind kind) {
  const auto entry = spare_.append_to(entries_);
  entry->kind = kind;
  entry->issued = entry->awaited = entry->follows = false;
  entry->next_on_line = nullptr;
  entry->serial = ++serial_;
  entry->release = release_time(kind);
  return entry;
}

Cycle PendingQueue::release_time(Kind kind) {
  const Cycle now = shared_.subsystem.now();
  // A store stays a cycle, so that its neighbours can join it.
  const Cycle soonest = kind == Kind::Store ? now + 1 : now;
  if (!shared_.seeded()) return soonest;
  const auto draw = rng_.below(100);
  if (draw < 30) return soonest;
  if (draw < 50) return soonest + rng_.below(64);
  return now + kLongestHold - rng_.below(256);
}

PendingQueue::Entry* PendingQueue::last_on_line(Pas pas, Pa line) {
  if (line_count(line) == 0) return nullptr;
  const auto found = std::find_if(entries_.rbegin(), entries_.rend(),
                                  [&](const Entry& entry) { return entry.on_line(pas, line); });
  return found == entries_.rend() ? nullptr : &*found;
}

bool PendingQueue::merge(const Access& access, bool has_origin) {
  Entry* last = last_on_line(access.pas, access.line);
  if (last == nullptr || last->kind != Kind::Store || last->issued || last->done) return false;
  if (last->access.mecid != access.mecid || last->access.tags != access.tags) return false;
  if (last->origin.has_value() != has_origin) return false;
  const auto fence_after = [&](const Entry& entry) {
    return entry.is_fence() && entry.serial > last->serial;
  };
  if (fences_ != 0 && std::any_of(entries_.begin(), entries_.end(), fence_after)) return false;
  copy_bytes(last->access.data, access.data, access.mask);
  last->access.mask |= access.mask;
  return true;
}

void PendingQueue::make_room(Kind kind) {
  while (kind == Kind::Store && stores_ >= kStoreBufferLines) {
    // The older half leaves, so that a run of stores keeps the port busy.
    unsigned seen = 0;
    const auto middle = std::find_if(entries_.begin(), entries_.end(), [&](const Entry& entry) {
      return entry.kind == Kind::Store && ++seen == kStoreBufferLines / 2;
    });
    complete([last = middle->serial](
                 const Entry& entry) { return entry.kind == Kind::Store && entry.serial <= last; },
             1);
  }
  while (entries_.size() >= kMostEntries) {
    const std::uint64_t last = std::next(entries_.begin(), kMostEntries / 2)->serial;
    complete([last](const Entry& entry) { return entry.serial <= last; }, 1);
  }
}

void PendingQueue::push(const Access& access, const std::optional<Origin>& origin,
                        Subsystem::Done<Response> done) {
  const Kind kind = access.op == Op::Write ? Kind::Store : Kind::Clean;
  if (kind == Kind::Store && !done && merge(access, origin.has_value())) return;
  make_room(kind);
  Entry* earlier = last_on_line(access.pas, access.line);
  const auto entry = append(kind);
  entry->access = access;
  entry->origin = origin;
  entry->done = std::move(done);
  if (earlier != nullptr) {
    earlier->next_on_line = &*entry;
    entry->follows = true;
  }
  ++line_count(access.line);
  if (kind == Kind::Store) ++stores_;
  start(entry);
}

void PendingQueue::push(const Tlbi& tlbi) {
  make_room(Kind::Tlbi);
  const auto entry = append(Kind::Tlbi);
  entry->tlbi = tlbi;
  (tlbi.op == TlbiOp::Paall ? unsynced_local_ : unsynced_outer_) = true;
  start(entry);
}

void PendingQueue::fence(bool everything) {
  if (entries_.empty()) return;
  const Kind kind = everything ? Kind::FullFence : Kind::StoreFence;
  if (entries_.back().kind == kind) return;
  append(kind);
  ++fences_;
  pump();
}

// ---- Issuing ----

void PendingQueue::start(Position entry) {
  if (fences_ == 0) {
    wake_at(try_issue(entry, shared_.subsystem.now()));
  } else {
    pump();
  }
}

inline Cycle PendingQueue::try_issue(Position entry, Cycle now) {
  if (entry->issued || entry->follows) return kNever;
  if (entry->release > now) return entry->release;
  issue(entry);
  return kNever;
}

void PendingQueue::issue(Position entry) {
  const auto& reserved = shared_.reservation;
  if (reserved && reserved->holder != port_ && entry->on_line(reserved->pas, reserved->line)) return;
  entry->issued = true;
  if (entry->kind == Kind::Tlbi) return shared_.subsystem.tlbi(entry->tlbi, [this, entry] { retire(entry); });
  shared_.subsystem.issue(port_, entry->access, [this, entry](const Response& response) {
    if (entry->done) std::exchange(entry->done, nullptr)(response);
    if (entry->origin && !response.syndrome.ok()) refused_(entry->access, response.syndrome, *entry->origin);
    retire(entry);
  });
}

void PendingQueue::pump() {
  const Cycle now = shared_.subsystem.now();
  bool store_seen = false;
  bool clean_seen = false;
  bool stores_held = false;
  bool cleans_held = false;
  Cycle next_release = kNever;
  for (auto next = entries_.begin(); next != entries_.end();) {
    const auto entry = next++;
    if (entry->is_fence()) {
      const bool full = entry->kind == Kind::FullFence;
      if (store_seen || (full && clean_seen)) {
        stores_held = true;
        cleans_held = cleans_held || full;
      } else {
        --fences_;
        if (entry->awaited) --awaited_;
        if (entry->awaited) progress_.notify();
        spare_.take(entries_, entry);
      }
      continue;
    }
    const bool store = entry->kind == Kind::Store;
    const bool clean = entry->kind == Kind::Clean;
    store_seen = store_seen || store;
    clean_seen = clean_seen || clean;
    if (!(store && stores_held) && !(clean && cleans_held))
      next_release = std::min(next_release, try_issue(entry, now));
  }
  wake_at(next_release);
}

void PendingQueue::wake_at(Cycle time) {
  if (wake_ <= time) return;
  wake_ = time;
  shared_.subsystem.after(time - shared_.subsystem.now(), [this, time] {
    if (wake_ != time) return;
    wake_ = kNever;
    pump();
  });
}

void PendingQueue::retire(Position entry) {
  if (entry->kind != Kind::Tlbi) --line_count(entry->access.line);
  if (entry->kind == Kind::Store) --stores_;
  Entry* const next = entry->next_on_line;
  if (next != nullptr) next->follows = false;
  // One waiter wakes once, at the end. Several may each be waiting for a different part.
  if (entry->awaited && (--awaited_ == 0 || waiters_ > 1 || shared_.seeded())) progress_.notify();
  spare_.take(entries_, entry);
  if (next != nullptr || fences_ != 0) pump();
}

// ---- Waiting ----

Cycle PendingQueue::barrier_spread() {
  static constexpr std::array<Cycle, 8> kSpreads{1, 1, 4, 4, 16, 32, 64, 160};
  return shared_.seeded() ? rng_.pick(kSpreads) : 1;
}

/// Releases the selected entries, and all that they must follow, within `spread` cycles.
template <typename Selects>
void PendingQueue::hurry(const Selects& selects, Cycle spread) {
  const Cycle now = shared_.subsystem.now();
  bool any_later = false;
  bool behind_fence = false;
  bool changed = false;
  for (auto entry = entries_.rbegin(); entry != entries_.rend(); ++entry) {
    const bool needed = selects(*entry) || (entry->next_on_line != nullptr && entry->next_on_line->awaited) ||
                        (behind_fence && entry->kind != Kind::Tlbi);
    any_later = any_later || needed;
    behind_fence = behind_fence || (entry->is_fence() && any_later);
    if (!needed || entry->awaited) continue;
    entry->awaited = true;
    ++awaited_;
    if (entry->issued) continue;
    entry->release = std::min(entry->release, now + (spread > 1 ? rng_.below(spread) : 0));
    changed = true;
  }
  if (changed) pump();
}

template <typename Selects>
void PendingQueue::complete(const Selects& selects, Cycle spread) {
  if (entries_.empty()) return;
  hurry(selects, spread);
  const std::uint64_t last = serial_;
  const Counted waiting(waiters_);
  progress_.wait_until([&] {
    return std::none_of(entries_.begin(), entries_.end(),
                        [&](const Entry& entry) { return entry.serial <= last && selects(entry); });
  });
}

void PendingQueue::complete_stores() {
  if (stores_ != 0) complete([](const Entry& entry) { return entry.kind == Kind::Store; }, barrier_spread());
}

void PendingQueue::complete_fences() {
  if (fences_ != 0) complete([](const Entry& entry) { return entry.is_fence(); }, barrier_spread());
}

void PendingQueue::complete_line(Pas pas, Pa line, bool issued_only) {
  complete([&](const Entry& entry) { return (entry.issued || !issued_only) && entry.on_line(pas, line); }, 1);
}

void PendingQueue::complete_all(bool outer) {
  const auto in_domain = [outer](const Entry& entry) {
    return outer || entry.kind == Kind::Store || (entry.kind == Kind::Tlbi && entry.tlbi.op == TlbiOp::Paall);
  };
  hurry(in_domain, barrier_spread());
  if (unsynced_local_ || (outer && unsynced_outer_)) {
    unsynced_local_ = false;
    unsynced_outer_ = unsynced_outer_ && !outer;
    // The sync does not wait for this PE's stores and cleans: only an earlier barrier orders those.
    const Counted wakes_on_each(waiters_);
    complete([&](const Entry& entry) { return entry.kind == Kind::Tlbi && in_domain(entry); }, 1);
    await([&](auto done) { shared_.subsystem.sync(done); });
  }
  complete(in_domain, 1);
}

// ---- Reads, and writes that wait ----

std::optional<Response> PendingQueue::forward(const Access& access) {
  Response response;
  ByteMask found = 0;
  for (const Entry& entry : entries_) {
    if (!entry.on_line(access.pas, access.line)) continue;
    if (entry.kind != Kind::Store || entry.access.mecid != access.mecid) return std::nullopt;
    if (entry.access.tags != access.tags) continue;
    copy_bytes(response.data, entry.access.data, entry.access.mask & access.mask);
    found |= entry.access.mask & access.mask;
  }
  return found == access.mask ? std::optional(response) : std::nullopt;
}

Response PendingQueue::perform(const Access& access) {
  const auto on_line = [&](const Entry& entry) { return entry.on_line(access.pas, access.line); };
  if (access.op != Op::Read) {
    const Counted waiting(waiters_);
    return await<Response>([&](auto done) {
      push(access, std::nullopt, done);
      hurry([this](const Entry& entry) { return entry.serial == serial_; }, 1);
    });
  }
  if (fences_ != 0)
    complete([](const Entry& entry) { return entry.kind == Kind::FullFence; }, barrier_spread());
  if (last_on_line(access.pas, access.line) != nullptr) {
    if (const auto forwarded = forward(access)) {
      wait_cycles(1);
      return *forwarded;
    }
    complete(on_line, 1);
  }
  return await<Response>([&](auto done) { shared_.subsystem.issue(port_, access, done); });
}

}  // namespace rmesim
