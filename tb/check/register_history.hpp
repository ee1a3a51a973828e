// The registers now, and when each earlier setting was last in force.
#pragma once

#include <unordered_map>
#include <vector>

#include "tb/model/register_file.hpp"

namespace rmesim::check {

/// Orders events, also within a cycle. Zero is before them all.
using Stamp = std::uint64_t;
/// The end of something that has not ended.
inline constexpr Stamp kLive = ~Stamp{0};

template <typename T>
struct Dated {
  T value{};
  Stamp until = kLive;
};

/// Whether a condition may have held, and whether it may have not.
struct Maybe {
  bool yes = false;
  bool no = false;
};

/// During an APB write both the old and the new setting are in force. Each query asks about the time
/// from `since` to now.
class RegisterHistory {
 public:
  explicit RegisterHistory(const HardwareConfig& config);

  /// Returns the result that the transfer must have, for the registers that only software changes.
  RegisterResult begin(const RegisterAccess& access);
  void end(Stamp now);

  [[nodiscard]] const model::RegisterFile& file() const { return file_; }
  [[nodiscard]] bool early_reads(Stamp since) const { return until_[kEarlyReads] >= since; }
  [[nodiscard]] bool policy(MismatchPolicy policy, Stamp since) const;
  [[nodiscard]] bool policy_changed(Stamp since) const;
  [[nodiscard]] bool checks_ever_on() const { return until_[kChecksOn] != 0; }
  [[nodiscard]] Maybe key_ready(Pas pas, Stamp since) const { return maybe(kKeys + 2 * raw(pas), since); }
  [[nodiscard]] Maybe port_open(PortId port, Stamp since) const { return maybe(kPorts + 2 * port, since); }
  [[nodiscard]] Maybe supports(PortId port, const Access& access, Stamp since) const;

  [[nodiscard]] const std::vector<Dated<std::uint64_t>>& gpccrs() const { return gpccrs_; }
  [[nodiscard]] const std::vector<Dated<std::uint64_t>>& gptbrs() const { return gptbrs_; }
  /// No TLB holds anything older than this.
  void forget_gpc_before(Stamp stamp);

  /// Fills `found`, newest first. Returns false if some were too old to be remembered.
  bool contexts(Pas pas, Mecid mecid, Stamp since, std::vector<model::CipherContext>& found) const;
  /// Above zero. It changes whenever this context does.
  [[nodiscard]] std::uint64_t context_version(Pas pas, Mecid mecid) const;

 private:
  /// Indices into until_. A port or key has two: true, then false.
  enum : unsigned { kEarlyReads, kChecksOn, kPolicies, kKeys = kPolicies + 3, kPorts = kKeys + 8 };

  /// The values that came before the present one, oldest first.
  template <typename T>
  struct Replaced {
    std::vector<Dated<T>> values;
    Stamp forgotten_until = 0;
    std::uint64_t count = 0;

    void add(T value);
  };

  [[nodiscard]] Maybe maybe(unsigned index, Stamp since) const {
    return {until_.at(index) >= since, until_.at(index + 1) >= since};
  }
  void mark_present();

  unsigned ports_;
  model::RegisterFile file_;
  std::vector<Stamp> until_;
  std::vector<Dated<std::uint64_t>> gpccrs_;
  std::vector<Dated<std::uint64_t>> gptbrs_;
  Replaced<model::RegisterFile> tag_layouts_;
  std::array<Replaced<std::shared_ptr<const model::XtsKey>>, 4> keys_;
  std::unordered_map<Mecid, Replaced<std::uint64_t>> generations_;
  /// The end of the value that the open transfer replaces.
  Stamp* replacing_ = nullptr;
};

}  // namespace rmesim::check
