#include "tb/tlm/subsystem_target.hpp"

#include <fmt/core.h>

#include <cstring>
#include <utility>

namespace rmesim {
namespace {

void catch_up(sc_core::sc_time& delay) {
  if (delay != sc_core::SC_ZERO_TIME) sc_core::wait(std::exchange(delay, sc_core::SC_ZERO_TIME));
}

bool is_enabled(const tlm::tlm_generic_payload& payload, unsigned byte) {
  const unsigned char* const enables = payload.get_byte_enable_ptr();
  return enables == nullptr || enables[byte % payload.get_byte_enable_length()] == TLM_BYTE_ENABLED;
}

tlm::tlm_response_status shape_status(const tlm::tlm_generic_payload& payload) {
  const unsigned bytes = payload.get_data_length();
  if (bytes == 0 || bytes > SubsystemTarget::kMaxBytes) return tlm::TLM_BURST_ERROR_RESPONSE;
  // Many initiators leave the width at 0 when they do not stream.
  if (payload.get_streaming_width() != 0 && payload.get_streaming_width() < bytes)
    return tlm::TLM_BURST_ERROR_RESPONSE;
  if (payload.get_byte_enable_ptr() != nullptr && payload.get_byte_enable_length() == 0) {
    return tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE;
  }
  if (payload.get_address() > (std::uint64_t{1} << kPaBits) - bytes) return tlm::TLM_ADDRESS_ERROR_RESPONSE;
  return tlm::TLM_OK_RESPONSE;
}

Syndrome read(Env& env, PortId port, const RmeExtension& rme, tlm::tlm_generic_payload& payload) {
  const BurstResult result =
      env.read(port, rme.pas, rme.mecid, Pa{payload.get_address()}, payload.get_data_length());
  for (unsigned byte = 0; byte < result.data.size(); ++byte) {
    if (is_enabled(payload, byte)) payload.get_data_ptr()[byte] = result.data[byte];
  }
  return result.syndrome;
}

Syndrome write(Env& env, PortId port, const RmeExtension& rme, const tlm::tlm_generic_payload& payload) {
  const unsigned bytes = payload.get_data_length();
  for (unsigned first = 0, end = 0; first < bytes; first = end + 1) {
    for (end = first; end < bytes && is_enabled(payload, end);) ++end;
    const std::span run(payload.get_data_ptr() + first, end - first);
    const Syndrome syndrome = env.write(port, rme.pas, rme.mecid, Pa{payload.get_address() + first}, run);
    if (!syndrome.ok()) return syndrome;
  }
  return {};
}

}  // namespace

SubsystemTarget::SubsystemTarget(const sc_core::sc_module_name& name, const EnvOptions& options)
    : sc_module(name), env_(options) {
  ports.init(env_.config().ports());
  for (PortId port = 0; port < ports.size(); ++port) {
    ports[port].register_b_transport(this, &SubsystemTarget::transport, static_cast<int>(port));
  }
  registers.register_b_transport(this, &SubsystemTarget::transport_register, 0);
  SC_HAS_PROCESS(SubsystemTarget);
  SC_THREAD(run);
}

void SubsystemTarget::enter(Phase phase) {
  phase_ = phase;
  phase_changed_.notify();
}

void SubsystemTarget::run() {
  const auto finding = env_.run([this] {
    enter(Phase::Running);
    phase_changed_.wait_until([this] { return phase_ == Phase::Finishing; });
  });
  enter(Phase::Finished);
  if (!finding) return;
  const std::string text = fmt::format("{} at cycle {}{}: expected {}, got {}", finding->rule, finding->cycle,
                                       finding->pa ? fmt::format(", address {:#x}", raw(*finding->pa)) : "",
                                       finding->expected, finding->seen);
  SC_REPORT_ERROR("rmesim", text.c_str());
}

Env& SubsystemTarget::env() {
  phase_changed_.wait_until([this] { return phase_ != Phase::Reset; });
  return env_;
}

void SubsystemTarget::finish() {
  env().drain();
  if (phase_ == Phase::Running) enter(Phase::Finishing);
  phase_changed_.wait_until([this] { return phase_ == Phase::Finished; });
}

void SubsystemTarget::transport(int port, tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
  catch_up(delay);
  RmeExtension plain;
  auto* const given = payload.get_extension<RmeExtension>();
  RmeExtension& rme = given != nullptr ? *given : plain;
  rme.syndrome = {};
  payload.set_response_status(shape_status(payload));
  if (payload.is_response_error()) return;

  Env& bench = env();
  if (phase_ != Phase::Running) return payload.set_response_status(tlm::TLM_GENERIC_ERROR_RESPONSE);
  if (payload.is_read()) {
    rme.syndrome = read(bench, port, rme, payload);
  } else if (payload.is_write()) {
    rme.syndrome = write(bench, port, rme, payload);
  } else if (rme.clean) {
    if (!is_clean(*rme.clean)) return payload.set_response_status(tlm::TLM_COMMAND_ERROR_RESPONSE);
    rme.syndrome =
        bench.clean(port, *rme.clean, rme.pas, Pa{payload.get_address()}, payload.get_data_length());
  }
  if (!rme.syndrome.ok()) payload.set_response_status(tlm::TLM_GENERIC_ERROR_RESPONSE);
}

void SubsystemTarget::transport_register(int /*tag*/, tlm::tlm_generic_payload& payload,
                                         sc_core::sc_time& delay) {
  catch_up(delay);
  RegisterAccess access{payload.is_write(), Pas::NonSecure,
                        static_cast<std::uint32_t>(payload.get_address())};
  if (payload.get_data_length() != sizeof access.value)
    return payload.set_response_status(tlm::TLM_BURST_ERROR_RESPONSE);
  if (payload.get_byte_enable_ptr() != nullptr)
    return payload.set_response_status(tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE);
  if (payload.get_address() >= kPageBytes)
    return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
  if (!payload.is_read() && !payload.is_write()) return payload.set_response_status(tlm::TLM_OK_RESPONSE);

  if (const auto* const rme = payload.get_extension<RmeExtension>()) access.pas = rme->pas;
  if (access.write) std::memcpy(&access.value, payload.get_data_ptr(), sizeof access.value);
  Env& bench = env();
  const RegisterResult result =
      phase_ == Phase::Running ? bench.access_register(access) : RegisterResult{true};
  if (!access.write) std::memcpy(payload.get_data_ptr(), &result.value, sizeof result.value);
  payload.set_response_status(result.error ? tlm::TLM_GENERIC_ERROR_RESPONSE : tlm::TLM_OK_RESPONSE);
}

}  // namespace rmesim
