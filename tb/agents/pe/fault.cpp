#include "tb/agents/pe/fault.hpp"

#include "firmware/hal/encodings.hpp"

namespace rmesim {
namespace {

namespace field = rmefw::hal::field;

constexpr unsigned kClassUnknown = 0x00;
constexpr unsigned kClassSystemTrap = 0x18;
constexpr unsigned kClassGpc = 0x1E;
constexpr unsigned kClassAbortFromBelow = 0x24;
constexpr unsigned kClassAbortHere = 0x25;

constexpr std::uint64_t syndrome_of(unsigned exception_class, std::uint64_t iss) {
  constexpr std::uint64_t kWideInstruction = 1U << 25;
  return std::uint64_t{exception_class} << 26 | kWideInstruction | iss;
}

El usual_target(const Controls& controls, El el) {
  if (el != El::El0) return el;
  return (controls.hcr & field::kHcrTge) != 0 ? El::El2 : El::El1;
}

std::uint64_t access_iss(const AbortContext& context, unsigned status) {
  return unsigned{context.maintenance} << 8 | unsigned{context.for_stage1_walk} << 7 |
         unsigned{context.write || context.maintenance} << 6 | status;
}

Fault data_abort(const AbortContext& context, Fault::Kind kind, unsigned status, bool to_el2) {
  Fault fault{.kind = kind, .far = context.address, .stage2 = context.stage2};
  fault.target = to_el2 && context.el < El::El2 ? El::El2 : usual_target(context.controls, context.el);
  fault.esr = syndrome_of(fault.target == context.el ? kClassAbortHere : kClassAbortFromBelow,
                          access_iss(context, status));
  return fault;
}

}  // namespace

Fault mmu_fault(const AbortContext& context, Fault::Kind kind, unsigned level) {
  unsigned status = 0x21;
  if (kind == Fault::Kind::AddressSize) status = 0x00 | level;
  if (kind == Fault::Kind::Translation) status = 0x04 | level;
  if (kind == Fault::Kind::AccessFlag) status = 0x08 | level;
  if (kind == Fault::Kind::Permission) status = 0x0C | level;
  Fault fault = data_abort(context, kind, status, context.stage2);
  fault.level = level;
  return fault;
}

Fault refusal_fault(const AbortContext& context, const Syndrome& syndrome, const Location& at,
                    std::optional<unsigned> walk_level) {
  const bool by_gpc = syndrome.cause == Cause::Gpf || syndrome.cause == Cause::Walk ||
                      syndrome.cause == Cause::AddressSize || syndrome.cause == Cause::ExternalAbort;
  Fault fault;
  if (by_gpc) {
    const unsigned status = walk_level ? 0x24 + *walk_level : 0x28;
    const bool to_el2 = context.stage2 || (context.controls.hcr & field::kHcrGpf) != 0;
    fault = data_abort(context, Fault::Kind::GranuleProtection, status, to_el2);
    if (syndrome.cause != Cause::Gpf ||
        (context.el != El::El3 && (context.controls.scr & field::kScrGpf) != 0)) {
      fault.target = El::El3;
      fault.esr = syndrome_of(kClassGpc, unsigned{context.stage2} << 21 | unsigned{syndrome.gpcsc} << 14 |
                                             access_iss(context, status));
      fault.mfar = rmefw::hal::dc::pa_operand(raw(align_down(at.pa, kPageBytes)), raw(at.pas));
    }
  } else {
    fault =
        data_abort(context, Fault::Kind::External, walk_level ? 0x14 + *walk_level : 0x10, context.stage2);
  }
  fault.level = walk_level.value_or(0);
  fault.syndrome = syndrome;
  fault.at = at;
  return fault;
}

Fault instruction_fault(const Controls& controls, El el, SysregStatus status, std::uint16_t encoding,
                        bool read) {
  if (status == SysregStatus::Undefined) {
    return {.kind = Fault::Kind::Undefined,
            .target = usual_target(controls, el),
            .esr = syndrome_of(kClassUnknown, 0),
            .encoding = encoding};
  }
  const Encoding code(encoding);
  const unsigned iss =
      code.op0 << 20 | code.op2 << 17 | code.op1 << 14 | code.crn << 10 | code.crm << 1 | unsigned{read};
  return {.kind = Fault::Kind::TrapToEl3,
          .target = El::El3,
          .esr = syndrome_of(kClassSystemTrap, iss),
          .encoding = encoding};
}

}  // namespace rmesim
