#include <fmt/core.h>

#include "sim/litmus/grammar.hpp"
#include "sim/litmus/text.hpp"

namespace rmesim::litmus {
namespace {

/// Groups of four digits: 0xa000_5000.
std::string hex(std::uint64_t value) {
  std::string digits = fmt::format("{:x}", value);
  for (std::size_t end = digits.size(); end > 4; end -= 4) digits.insert(end - 4, "_");
  return "0x" + digits;
}

/// A comment may quote a file name or a symbol, which must not start a line of its own.
std::string comment(std::string_view indent, std::string text) {
  for (char& letter : text) {
    if (static_cast<unsigned char>(letter) < ' ') letter = ' ';
  }
  return fmt::format("{}#{}{}\n", indent, text.empty() ? "" : " ", text);
}

std::string print(const Step& step, const Verb& verb, Operand operand) {
  switch (operand) {
    case Operand::None:
      return "";
    case Operand::Pas:
    case Operand::World:
      return std::string(name(step.pas));
    case Operand::Gpi:
      return std::string(name(step.gpi));
    case Operand::Level:
      return word_of(operand, step.code) + (step.pas == Pas::Root ? "" : fmt::format(" {}", name(step.pas)));
    case Operand::Address:
    case Operand::VirtualAddress:
      return hex(raw(step.address));
    case Operand::Value:
      return step.action == Action::Delay ? std::to_string(step.value) : hex(step.value);
    case Operand::Size:
      if (step.bytes == verb.default_bytes && step.action != Action::TlbiRange) return "";
      return (step.bytes % 1024 == 0 ? "" : "size ") + print_size(step.bytes);
    case Operand::Mecid:
      return std::to_string(raw(step.mecid));
    case Operand::Realm:
      return step.realm;
    case Operand::Label:
      return step.label;
    case Operand::Tlbi:
      return word_of(operand, step.code) + (step.value == 0 ? "" : " " + hex(step.value));
    default:
      return word_of(operand, step.code);
  }
}

std::string print(const Phase& phase, const Thread& thread) {
  const bool concurrent = phase.kind == Phase::Kind::Concurrent;
  std::string text = concurrent                         ? name(thread.front().agent)
                     : phase.kind == Phase::Kind::Setup ? "setup"
                                                        : "then";
  text = "\n" + text + ":\n";
  for (const Step& step : thread) {
    if (!step.comment.empty()) text += comment("  ", step.comment);
    const bool named = !concurrent && step.agent != Agent{};
    text += fmt::format("  {}{}\n", named ? name(step.agent) + " " : "", litmus::print(step));
  }
  return text;
}

}  // namespace

std::string print_size(std::uint64_t bytes) {
  const char* unit = "";
  for (const char* larger : {"KB", "MB", "GB"}) {
    if (bytes == 0 || bytes % 1024 != 0) break;
    bytes /= 1024;
    unit = larger;
  }
  return fmt::format("{}{}", bytes, unit);
}

std::string print(const Step& step) {
  const Verb& verb = verb_of(step.action);
  std::string text(verb.words);
  for (const Operand operand : verb.operands) {
    if (const std::string word = print(step, verb, operand); !word.empty()) text += " " + word;
  }
  if ((verb.clauses & kMecid) != 0 && raw(step.mecid) != 0) text += fmt::format(" mecid {}", raw(step.mecid));
  if ((verb.clauses & kTags) != 0 && step.tags) text += " tags";
  if ((verb.clauses & kAs) != 0 && !step.label.empty()) text += " as " + step.label;
  if (!step.expected.empty()) text += " expect " + describe(step.expected);
  return text;
}

std::string print(const Program& program) {
  std::string text = fmt::format("rmesim-scenario {}\n", kFormatVersion);
  for (const std::string& line : program.comments) text += comment("", line);
  if (!program.config.empty()) text += fmt::format("config {}\n", program.config);
  if (!program.boot) text += "boot off\n";
  for (const std::string& rule : program.waived) text += fmt::format("waive {}\n", rule);
  bool after_concurrent = false;
  for (const Phase& phase : program.phases) {
    const bool concurrent = phase.kind == Phase::Kind::Concurrent;
    // Agents' sections that touch would run together.
    if (concurrent && after_concurrent) text += "\nthen:\n";
    for (const Thread& thread : phase.threads) {
      if (!thread.empty()) text += print(phase, thread);
    }
    after_concurrent = concurrent;
  }
  for (const Forbidden& forbidden : program.forbidden)
    text += fmt::format("\nforbid {}\n", describe(forbidden));
  return text;
}

}  // namespace rmesim::litmus
