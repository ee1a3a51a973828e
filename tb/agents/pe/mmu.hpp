// A PE's translation: walks through the subsystem, a TLB, and speculative reads.
#pragma once

#include "tb/agents/pe/fault.hpp"
#include "tb/agents/pe/shared.hpp"

namespace rmesim {

class Mmu {
 public:
  enum class Use : std::uint8_t { Read, Write, Maintenance };

  /// Lasts from an access's translation until it is buffered or answered. Another PE's TLBI waits for it.
  class InUse {
   public:
    explicit InUse(Mmu& mmu) : mmu_(mmu) { ++mmu_.uses_begun_; }
    ~InUse();
    InUse(const InUse&) = delete;
    InUse& operator=(const InUse&) = delete;

   private:
    Mmu& mmu_;
  };

  Mmu(Pe& pe, Rng rng) : pe_(pe), rng_(rng) {}

  Tried<Location> translate(std::uint64_t address, Use use);
  /// With the given chance, reads through some live translation and throws the data away.
  void maybe_speculate(unsigned percent);
  void speculate(const LiveAddress& live);

  void invalidate(const VaInvalidation& tlbi);
  /// The part of a DSB that completes TLBIs of translations.
  void complete_invalidations(unsigned crm);
  void clear();

 private:
  /// Holds the AMEC bit, and never a MECID.
  struct Entry {
    TlbTag tag;
    Leaf stage1;
    Leaf stage2;
    std::uint64_t output = 0;
    Pas pas = Pas::Root;
    bool amec = false;

    [[nodiscard]] std::uint64_t map(std::uint64_t address) const {
      return output | (address & ((1ULL << tag.bits) - 1));
    }
  };
  struct Issued {
    VaInvalidation tlbi;
    bool applied = false;
  };

  Tried<Location> translate(const RegimeView& view, const AbortContext& context, bool is_ipa);
  Tried<Entry> both_stages(const RegimeView& view, const AbortContext& context);
  Tried<Entry> second_stage(const RegimeView& view, AbortContext context, std::uint64_t ipa);
  Tried<Leaf> walk(const RegimeView& view, const Tree& tree, const AbortContext& context,
                   std::uint64_t input);
  Tried<Location> locate_descriptor(const RegimeView& view, const Tree& tree, AbortContext context,
                                    const Location& address);
  MecChoice choose(const MecQuery& query);
  Response read_port(const Location& at, PeEvent::Kind kind, std::uint64_t address);
  [[nodiscard]] const Entry* find(const RegimeView& view, bool stage2, std::uint64_t address) const;
  void keep(const Entry& entry, std::uint64_t generation);
  std::optional<LiveAddress> pick_from_tlb();
  void apply(const VaInvalidation& tlbi);

  Pe& pe_;
  Rng rng_;
  std::vector<Entry> entries_;
  std::vector<Issued> issued_;
  /// Counts invalidations. A walk that one overlaps keeps nothing.
  std::uint64_t generation_ = 0;
  std::uint64_t uses_begun_ = 0;
  std::uint64_t uses_ended_ = 0;
  Signal use_ended_;
};

}  // namespace rmesim
