// The PE agent: what a core does between its program and the subsystem's ports.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "firmware/hal/cpu.hpp"
#include "tb/agents/pe/event.hpp"
#include "tb/agents/subsystem.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/rng.hpp"

namespace rmesim {

class Mmu;
class PendingQueue;
class SystemRegisters;
struct Origin;
struct PeShared;
struct StepRecord;

namespace rule {
/// Firmware took an exception.
inline constexpr std::string_view kUnhandledFault = "unhandled-fault";
}  // namespace rule

enum class PePolicy : std::uint8_t {
  /// Holds back and reorders all that it may, and reads speculatively, so a missing barrier shows.
  Seeded,
  /// Issues everything at once, and never speculates.
  Eager,
};

struct Loaded {
  std::uint64_t value = 0;
  Syndrome syndrome{};
};

/// The result of an operation whose exception the caller handles.
template <typename Value>
struct Tried {
  Value value{};
  std::optional<Fault> fault{};
};

/// Starts at EL3 with the MMU off, where an address is physical and in the Root PAS. Any call may
/// block, so make it from a task. One task at a time runs a PE's program; others may make physical
/// accesses meanwhile.
///
/// Stores wait in a buffer. Stores, DC and TLBI take effect in any order, except on one line, until a
/// barrier. A register write takes effect by the next ISB or change of Exception level.
class Pe final : public rmefw::hal::Cpu {
 public:
  using Barrier = rmefw::hal::Barrier;
  using SysOp = rmefw::hal::SysOp;
  using SysReg = rmefw::hal::SysReg;

  Pe(PeShared& shared, PortId port, Rng rng);
  ~Pe();

  // Firmware's operations. An exception here is a finding against the firmware; a load then gives 0.

  std::uint64_t load(std::uint64_t address, unsigned bytes) override;
  /// A write that the subsystem's registers refuse is lost, as a posted write is.
  void store(std::uint64_t address, std::uint64_t value, unsigned bytes) override;
  /// A register that the PE does not know is plain storage.
  std::uint64_t mrs(SysReg reg) override;
  void msr(SysReg reg, std::uint64_t value) override;
  /// IC, and DC by set and way, do nothing.
  void sys(SysOp op, std::uint64_t operand) override;
  /// Takes any CRm. A domain narrower than Outer Shareable completes no DC or TLBI by PA.
  void dsb(Barrier barrier) override;
  /// Orders without waiting, and says nothing of TLBIs or of memory outside the model.
  void dmb(Barrier barrier) override;
  void isb() override;
  std::int64_t smc(std::uint64_t function, std::uint64_t argument) override;
  void relax() override;
  void step(const char* name) override;

  /// Replaces a value by what `modify` makes of it, with no other PE's store in between, and returns
  /// the old one. Nothing is written if `modify` gives nothing.
  std::uint64_t atomic(std::uint64_t address, unsigned bytes,
                       const std::function<std::optional<std::uint64_t>(std::uint64_t)>& modify);
  /// Waits for all that a DMB has ordered. Call it before a store to memory outside the model, such
  /// as the release of a lock there.
  void honour_barriers();
  /// LDG and STG: the allocation tag of the 16 bytes at `address`.
  std::uint8_t load_tag(std::uint64_t address);
  void store_tag(std::uint64_t address, std::uint8_t tag);

  // The same for software that handles its exceptions. A store waits for its response.

  Tried<std::uint64_t> try_load(std::uint64_t address, unsigned bytes);
  std::optional<Fault> try_store(std::uint64_t address, std::uint64_t value, unsigned bytes);
  Tried<std::uint64_t> try_mrs(SysReg reg);
  std::optional<Fault> try_msr(SysReg reg, std::uint64_t value);
  std::optional<Fault> try_sys(SysOp op, std::uint64_t operand);
  /// Any request, on the line that holds `address`. Translation fills in its line, PAS and MECID.
  Tried<Line> try_access(std::uint64_t address, Access access);
  /// Walks and fills the TLB as an access would.
  Tried<Location> translate(std::uint64_t address, bool write = false);

  /// A speculative read through the regime of `el`, if that is in context. It fills the TLB, and
  /// takes no exception. With `is_ipa` it goes through stage 2 alone.
  void speculate(El el, std::uint64_t address, bool is_ipa = false);

  // Physical accesses, in any address space from any Exception level. They pass through the store
  // buffer in program order, but take no exception. A value lies within one line.

  Loaded read(const Location& at, unsigned bytes = 8);
  /// Waits for the response.
  Syndrome write(const Location& at, std::uint64_t value, unsigned bytes = 8);
  Response access(const Access& access);
  /// Leaves a write or a clean in the buffer. `done` must not block; without it a refusal goes unseen.
  void post(const Access& access, Subsystem::Done<Response> done = {});
  void post(const Location& at, std::uint64_t value, unsigned bytes = 8);

  /// An exception or a return from one. `state` is the Security state, and is Root at EL3.
  void enter(El el, Pas state);
  /// Runs `software` there, and comes back.
  void run_at(El el, Pas state, const std::function<void()>& software);

  [[nodiscard]] PortId port() const { return port_; }
  [[nodiscard]] El el() const { return el_; }
  [[nodiscard]] Pas state() const { return state_; }
  /// For a binary: the address of the instruction whose operations follow. 0 means none.
  void set_pc(std::uint64_t pc) { pc_ = pc; }
  /// "pe0 at EL3 in step D2", or with the PC and its symbol.
  [[nodiscard]] std::string where() const;
  [[nodiscard]] const SystemRegisters& registers() const { return *registers_; }

 private:
  friend class PeCluster;
  friend class Mmu;

  /// The parts of a step that can be left out alone.
  enum class Part : std::uint8_t { Other, Dsb, Isb, Tlbi };

  void reset();
  bool dropped(Part part);
  [[nodiscard]] Origin origin(std::uint64_t address) const;
  [[nodiscard]] std::string where(const Origin& origin) const;
  /// Fills in who and where, and tells the listeners.
  void announce(PeEvent event) const;
  void announce_access(std::uint64_t address, const Access& access) const;
  /// Writes the syndrome registers.
  Fault take(const Fault& fault);
  void unhandled(const std::optional<Fault>& fault, const Origin& origin);

  Response perform(std::uint64_t address, const Access& access);
  Response transfer_registers(const Access& access);
  void buffer_store(std::uint64_t address, Access access);
  Fault undefined(SysOp op);
  std::optional<Fault> data_cache(SysOp op, std::uint64_t operand);
  std::optional<Fault> invalidate_tlb(SysOp op, std::uint64_t operand);

  PeShared& shared_;
  PortId port_;
  Rng rng_;
  El el_ = El::El3;
  Pas state_ = Pas::Root;
  std::uint64_t pc_ = 0;
  StepRecord* step_ = nullptr;
  std::unique_ptr<SystemRegisters> registers_;
  std::unique_ptr<PendingQueue> queue_;
  std::unique_ptr<Mmu> mmu_;
};

/// The PEs of one subsystem, and what they have in common.
class PeCluster {
 public:
  /// Runs at EL3 on the calling PE, and returns x0.
  using SmcHandler =
      std::function<std::int64_t(Pe& pe, Pas caller, std::uint64_t function, std::uint64_t argument)>;

  PeCluster(Subsystem& subsystem, Rng rng, FindingSink sink);
  ~PeCluster();

  Pe& pe(PortId index);
  [[nodiscard]] unsigned size() const;
  /// For a reset of the subsystem. References to the PEs, and the settings below, stay valid.
  void reset();

  void set_policy(PePolicy policy);
  /// Turns off the seeded policy's speculative reads, and nothing else.
  void set_speculation(bool on);
  /// Without a handler an SMC returns -1.
  void on_smc(SmcHandler handler);
  void add_listener(PeListener& listener);
  void remove_listener(PeListener& listener);
  /// Turns a PC into text for Pe::where().
  void set_symbolizer(std::function<std::string(std::uint64_t pc)> symbolizer);
  /// Where the PE that last ran firmware is: in a step, or at a PC. Empty if none is.
  [[nodiscard]] std::string where() const;

  /// Leaves out all of a step but its reads. "D2.dsb", ".isb" and ".tlbi" leave out only those.
  void drop(const std::vector<std::string>& steps);
  /// While paused, nothing is dropped.
  void pause_drops(bool paused);
  /// The names given to drop() that have not removed an operation so far.
  [[nodiscard]] std::vector<std::string> unused_drops() const;

  PeShared& shared() { return *shared_; }

 private:
  std::unique_ptr<PeShared> shared_;
};

}  // namespace rmesim
