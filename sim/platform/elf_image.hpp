// A user's AArch64 executable, read and checked.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rmesim {

class ElfImage {
 public:
  struct Segment {
    std::uint64_t address;
    /// Beyond `contents` it is zero.
    std::uint64_t bytes;
    std::string contents;
  };
  /// A 64-bit word that a position-independent image leaves to its loader.
  struct Relocation {
    std::uint64_t address;
    std::uint64_t value;
  };

  static constexpr std::size_t kMaxFileBytes = 256 << 20;
  static constexpr std::uint64_t kMaxMemoryBytes = 1 << 30;
  static constexpr std::size_t kMaxSegments = 64;

  /// Throws InputError, naming the file and the cause.
  explicit ElfImage(const std::string& path);

  /// In rising order of address.
  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }
  [[nodiscard]] const std::vector<Relocation>& relocations() const { return relocations_; }
  /// The address of a function, or of a label in code.
  [[nodiscard]] std::optional<std::uint64_t> find(const std::string& name) const;
  /// "fw_delegate+0x4c"; empty if no symbol comes before the address.
  [[nodiscard]] std::string symbolize(std::uint64_t pc) const;

 private:
  class Reader;
  struct Symbol {
    std::string name;
    std::uint64_t address;
    std::uint64_t bytes;
    bool global;
  };

  std::vector<Segment> segments_;
  std::vector<Relocation> relocations_;
  std::vector<Symbol> symbols_;
};

}  // namespace rmesim
