#include "sim/explore/caches.hpp"

namespace rmesim::explore {
namespace {

using Status = Copy::Status;

}  // namespace

const Cells& Caches::view(Pas pas) const {
  const Copy& above = line_.upper.at(raw(pas));
  const Copy& below = line_.lower.at(raw(pas));
  return above.present() ? above.cells : below.present() ? below.cells : line_.memory;
}

void Caches::to_memory(Pas pas, const Cells& cells) {
  line_.memory = cells;
  reached_memory_ |= 1U << raw(pas);
}

/// Without F1, a line is cached in one address space at a time.
void Caches::evict_aliases(Pas pas) {
  if (freedoms_.has(Freedom::Aliases)) return;
  for (const Pas other : kAllPas) {
    if (other == pas) continue;
    evict_upper(other);
    evict_lower(other);
    upper(other) = {};
  }
}

Copy& Caches::fill(Pas pas, std::uint8_t mecid, Status status) {
  Copy& copy = upper(pas);
  if (copy.status != Status::Absent) return copy;
  evict_aliases(pas);
  if (system_cache_ && !lower(pas).present()) lower(pas) = {Status::Clean, 0, line_.memory};
  copy = {status, follows_values() ? mecid : std::uint8_t{0}, view(pas)};
  return copy;
}

bool Caches::belongs(Cell cell, Pas pas, std::uint8_t mecid) const {
  const Token& token = problem_.tokens[cell & kTokenBits];
  return token.pas == pas && token.mecid == mecid;
}

bool Caches::readable(Cell cell, Pas pas, const Copy& copy, std::uint8_t mecid) const {
  return (cell & kGarbled) == 0 && copy.mecid == mecid && belongs(cell, pas, mecid);
}

void Caches::write(const Event::Effect& store) {
  evict_aliases(store.pas);
  Copy& copy = store.whole_line ? upper(store.pas) : fill(store.pas, store.mecid);
  // Each mismatch policy keeps different bytes, under a different MECID.
  const bool mismatched = follows_values() && !store.whole_line && copy.mecid != store.mecid;
  for (std::size_t index = 0; index < kMaxCells; ++index) {
    Cell& cell = copy.cells.at(index);
    if ((store.cells >> index & 1) != 0) cell = store.token;
    // Another context's ciphertext survives a write-back, except in a block that was written.
    const bool overwritten = (store.blocks >> index & 1) != 0 && !belongs(cell, store.pas, store.mecid);
    if (cell != 0 && (mismatched || overwritten)) cell |= kGarbled;
  }
  if (follows_values()) copy.mecid = store.mecid;
  copy.status = Status::Dirty;
  if (freedoms_.has(Freedom::LateWriteBack)) return;
  copy.status = Status::Clean;
  if (system_cache_) lower(store.pas) = {Status::Clean, 0, copy.cells};
  to_memory(store.pas, copy.cells);
}

void Caches::evict_upper(Pas pas) {
  Copy& copy = upper(pas);
  if (!copy.present()) return;
  if (copy.status == Status::Dirty && system_cache_) {
    lower(pas) = {Status::Dirty, 0, copy.cells};
  } else if (copy.status == Status::Dirty) {
    to_memory(pas, copy.cells);
  }
  copy = {};
}

void Caches::evict_lower(Pas pas) {
  if (lower(pas).status == Status::Dirty) to_memory(pas, lower(pas).cells);
  lower(pas) = {};
}

void Caches::clean(Pas pas, bool to_popa) {
  if (!to_popa && pas != Pas::Realm) return;
  for (const Pas each : kAllPas) {
    if (each != pas && freedoms_.has(Freedom::Aliases)) continue;
    evict_upper(each);
    if (to_popa) evict_lower(each);
  }
}

template <typename Visit>
void Caches::each_cell(Visit visit) {
  for (Cell& cell : line_.memory) visit(cell, false);
  for (const Pas pas : kAllPas) {
    for (Cell& cell : upper(pas).cells) visit(cell, pas == Pas::Realm && upper(pas).present());
    for (Cell& cell : lower(pas).cells) visit(cell, false);
  }
}

void Caches::refresh(std::uint8_t mecid) {
  if (!follows_values()) return;
  each_cell([&](Cell& cell, bool plaintext) {
    const bool decrypted = plaintext && upper(Pas::Realm).mecid == mecid;
    if (!decrypted && belongs(cell, Pas::Realm, mecid)) cell |= kGarbled;
  });
}

void Caches::change_realm() {
  each_cell([&](Cell& cell, bool) {
    if (problem_.tokens[cell & kTokenBits].secret_of == Pas::Realm) cell |= kFormerRealm;
  });
}

}  // namespace rmesim::explore
