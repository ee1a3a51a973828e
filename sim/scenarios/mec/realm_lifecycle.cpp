// A Realm from boot to the return of its memory, with other agents after that memory throughout.
#include <algorithm>

#include "firmware/hal/encodings.hpp"
#include "sim/scenarios/mec/support.hpp"
#include "tb/agents/pe/line_access.hpp"
#include "tb/agents/pe/translation_verdict.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::mec {
namespace {

namespace field = rmefw::hal::field;
namespace sysreg = rmefw::hal::sysreg;

constexpr std::string_view kImage = "the Realm's code";
constexpr std::string_view kSecret = "a Realm's secret";
constexpr unsigned kShownBytes = 16;
static_assert(kImage.size() == kShownBytes && kSecret.size() == kShownBytes);

enum Page : std::uint8_t { kStage1Table, kCode, kData, kPages };
/// Where the Realm's stage 1 puts IPA 0.
constexpr std::uint64_t kVirtualBase = 0x100'0000;
constexpr std::uint64_t address_of(Page page) { return kVirtualBase + page * kPageBytes; }

Line line_with(std::string_view text) {
  Line line{};
  std::copy(text.begin(), text.end(), line.begin());
  return line;
}

std::string shown(std::string_view label, const Line& line) {
  std::string hex;
  std::string text;
  for (unsigned byte = 0; byte < kShownBytes; ++byte) {
    hex += fmt::format("{:02x}", line[byte]);
    text += line[byte] >= ' ' && line[byte] <= '~' ? static_cast<char>(line[byte]) : '.';
  }
  return fmt::format("{:<18}{}  |{}|", label, hex, text);
}

/// The Realm's own software: one level 2 table, with a 2MB block.
void turn_stage1_on(Pe& pe) {
  rmm::set_entry(pe, kStage1Table * kPageBytes, kVirtualBase / (2 * rmefw::map::kMiB),
                 rmm::descriptor::kBlock);
  pe.dsb(Pe::Barrier::IshSt);
  pe.msr(sysreg::kMairEl1, rmm::kMair);
  pe.msr(sysreg::kTcrEl1, 39 | rmm::kCachedWalks | field::kTcrEpd1 | field::kTcrTg1Is4K);
  pe.msr(sysreg::kTtbr0El1, kStage1Table * kPageBytes);
  pe.sys(rmefw::hal::tlbi::kVmalle1, 0);
  pe.dsb(Pe::Barrier::Ish);
  pe.isb();
  pe.msr(sysreg::kSctlrEl1, field::kSctlrM);
  pe.isb();
}

/// Reads and writes the granules from the Non-secure side until it is stopped.
class Intruder {
 public:
  Intruder(Env& env, PortId port, std::vector<Pa> granules)
      : env_(env),
        port_(port),
        granules_(std::move(granules)),
        rng_(env.rng().fork()),
        task_(spawn([this] { work(); })) {}

  void stop() {
    stopping_ = true;
    task_.join();
  }
  [[nodiscard]] std::string tally() const {
    return fmt::format("{} tried {} accesses, and {} were refused",
                       port_ < env_.config().pe_ports ? "the Non-secure PE" : "the device", tried_, refused_);
  }

 private:
  void work() {
    while (!stopping_) {
      // The first line is left alone, so that what is printed of it has one cause.
      const Pa pa = rng_.pick(granules_) + kLineBytes + 8 * rng_.below((kPageBytes - kLineBytes) / 8);
      const Op op = rng_.percent(50) ? Op::Read : Op::Write;
      const Access access = placed(value_access(op, raw(pa), 8, rng_.next()), {pa, Pas::NonSecure});
      ++tried_;
      if (!env_.access(port_, access).syndrome.ok()) ++refused_;
      wait_cycles(rng_.below(60));
    }
  }

  Env& env_;
  PortId port_;
  std::vector<Pa> granules_;
  Rng rng_;
  bool stopping_ = false;
  unsigned tried_ = 0;
  unsigned refused_ = 0;
  Task task_;
};

class Story {
 public:
  explicit Story(Run& run) : run_(run), env_(run.env()), stage_(run), world_(stage_.world()) {
    const Pa base = stage_.platform().reserve(8 * kPageBytes);
    for (unsigned index = 0; index < kPages + 2U; ++index) granules_.push_back(base + index * kPageBytes);
    image_ = base + 7 * kPageBytes;
  }

  void tell() {
    run_.step("Boot Realm management: enable MEC, build its tables", [&] { world_.boot(); });
    std::vector<std::unique_ptr<Intruder>> intruders;
    intruders.push_back(std::make_unique<Intruder>(env_, world_.other_pe(), granules_));
    if (device()) intruders.push_back(std::make_unique<Intruder>(env_, *device(), granules_));

    run_.step(fmt::format("Delegate {} granules", granules_.size()), [&] { delegate(); });
    run_.step("Create a Realm under a fresh MECID", [&] { create(); });
    run_.step("Add its granules", [&] { add(); });
    run_.step("Run the Realm", [&] { use(); });
    run_.step("Try to reach its secret from outside", [&] { attack(); });
    run_.step("Remove its granules", [&] { world_.remove({granules_.begin(), granules_.begin() + kPages}); });
    run_.step("Destroy the Realm and refresh its MECID", [&] { destroy(); });
    run_.step("Scrub the granules", [&] { world_.scrub(granules_); });
    run_.step("Undelegate them", [&] {
      undelegate();
      for (const auto& intruder : intruders) {
        intruder->stop();
        run_.say("since boot " + intruder->tally());
      }
      run_.say(
          fmt::format("the active translations were judged {} times", world_.translation_verdict().checks()));
    });
  }

 private:
  [[nodiscard]] std::optional<PortId> device() const {
    return env_.config().device_ports == 0 ? std::nullopt : std::optional(env_.config().pe_ports);
  }
  Response read_secret(PortId port, Pas pas, Mecid mecid = {}) {
    return env_.access(port, {.pas = pas, .mecid = mecid, .line = granules_[kData]});
  }
  /// Reads the secret's line under a MECID, and leaves it in no cache.
  Line probe(Mecid mecid) {
    const Line line = read_secret(0, Pas::Realm, mecid).data;
    env_.clean(0, Op::CleanToPopa, Pas::Realm, granules_[kData], kLineBytes);
    return line;
  }
  void expect_hidden(const Line& line, const std::string& where) {
    env_.expect(value_in(line, 0, 8) != value_in(line_with(kSecret), 0, 8), "no plaintext " + where,
                "the secret", granules_[kData]);
  }

  void delegate() {
    for (const Pa granule : granules_) world_.delegate(granule);
    run_.say(fmt::format("{:#x} to {:#x} are now in the Realm address space", raw(granules_.front()),
                         raw(granules_.back() + (kPageBytes - 1))));
  }

  void create() {
    realm_ = world_.create_realm(granules_[kPages], granules_[kPages + 1]);
    mecid_ = world_.mecid(realm_);
    run_.say(fmt::format("MECID {}, stage 2 tables at {:#x}", raw(mecid_), raw(granules_[kPages])));
  }

  void add() {
    env_.access(0, {.op = Op::Write, .line = image_, .data = line_with(kImage)});
    world_.add(realm_, {{granules_[kStage1Table], kStage1Table * kPageBytes},
                        {granules_[kCode], kCode * kPageBytes, false, image_, kShownBytes},
                        {granules_[kData], kData * kPageBytes}});
    run_.say("a stage 1 table, code copied from the host, and zeroed data");
  }

  void use() {
    const Line secret = line_with(kSecret);
    world_.run(realm_, 0, [&](Pe& pe) {
      turn_stage1_on(pe);
      stage_.expect_mecid(pe, address_of(kData), mecid_, "through both stages");
      for (unsigned offset = 0; offset < kShownBytes; offset += 8) {
        world_.expect_word(pe, address_of(kCode) + offset, value_in(line_with(kImage), offset, 8));
        world_.expect_word(pe, address_of(kData) + offset, 0);
        pe.store(address_of(kData) + offset, value_in(secret, offset, 8), 8);
      }
      Pattern(env_.rng()).write(pe, address_of(kData) + kLineBytes);
    });
    // As an eviction would.
    env_.clean(0, Op::CleanToPopa, Pas::Realm, granules_[kData], kLineBytes);
    const Line in_memory = env_.memory().peek(granules_[kData]);
    world_.run(realm_, 0, [&](Pe& pe) {
      world_.expect_word(pe, address_of(kData), value_in(secret, 0, 8));
      run_.say(shown("the Realm reads", pe.try_access(address_of(kData), {}).value));
    });
    run_.say(shown("memory holds", in_memory));
    expect_hidden(in_memory, "in memory");
  }

  void attack() {
    const std::uint64_t pa = raw(granules_[kData]);
    Pe& pe = env_.pe(world_.other_pe());
    const auto refused = [&](const std::string& attempt, const std::optional<Fault>& fault) {
      env_.expect(fault && fault->syndrome.cause == Cause::Gpf, "a granule protection fault for " + attempt,
                  fault ? describe(*fault) : "it passed", Pa{pa});
      run_.say(fmt::format("refused: {:<23} granule protection fault, ESR_EL{} {:#x}", attempt,
                           static_cast<unsigned>(fault->target), fault->esr));
    };
    pe.run_at(El::El1, Pas::NonSecure, [&] {
      refused("a Non-secure PE's load", pe.try_load(pa, 8).fault);
      refused("a Non-secure PE's store", pe.try_store(pa, 0, 8));
    });
    pe.run_at(El::El1, Pas::Secure, [&] { refused("a Secure PE's load", pe.try_load(pa, 8).fault); });
    if (!device()) return;
    const Syndrome syndrome = read_secret(*device(), Pas::NonSecure).syndrome;
    env_.expect(syndrome.cause == Cause::Gpf, "a granule protection fault for the device",
                std::string(name(syndrome.cause)), Pa{pa});
    run_.say(fmt::format("refused: {:<23} granule protection fault, level {}", "a device's read",
                         syndrome.level()));
  }

  void destroy() {
    run_.say(shown(fmt::format("MECID {} before", raw(mecid_)), probe(mecid_)));
    world_.destroy_realm(realm_);
    const Line after = probe(mecid_);
    run_.say(shown(fmt::format("MECID {} after", raw(mecid_)), after));
    expect_hidden(after, "after the refresh");
  }

  void undelegate() {
    for (const Pa granule : granules_) world_.undelegate(granule);
    const Response response = read_secret(0, Pas::NonSecure);
    env_.expect(response.syndrome.ok(), "the host to have its granule back",
                std::string(name(response.syndrome.cause)));
    run_.say(shown("the host reads", response.data));
    expect_hidden(response.data, "for the host");
  }

  Run& run_;
  Env& env_;
  Stage stage_;
  RealmWorld& world_;
  /// By Page, and then the two stage 2 tables.
  std::vector<Pa> granules_;
  Pa image_{};
  Realm realm_ = 0;
  Mecid mecid_{};
};

const RegisterScenario kScenario("realm-lifecycle",
                                 "A Realm from boot to the return of its memory, under attack throughout",
                                 [](Run& run) { Story(run).tell(); });

}  // namespace
}  // namespace rmesim::mec
