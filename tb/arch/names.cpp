#include "tb/arch/transactions.hpp"

namespace rmesim {

std::string_view name(Pas pas) {
  constexpr std::array kNames{"secure", "nonsecure", "root", "realm"};
  return kNames.at(raw(pas));
}

std::string_view name(Gpi gpi) {
  for (const Pas pas : kAllPas) {
    if (gpi == gpi_of(pas)) return name(pas);
  }
  if (gpi == Gpi::NoAccess) return "noaccess";
  return gpi == Gpi::Any ? "any" : "reserved";
}

std::optional<Pas> parse_pas(std::string_view text) {
  for (const Pas pas : kAllPas) {
    if (text == name(pas)) return pas;
  }
  return std::nullopt;
}

std::string_view name(Op op) {
  constexpr std::array kNames{"read", "write", "clean-to-poe", "clean-to-popa"};
  return kNames.at(static_cast<unsigned>(op));
}

std::string_view name(Cause cause) {
  constexpr std::array kNames{"ok",          "gpf",    "walk",         "address_size", "external_abort",
                              "port_closed", "no_key", "memory_error", "unsupported"};
  const auto index = static_cast<unsigned>(cause);
  return index < kNames.size() ? kNames.at(index) : "reserved";
}

std::string_view name(TlbiOp op) {
  constexpr std::array kNames{"rpaos", "rpalos", "paallos", "paall"};
  return kNames.at(static_cast<unsigned>(op));
}

}  // namespace rmesim
