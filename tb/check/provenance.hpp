// Where the bytes of one line came from, followed through the caches and memory.
#pragma once

#include "tb/arch/types.hpp"

namespace rmesim {

/// The bytes of a line that depend on a secret, by whose it is.
struct Secrets {
  ByteMask secure = 0;
  ByteMask realm = 0;
  /// Written by a Realm that no longer holds the granule.
  ByteMask former_realm = 0;

  [[nodiscard]] ByteMask of(Pas pas) const {
    return pas == Pas::Secure ? secure : pas == Pas::Realm ? realm | former_realm : 0;
  }
};

/// Ports do not show the moment at which a request takes effect. Where that leaves a doubt, a byte
/// counts as public, so that correct firmware is never accused.
class Provenance {
 public:
  /// `secret` is the part of `mask` that holds a secret.
  void write_begins(Pas pas, ByteMask mask, ByteMask secret);
  void write_ends(Pas pas, ByteMask mask, ByteMask secret, bool took_effect);
  void tags_written(Pas pas) { view(pas).tags.dirty = true; }
  void filled(Pas pas, Mecid mecid);
  /// Returns whether the write had been left behind by a transition.
  bool written_back(Pas pas, Mecid mecid, bool tags);
  void cleaned_to_popa(Pas pas, bool tags);

  /// `pas` has lost the granule, so what it still has dirty is left behind.
  void disown(Pas pas);
  /// Realm secrets become a former Realm's.
  void change_realm();

  /// What the address space holds once the writes that have been answered are in place.
  [[nodiscard]] const Secrets& seen_by(Pas pas) const { return views_.at(raw(pas)).secrets; }
  /// What it holds whether or not the writes in flight have taken effect.
  [[nodiscard]] Secrets surely_seen_by(Pas pas) const;
  [[nodiscard]] bool dirty(Pas pas) const;
  [[nodiscard]] bool left_behind(Pas pas) const;

 private:
  struct Copy {
    bool dirty = false;
    bool left_behind = false;
  };
  /// What an address space last read or wrote. It outlives a clean, as an early read's fill may.
  struct View {
    Secrets secrets;
    /// Bytes that the writes in flight replace, and those of them that become public.
    ByteMask replacing = 0;
    ByteMask clearing = 0;
    unsigned writes_in_flight = 0;
    Copy data;
    Copy tags;
  };
  View& view(Pas pas) { return views_.at(raw(pas)); }

  std::array<View, kAllPas.size()> views_{};
  Secrets memory_;
  Pas memory_pas_ = Pas::NonSecure;
  Mecid memory_mecid_{};
};

}  // namespace rmesim
