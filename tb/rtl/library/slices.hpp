// Bit fields of Verilated ports, which are little-endian whatever their width.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>

namespace rmesim::slices {

static_assert(std::endian::native == std::endian::little);

/// The bytes that hold slice `Index` of a port whose slices are `Width` bits each.
template <unsigned Width, unsigned Index, typename Port>
struct Window {
  static_assert(Width * (Index + 1) <= 8 * sizeof(Port), "the port is narrower than the parameters say");
  static constexpr unsigned kShift = Width * Index % 8;
  static_assert(kShift + Width <= 64);
  static constexpr std::size_t kFirst = Width * Index / 8;
  static constexpr std::size_t kBytes =
      std::min<std::size_t>(std::bit_ceil((kShift + Width + 7) / 8), sizeof(Port) - kFirst);
  static constexpr std::uint64_t kMask = ~std::uint64_t{0} >> (64 - Width) << kShift;

  static std::uint64_t load(const Port& port) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, reinterpret_cast<const char*>(&port) + kFirst, kBytes);
    return bits;
  }
};

template <unsigned Width, unsigned Index = 0, typename Port, typename Value>
void get(const Port& port, Value& value) {
  using Slice = Window<Width, Index, Port>;
  value = static_cast<Value>((Slice::load(port) & Slice::kMask) >> Slice::kShift);
}

template <unsigned Width, unsigned Index = 0, typename Port, typename Value>
void put(Port& port, Value value) {
  using Slice = Window<Width, Index, Port>;
  const std::uint64_t bits = (Slice::load(port) & ~Slice::kMask) |
                             (static_cast<std::uint64_t>(value) << Slice::kShift & Slice::kMask);
  std::memcpy(reinterpret_cast<char*>(&port) + Slice::kFirst, &bits, Slice::kBytes);
}

template <std::size_t Bytes, unsigned Index = 0, typename Port>
void get_bytes(const Port& port, std::uint8_t* bytes) {
  static_assert(Bytes * (Index + 1) <= sizeof(Port));
  std::memcpy(bytes, reinterpret_cast<const char*>(&port) + Bytes * Index, Bytes);
}

template <std::size_t Bytes, unsigned Index = 0, typename Port>
void put_bytes(Port& port, const std::uint8_t* bytes) {
  static_assert(Bytes * (Index + 1) <= sizeof(Port));
  std::memcpy(reinterpret_cast<char*>(&port) + Bytes * Index, bytes, Bytes);
}

}  // namespace rmesim::slices
