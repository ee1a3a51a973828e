#include "sim/scenarios/directed/direct.hpp"

#include "tb/check/firmware_verdict.hpp"
#include "tb/check/rules.hpp"
#include "tb/model/line.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::directed {

Direct::Direct(Run& run) : env(run.env()), rng(env.rng()), config(env.config()), registers_(config) {
  for (const auto broken : {rule::kGpcEnableSequence, rule::kMecidNotCleaned})
    env.firmware_verdict().waive(broken);
}

void Direct::set(std::uint32_t offset, std::uint32_t value) {
  registers_.access({true, Pas::Root, offset, value});
  env.write_register(offset, value);
}

void Direct::load_key(Pas pas) {
  for (std::uint32_t word = 0; word < reg::kKeyDataWords; ++word)
    set(reg::kKeyData + 4 * word, static_cast<std::uint32_t>(rng.next()));
  set(reg::kKeyCommand, reg::kKeyCommandLoad | raw(pas));
}

void Direct::start() {
  constexpr std::uint32_t kHalfOfMemory = 1U << (kPaBits - 1 - reg::kTagUnitShift);
  for (const Pas pas : kAllPas) load_key(pas);
  set(reg::kDeviceOpen, ~0U);
  if (!config.mte) return;
  set(reg::kTagBase, kHalfOfMemory + static_cast<std::uint32_t>(rng.below(kHalfOfMemory / 2)));
  set(reg::kTagCoverSize, kHalfOfMemory);
}

void Direct::set_gpt_base(Pa base) {
  set(reg::kGptbrHigh, static_cast<std::uint32_t>(raw(base) >> 44));
  set(reg::kGptbrLow, static_cast<std::uint32_t>(raw(base) >> 12));
}

Layout Direct::lay_out(unsigned pps, unsigned pgs) {
  // No table is larger than this, so places that differ do not overlap.
  constexpr std::uint64_t kPlace = 64 << 20;
  constexpr std::array kFetchAttributes{0x2000U, 0x3500U, 0x2A00U, 0x0F00U};
  const std::uint32_t gpccr = 1U << 16 | pgs << 14 | rng.pick(kFetchAttributes) | pps;
  set(reg::kGpccr, gpccr);

  Layout layout{.geometry = *model::gpt_geometry(registers_.gpc().gpccr)};
  const std::uint64_t places = (1ULL << layout.geometry.protected_bits) / kPlace;
  const std::uint64_t first = rng.below(places);
  const auto in_place = [&](std::uint64_t place) { return Pa{place % places * kPlace + rng.below(kPlace)}; };
  layout.target = line_of(in_place(first));
  layout.table = align_down(in_place(first + rng.between(1, places / 2 - 1)),
                            1ULL << (layout.geometry.level0_bits - layout.geometry.granule_bits - 1));
  set_gpt_base(in_place(first + rng.between(places / 2, places - 1)));
  layout.level0 = level0_address(layout.geometry, registers_.gpc().gptbr, layout.target);
  layout.level1 = level1_address(layout.geometry, layout.table, layout.target);
  put(layout.level0, table_descriptor(layout.table));
  put(layout.level1, granules(layout, Gpi::Any));
  invalidate();
  return layout;
}

void Direct::put(Pa address, std::uint64_t descriptor) {
  const Pa line = line_of(address);
  Line words{};
  std::memcpy(&words[line_offset(address)], &descriptor, sizeof descriptor);
  env.memory().poke(line, registers_.context(Pas::Root, {}).encrypt(line, words));
  env.access(0, {.op = Op::CleanToPopa, .pas = Pas::Root, .line = line});
}

std::uint64_t Direct::granules(const Layout& layout, Gpi gpi) {
  const std::uint64_t target = raw(layout.target) >> layout.geometry.granule_bits & 0xF;
  std::uint64_t descriptor = 0;
  for (unsigned index = 0; index < 16; ++index)
    descriptor |= std::uint64_t{raw(index == target ? gpi : rng.pick(kGpis))} << 4 * index;
  return descriptor;
}

void Direct::invalidate(const Tlbi& tlbi) {
  env.tlbi(tlbi);
  env.sync();
}

Access Direct::make(Op op, Pas pas, Pa pa) {
  Access access{.op = op, .pas = pas, .mecid = static_cast<Mecid>(rng.next()), .line = line_of(pa)};
  if (!is_clean(op) && rng.percent(50)) access.mask = rng.next() | 1;
  for (std::uint8_t& byte : access.data) byte = static_cast<std::uint8_t>(rng.next());
  return access;
}

PortId Direct::port_for(Pas pas) {
  return static_cast<PortId>(rng.below(pas == Pas::Root ? config.pe_ports : config.ports()));
}

void Direct::post(PortId port, const Access& access) {
  env.subsystem().issue(port, access, [](const Response&) {});
}

void Direct::hold_during(Hold where, Pa line, const std::function<void()>& cause) {
  constexpr Cycle kPatience = 5000;
  if (env.options().dut == Dut::Model) return cause();
  env.memory_port().hold(where, line_of(line));
  cause();
  for (const Cycle start = env.now(); env.memory_port().held(where, line_of(line)) == 0; wait_cycles(1)) {
    env.expect(env.now() - start < kPatience, "a memory transfer of this line", "none", line);
  }
}

void Direct::release() {
  if (env.options().dut == Dut::Rtl) env.memory_port().release_all();
}

}  // namespace rmesim::directed
