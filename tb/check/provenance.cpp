#include "tb/check/provenance.hpp"

#include <utility>

namespace rmesim {
namespace {

constexpr unsigned kCipherBlockBytes = 16;

Secrets without(const Secrets& secrets, ByteMask bytes) {
  return {secrets.secure & ~bytes, secrets.realm & ~bytes, secrets.former_realm & ~bytes};
}

ByteMask whole_blocks(ByteMask bytes) {
  for (unsigned offset = 0; offset < kLineBytes; offset += kCipherBlockBytes) {
    const ByteMask block = byte_mask(offset, kCipherBlockBytes);
    if ((bytes & block) != 0) bytes |= block;
  }
  return bytes;
}

void change_realm_of(Secrets& secrets) { secrets.former_realm |= std::exchange(secrets.realm, 0); }

}  // namespace

void Provenance::write_begins(Pas pas, ByteMask mask, ByteMask secret) {
  ++view(pas).writes_in_flight;
  view(pas).replacing |= mask;
  view(pas).clearing |= mask & ~secret;
}

void Provenance::write_ends(Pas pas, ByteMask mask, ByteMask secret, bool took_effect) {
  View& writer = view(pas);
  if (writer.writes_in_flight > 0) --writer.writes_in_flight;
  if (writer.writes_in_flight == 0) writer.replacing = writer.clearing = 0;
  if (!took_effect) return;
  writer.secrets = without(writer.secrets, mask);
  (pas == Pas::Secure ? writer.secrets.secure : writer.secrets.realm) |= secret;
  writer.data.dirty = true;
}

void Provenance::filled(Pas pas, Mecid mecid) {
  View& reader = view(pas);
  // A fill that a whole-line write overtook is thrown away.
  if (reader.data.dirty) return;
  // In another context, every byte of a cipher block depends on every other.
  const bool garbled = pas != memory_pas_ || mecid != memory_mecid_;
  reader.secrets = garbled ? Secrets{whole_blocks(memory_.secure), whole_blocks(memory_.realm),
                                     whole_blocks(memory_.former_realm)}
                           : memory_;
}

bool Provenance::written_back(Pas pas, Mecid mecid, bool tags) {
  View& writer = view(pas);
  if (!tags) {
    memory_ = surely_seen_by(pas);
    memory_pas_ = pas;
    memory_mecid_ = mecid;
  }
  return std::exchange(tags ? writer.tags : writer.data, {}).left_behind;
}

void Provenance::cleaned_to_popa(Pas pas, bool tags) {
  view(pas).data = {};
  if (tags) view(pas).tags = {};
}

void Provenance::disown(Pas pas) {
  for (Copy* copy : {&view(pas).data, &view(pas).tags}) copy->left_behind = copy->dirty;
}

void Provenance::change_realm() {
  change_realm_of(memory_);
  for (View& each : views_) change_realm_of(each.secrets);
}

Secrets Provenance::surely_seen_by(Pas pas) const {
  const View& reader = views_.at(raw(pas));
  Secrets sure = without(reader.secrets, reader.replacing);
  // A secret that gives way to another of the same owner is a secret either way.
  if (pas == Pas::Secure) sure.secure = reader.secrets.secure & ~reader.clearing;
  if (pas == Pas::Realm) sure.realm = reader.secrets.realm & ~reader.clearing;
  return sure;
}

bool Provenance::dirty(Pas pas) const {
  const View& each = views_.at(raw(pas));
  return each.data.dirty || each.tags.dirty;
}

bool Provenance::left_behind(Pas pas) const {
  const View& each = views_.at(raw(pas));
  return each.data.left_behind || each.tags.left_behind;
}

}  // namespace rmesim
