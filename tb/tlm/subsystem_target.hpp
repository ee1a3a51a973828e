// The subsystem as a TLM-2.0 target, for virtual platforms.
#pragma once

#include <tlm_utils/simple_target_socket.h>

#include <systemc>
#include <tlm>

#include "tb/env/env.hpp"

namespace rmesim {

/// What a generic payload lacks. Without it an access is Non-secure.
struct RmeExtension final : tlm::tlm_extension<RmeExtension> {
  Pas pas = Pas::NonSecure;
  Mecid mecid{};
  /// With TLM_IGNORE_COMMAND: CleanToPoe or CleanToPopa, for the lines of the payload's range.
  std::optional<Op> clean{};
  /// Set by the target.
  Syndrome syndrome{};

  [[nodiscard]] tlm::tlm_extension_base* clone() const override { return new RmeExtension(*this); }
  void copy_from(const tlm::tlm_extension_base& other) override {
    *this = static_cast<const RmeExtension&>(other);
  }
};

/// Blocking transport, from any number of threads at once. A call returns at the cycle of its
/// response, with no delay left over. There is no DMI or debug transport, which would pass the check.
/// A finding of the verdicts is an SC_ERROR of the type "rmesim".
class SubsystemTarget final : public sc_core::sc_module {
 public:
  using Socket = tlm_utils::simple_target_socket_tagged_optional<SubsystemTarget>;
  /// A longer payload gets TLM_BURST_ERROR_RESPONSE.
  static constexpr unsigned kMaxBytes = 1U << 20;

  SubsystemTarget(const sc_core::sc_module_name& name, const EnvOptions& options);

  /// Waits for the end of reset. A thread can then make Env's blocking calls, such as tlbi().
  Env& env();
  /// Lets open requests finish, and has the verdicts judge what is left. Blocks.
  void finish();

  /// The PE ports and then the device ports. A refusal is TLM_GENERIC_ERROR_RESPONSE.
  sc_core::sc_vector<Socket> ports{"ports"};
  /// The APB registers, by offset, four bytes at a time.
  Socket registers{"registers"};

 private:
  void run();
  void transport(int port, tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  void transport_register(int tag, tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);

  enum class Phase : std::uint8_t { Reset, Running, Finishing, Finished };
  void enter(Phase phase);

  Env env_;
  Phase phase_ = Phase::Reset;
  Signal phase_changed_;
};

}  // namespace rmesim
