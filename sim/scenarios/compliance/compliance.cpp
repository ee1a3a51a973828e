// The rules of Arm's RME System Architecture that a memory subsystem can be held to, by rule ID.
#include <set>

#include "sim/scenarios/mec/support.hpp"
#include "tb/agents/pe/line_access.hpp"
#include "tb/arch/registers.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::mec {
namespace {

namespace field = rmefw::hal::field;
namespace map = rmefw::map;
namespace sysreg = rmefw::hal::sysreg;
namespace tlbi = rmefw::hal::tlbi;

/// Single words, straight on the ports.
class Probe {
 public:
  explicit Probe(Env& env) : env_(env) {}

  [[nodiscard]] PortId second_pe() const { return env_.config().pe_ports > 1 ? 1 : 0; }
  /// A device, or in a configuration without one a PE.
  [[nodiscard]] PortId dma() const { return env_.config().ports() - 1; }
  std::uint64_t word() { return env_.rng().next(); }
  /// A line that every address space may use, and that nothing has used yet.
  Pa open_line() {
    return Pa{map::kAnyAccess.base + ++pages_used_ * kPageBytes + env_.rng().below(64) * kLineBytes};
  }

  Cause outcome(PortId port, Op op, const Location& at) {
    return env_.access(port, placed(value_access(op, raw(at.pa), 8), at)).syndrome.cause;
  }
  void expect_outcome(PortId port, Op op, const Location& at, Cause expected) {
    const Cause seen = outcome(port, op, at);
    env_.expect(seen == expected,
                fmt::format("{} for a {} {} on port {}", name(expected), name(at.pas), name(op), port),
                std::string(name(seen)), at.pa);
  }
  std::uint64_t read(const Location& at, PortId port = 0) {
    const Response response = pass(port, placed(value_access(Op::Read, raw(at.pa), 8), at));
    return value_in(response.data, line_offset(at.pa), 8);
  }
  void write(const Location& at, std::uint64_t value, PortId port = 0) {
    pass(port, placed(value_access(Op::Write, raw(at.pa), 8, value), at));
  }
  /// The clean carries the MECID of `at`, which must make no difference.
  void clean(Op op, const Location& at, PortId port = 0) { pass(port, placed({.op = op}, at)); }
  void expect(const Location& at, std::uint64_t value, bool there, PortId port = 0) {
    const std::uint64_t seen = read(at, port);
    env_.expect((seen == value) == there,
                fmt::format("{}{:#x} through {} MECID {}", there ? "" : "anything but ", value, name(at.pas),
                            raw(at.mecid)),
                fmt::format("{:#x}", seen), at.pa);
  }

 private:
  Response pass(PortId port, const Access& access) {
    const Response response = env_.access(port, access);
    env_.expect(response.syndrome.ok(), "the access to pass", std::string(name(response.syndrome.cause)),
                access.line);
    return response;
  }

  Env& env_;
  unsigned pages_used_ = 0;
};

void compliance_mec(Run& run) {
  Stage stage(run);
  Env& env = stage.env;
  Probe probe(env);
  const unsigned width = env.config().mecid_bits;
  const auto largest = static_cast<Mecid>((1U << width) - 1);
  const auto lower = static_cast<Mecid>(raw(largest) - 1);
  const auto write_from_el3 = [&](Pa line, Mecid mecid) {
    const std::uint64_t word = probe.word();
    stage.world().require(rmm::monitor::write_realm(env.pe(0), raw(line), narrow(mecid), {&word, 1}),
                          "writing from EL3");
    return std::pair(Location{line, Pas::Realm, mecid}, word);
  };
  const auto under = [](const Location& at, Mecid mecid) { return Location{at.pa, at.pas, mecid}; };
  rmm::monitor::enable_realm_access(env.pe(0));

  run.step("RBJVZS: every PE has MEC, and each bit of the MECID counts", [&] {
    for (PortId port = 0; port < env.config().pe_ports; ++port) {
      Pe& pe = env.pe(port);
      env.expect((pe.mrs(sysreg::kIdAa64Mmfr3El1) >> field::kMmfr3MecShift & 0xF) == 1, "FEAT_MEC");
      env.expect(pe.mrs(sysreg::kMecidrEl2) == width - 1, "the common MECID width in MECIDR_EL2");
    }
    for (const Op op : {Op::CleanToPoe, Op::CleanToPopa}) {
      const auto [at, word] = write_from_el3(probe.open_line(), largest);
      for (unsigned bit = 0; bit < width; ++bit) {
        probe.clean(op, at);
        probe.expect(under(at, static_cast<Mecid>(raw(largest) ^ 1U << bit)), word, false);
      }
      probe.clean(op, at);
      probe.expect(at, word, true);
    }
  });

  run.step("RMLFBL, RMYWVB: a MECID is a context of its own, for a PE and for a device", [&] {
    for (const PortId writer : {PortId{0}, probe.dma()}) {
      for (const PortId reader : {PortId{0}, probe.dma()}) {
        const Location at{probe.open_line(), Pas::Realm, largest};
        const std::uint64_t word = probe.word();
        probe.write(at, word, writer);
        probe.clean(Op::CleanToPoe, at);
        probe.expect(under(at, lower), word, false, reader);
        probe.clean(Op::CleanToPoe, at);
        probe.expect(at, word, true, reader);
      }
    }
  });

  run.step("RQBNJF: maintenance to the PoPA cleans and invalidates whatever the line's MECID", [&] {
    // A cache may write the line back before it is cleaned, so memory is sampled ahead of the write.
    const Pa line = probe.open_line();
    const Line before = env.memory().peek(line);
    const auto [at, word] = write_from_el3(line, largest);
    probe.clean(Op::CleanToPopa, under(at, lower));
    env.expect(env.memory().peek(at.pa) != before, "the line to be cleaned", "memory is as it was", at.pa);
    // A copy left in a cache would hide a change made through another address space.
    probe.write({at.pa, Pas::Root}, probe.word());
    probe.clean(Op::CleanToPopa, {at.pa, Pas::Root});
    probe.expect(at, word, false);
  });

  run.step("RKMNQX: a line is written back under its own MECID, whoever cleans it", [&] {
    for (const PortId port : {PortId{0}, probe.second_pe()}) {
      for (const Op op : {Op::CleanToPoe, Op::CleanToPopa}) {
        const auto [at, word] = write_from_el3(probe.open_line(), largest);
        probe.clean(op, under(at, lower), port);
        probe.expect(at, word, true);
      }
    }
  });
}

void compliance_encryption(Run& run) {
  Stage stage(run);
  Env& env = stage.env;
  Probe probe(env);
  const auto written = [&](Pas pas, std::uint64_t word, PortId port = 0) {
    const Location at{probe.open_line(), pas};
    probe.write(at, word, port);
    return at;
  };
  const auto expect_distinct_views = [&](const Location& at, std::uint64_t word) {
    probe.clean(Op::CleanToPopa, at);
    std::set<std::uint64_t> views;
    for (const Pas pas : kAllPas) views.insert(probe.read({at.pa, pas}));
    env.expect(views.size() == kAllPas.size() && views.contains(word),
               "four distinct views, one of them the plaintext", fmt::format("{} views", views.size()),
               at.pa);
  };
  const std::uint64_t word = probe.word();

  run.step("RWFQKD: before the PoPA, a store shows in its own address space alone", [&] {
    const Location at = written(Pas::NonSecure, word);
    for (const Pas pas : kAllPas) probe.expect({at.pa, pas}, word, pas == Pas::NonSecure);
  });

  run.step("RFRMJJ: coherency between PEs tells address spaces apart", [&] {
    const Location at = written(Pas::Root, word);
    probe.expect({at.pa, Pas::Realm}, word, false, probe.second_pe());
    probe.expect(at, word, true, probe.second_pe());
  });

  run.step("RXTSXB, RFXQCD: past the PoPA the views are one location, whoever wrote and cleaned", [&] {
    for (const PortId writer : {PortId{0}, probe.second_pe(), probe.dma()}) {
      const Pa line = probe.open_line();
      const std::uint64_t before = probe.read({line, Pas::NonSecure});
      probe.write({line, Pas::Secure}, word, writer);
      for (const Pas pas : {Pas::Secure, Pas::NonSecure})
        probe.clean(Op::CleanToPopa, {line, pas}, probe.second_pe());
      probe.expect({line, Pas::NonSecure}, before, false);
    }
  });

  run.step("RMLFBL: Root data is encrypted past the PoPA",
           [&] { expect_distinct_views(written(Pas::Root, word), word); });
  run.step("RQDPVN: Secure, Realm and Root each have a key",
           [&] { expect_distinct_views(written(Pas::NonSecure, word), word); });

  run.step("RMLFBL: each cipher block has a tweak of its own", [&] {
    const Location at = written(Pas::Secure, word);
    for (unsigned offset = 8; offset < 2 * kLineBytes; offset += 8)
      probe.write({at.pa + offset, Pas::Secure}, word);
    env.clean(0, Op::CleanToPopa, Pas::Secure, at.pa, 2 * kLineBytes);
    std::set<std::uint64_t> blocks;
    for (unsigned offset = 0; offset < 2 * kLineBytes; offset += 16)
      blocks.insert(probe.read({at.pa + offset, Pas::NonSecure}));
    env.expect(blocks.size() == 8, "eight equal blocks to give eight ciphertexts",
               std::to_string(blocks.size()), at.pa);
  });

  run.step("RVSMPS: Non-secure encryption cannot be turned off", [&] {
    const std::uint32_t control = env.read_register(reg::kControl);
    env.write_register(reg::kControl, control | reg::kControlNsEncrypt);
    env.write_register(reg::kControl, control & ~reg::kControlNsEncrypt);
    env.expect((env.read_register(reg::kControl) & reg::kControlNsEncrypt) != 0,
               "CONTROL to keep encryption on");
    const Location at = written(Pas::NonSecure, word);
    probe.clean(Op::CleanToPopa, at);
    env.expect(value_in(env.memory().peek(at.pa), 0, 8) != word, "ciphertext in memory", "plaintext", at.pa);
    probe.expect(at, word, true);
  });
}

struct Resource {
  map::Range range;
  Gpi owner;
};
constexpr std::array<Resource, 7> kResources{{{map::kNonSecureBulk, Gpi::NonSecure},
                                              {map::kNonSecurePool, Gpi::NonSecure},
                                              {map::kSecure, Gpi::Secure},
                                              {map::kRealm, Gpi::Realm},
                                              {map::kAnyAccess, Gpi::Any},
                                              {map::kNoAccess, Gpi::NoAccess},
                                              {map::kRoot, Gpi::Root}}};

void expect_filtered(Env& env, Probe& probe, Pa pa, Gpi owner, Op op) {
  for (PortId port = 0; port < env.config().ports(); ++port) {
    for (const Pas pas : kAllPas) {
      Cause expected = owner == Gpi::Any || owner == gpi_of(pas) ? Cause::None : Cause::Gpf;
      if (port >= env.config().pe_ports && pas == Pas::Root) expected = Cause::Unsupported;
      // A write that passes would change the resource.
      if (op == Op::Read || expected != Cause::None) probe.expect_outcome(port, op, {pa, pas}, expected);
    }
  }
}

/// Takes a granule from the Non-secure world by a bare GPT write and one TLBI.
void expect_invalidated(Stage& stage, Probe& probe, PortId port, rmefw::hal::SysOp invalidation) {
  const Pa granule = stage.platform().reserve(kPageBytes);
  const std::uint64_t entry = raw(stage.platform().entry_address(granule));
  probe.expect_outcome(port, Op::Read, {granule, Pas::NonSecure}, Cause::None);
  stage.env.firmware_verdict().changing(granule, kPageBytes);
  Pe& pe = stage.env.pe(0);
  pe.store(entry, pe.load(entry, 8) & ~(0xFULL << 4 * (raw(granule) / kPageBytes % 16)), 8);
  pe.dsb(Pe::Barrier::OshSt);
  pe.sys(invalidation, tlbi::range_operand(raw(granule), tlbi::Size::k4K));
  pe.dsb(Pe::Barrier::Osh);
  probe.expect_outcome(port, Op::Read, {granule, Pas::NonSecure}, Cause::Gpf);
}

void compliance_isolation(Run& run) {
  Env& env = run.env();
  Probe probe(env);
  const Location realm_line{Pa{rmm::kOwnData.base}, Pas::Realm};
  const auto expect_shut = [&] {
    for (PortId port = env.config().pe_ports; port < env.config().ports(); ++port) {
      for (const Op op : {Op::Read, Op::Write}) {
        probe.expect_outcome(port, op, {Pa{map::kDram.base}, Pas::NonSecure}, Cause::PortClosed);
      }
    }
    probe.expect_outcome(0, Op::Read, realm_line, Cause::NoKey);
  };
  run.step("RDQTSG, RGFGZM: out of reset, no device and no Realm access gets through", expect_shut);
  std::optional<Stage> stage(std::in_place, run);

  run.step(
      "RKGDVK, RMZJXC: every PE and device is filtered, exactly to each resource's first and last granule",
      [&] {
        for (const Resource& resource : kResources) {
          for (const std::uint64_t pa : {resource.range.base, resource.range.end() - 8}) {
            for (const Op op : {Op::Read, Op::Write}) expect_filtered(env, probe, Pa{pa}, resource.owner, op);
          }
        }
        for (const Pas pas : kAllPas) {
          env.expect(env.access_register({false, pas, reg::kId}).error == (pas != Pas::Root),
                     "registers for Root alone");
        }
      });

  run.step("RKGDVK: no address bit is ignored, so a resource has no alias", [&] {
    const Pa line = probe.open_line();
    const std::uint64_t word = probe.word();
    probe.write({line, Pas::NonSecure}, word);
    for (unsigned bit = 6; bit < kPaBits; ++bit) {
      const Location other{Pa{raw(line) ^ 1ULL << bit}, Pas::NonSecure};
      if (probe.outcome(0, Op::Read, other) == Cause::None) probe.expect(other, word, false);
    }
  });

  run.step("RJYMQD: only Root reaches the tag carve-out", [&] {
    for (const Op op : {Op::Read, Op::Write}) {
      expect_filtered(env, probe,
                      Pa{map::kTagCarveOut.base + 8 * env.rng().below(map::kTagCarveOut.bytes / 8)},
                      Gpi::Root, op);
    }
  });

  run.step("RJRJSQ, RJDBCS: a TLBI by PA reaches every PE and device", [&] {
    for (PortId port = 0; port < env.config().ports(); ++port) {
      for (const auto op : {tlbi::kRpaos, tlbi::kRpalos, tlbi::kPaallos})
        expect_invalidated(*stage, probe, port, op);
    }
  });

  const std::uint64_t secret = probe.word();
  run.step("RZQQSQ: reset with Realm data in the cache", [&] {
    probe.write(realm_line, secret);
    stage.reset();
    env.reset();
    expect_shut();
  });
  stage.emplace(run);
  run.step("RZQQSQ: none of that data is left", [&] { probe.expect(realm_line, secret, false); });
}

const RegisterScenario kMec("compliance-mec", "The system architecture's rules on MECIDs and maintenance",
                            compliance_mec);
const RegisterScenario kEncryption("compliance-encryption",
                                   "The system architecture's rules on the PoPA and encryption",
                                   compliance_encryption);
const RegisterScenario kIsolation("compliance-isolation",
                                  "The system architecture's rules on filtering, TLBIs and reset",
                                  compliance_isolation);

}  // namespace
}  // namespace rmesim::mec
