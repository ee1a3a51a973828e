#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "firmware/hal/memory_map.hpp"
#include "sim/litmus/grammar.hpp"
#include "sim/litmus/text.hpp"
#include "sim/litmus/validate.hpp"
#include "sim/litmus/words.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::litmus {
namespace {

constexpr std::size_t kMaxLineBytes = 4096;
constexpr std::size_t kMaxSections = 1000;
constexpr std::uint64_t kMaxAgentIndex = 15;
constexpr std::uint64_t kLastRegister = 0xFFC;
constexpr std::uint16_t kFullBarrier = 15;

bool is_keyword(std::string_view word) {
  constexpr std::array kKeywords{"size", "mecid", "tags", "as", "expect",
                                 "or",   "and",   "not",  "ok", "refused"};
  return std::find(kKeywords.begin(), kKeywords.end(), word) != kKeywords.end();
}

std::optional<Cause> parse_cause(std::string_view word) {
  if (word == "ok") return Cause::None;
  for (auto code = static_cast<unsigned>(Cause::Gpf); code <= static_cast<unsigned>(Cause::Unsupported);
       ++code) {
    if (word == name(static_cast<Cause>(code))) return static_cast<Cause>(code);
  }
  return std::nullopt;
}

std::optional<Agent> parse_agent(std::string_view word) {
  const bool device = word.starts_with("dev");
  if (!device && !word.starts_with("pe")) return std::nullopt;
  const auto index = parse_number(word.substr(device ? 3 : 2));
  if (!index || *index > kMaxAgentIndex) return std::nullopt;
  return Agent{device, static_cast<unsigned>(*index)};
}

std::map<std::string, std::uint64_t, std::less<>> predefined() {
  std::map<std::string, std::uint64_t, std::less<>> names{{"pool", rmefw::map::kNonSecurePool.base}};
  for (const std::string window : {"p0", "a0", "a1"}) {
    names.emplace(window + "_window", window_address(*code_of(Operand::Window, window)));
  }
  return names;
}

class Parser {
 public:
  explicit Parser(const std::string& source) { program_.source = source; }

  Program parse(const std::vector<std::string>& lines) {
    bool begun = false;
    for (const std::string& text : lines) {
      ++line_;
      if (text.size() > kMaxLineBytes)
        reject(fmt::format("the line is over the limit of {} bytes", kMaxLineBytes));
      words_ = split_words(text);
      next_ = 0;
      verb_ = nullptr;
      if (words_.empty()) continue;
      begun ? statement() : version();
      begun = true;
      if (!peek().empty()) reject("unexpected " + quoted(peek()));
    }
    if (!begun) program_.reject(1, "the file is empty; a scenario begins with 'rmesim-scenario 1'");
    for (Phase& phase : program_.phases) std::erase(phase.threads, Thread{});
    std::erase_if(program_.phases, [](const Phase& phase) { return phase.threads.empty(); });
    validate(program_);
    return std::move(program_);
  }

 private:
  [[noreturn]] void reject(const std::string& cause) const {
    program_.reject(line_,
                    verb_ != nullptr ? fmt::format("{} (the form is: {})", cause, usage(*verb_)) : cause);
  }
  [[noreturn]] void wanted(std::string_view what) const {
    reject(
        fmt::format("expected {}, found {}", what, peek().empty() ? "the end of the line" : quoted(peek())));
  }

  [[nodiscard]] std::string_view peek(std::size_t ahead = 0) const {
    return next_ + ahead < words_.size() ? std::string_view(words_[next_ + ahead]) : std::string_view();
  }
  bool accept(std::string_view word) {
    if (peek() != word) return false;
    ++next_;
    return true;
  }
  [[nodiscard]] bool at_number() const { return !peek().empty() && !is_keyword(peek()); }

  std::uint64_t term(std::string_view what) {
    if (const auto known = constants_.find(peek()); known != constants_.end()) {
      ++next_;
      return known->second;
    }
    const auto value = parse_number(peek());
    if (!value && is_name(peek()) && !is_keyword(peek())) {
      reject(fmt::format("expected {}, but no 'let' defines {}", what, quoted(peek())));
    }
    if (!value) wanted(at_number() ? fmt::format("{} (a number of at most 64 bits)", what) : what);
    ++next_;
    // "4 KB" as well as "4KB".
    const auto unit = peek().size() > 1 ? parse_unit(peek()) : std::nullopt;
    if (!unit || constants_.contains(peek())) return *value;
    if (*value > UINT64_MAX / *unit) reject("the number needs more than 64 bits");
    ++next_;
    return *value * *unit;
  }

  std::uint64_t number(std::string_view what, std::uint64_t most = UINT64_MAX) {
    std::uint64_t sum = term(what);
    while (accept("+")) {
      if (__builtin_add_overflow(sum, term(what), &sum)) reject("the sum needs more than 64 bits");
    }
    if (sum > most) reject(fmt::format("{:#x} is too large for {}; the most is {:#x}", sum, what, most));
    return sum;
  }

  std::string label() {
    if (!is_name(peek()) || is_keyword(peek())) wanted("a name of ASCII letters, digits, _ and -");
    return words_[next_++];
  }

  std::uint16_t code(Operand operand) {
    const auto found = code_of(operand, peek());
    if (!found) wanted(choices(operand));
    ++next_;
    return *found;
  }

  Mecid mecid() { return static_cast<Mecid>(number("a MECID", UINT16_MAX)); }

  Pattern pattern() {
    if (accept("refused")) return {Pattern::Kind::Refused};
    if (const auto cause = parse_cause(peek())) {
      ++next_;
      return {Pattern::Kind::Cause, *cause};
    }
    const auto kind = accept("not") ? Pattern::Kind::OtherValue : Pattern::Kind::Value;
    return {kind, Cause::None, number("ok, refused, a cause such as gpf, or a value")};
  }

  void version() {
    if (!accept("rmesim-scenario")) wanted("'rmesim-scenario 1', the first line of a scenario");
    const std::uint64_t given = number("the format's version");
    if (given != kFormatVersion) {
      reject(fmt::format("this is format {}, and this rmesim reads format {}", given, kFormatVersion));
    }
  }

  void statement() {
    if (peek(1) == ":") return heading();
    if (accept("let")) return constant();
    if (accept("waive")) return program_.waived.push_back(word_of(Operand::Rule, code(Operand::Rule)));
    if (accept("forbid")) return forbid();
    if (peek() == "config" || peek() == "boot") return setting();
    step();
  }

  void setting() {
    const std::string key = words_[next_++];
    if (!program_.phases.empty()) reject(fmt::format("'{}' must come before the first section", key));
    if (std::find(settings_.begin(), settings_.end(), key) != settings_.end()) {
      reject(fmt::format("'{}' is given twice", key));
    }
    settings_.push_back(key);
    if (key == "config") {
      program_.config = label();
    } else if (accept("off")) {
      program_.boot = false;
    } else if (!accept("on")) {
      wanted("on or off");
    }
  }

  void constant() {
    const std::string key = label();
    if (parse_cause(key)) reject(quoted(key) + " is the name of a result");
    if (constants_.contains(key)) reject(quoted(key) + " is defined already");
    if (!accept("=")) wanted("'='");
    const std::uint64_t value = number("a value");
    constants_.emplace(key, value);
  }

  void forbid() {
    Forbidden forbidden{{}, line_};
    do {
      std::string result = label();
      if (!accept("=")) wanted("'='");
      accept("=");
      forbidden.terms.push_back({std::move(result), pattern()});
    } while (accept("and"));
    program_.forbidden.push_back(std::move(forbidden));
  }

  void heading() {
    if (++sections_ > kMaxSections)
      reject(fmt::format("the file is over the limit of {} sections", kMaxSections));
    auto& phases = program_.phases;
    owner_ = parse_agent(peek());
    if (owner_) {
      if (phases.empty() || phases.back().kind != Phase::Kind::Concurrent) {
        phases.push_back({Phase::Kind::Concurrent});
        running_.clear();
      }
      if (std::find(running_.begin(), running_.end(), *owner_) != running_.end()) {
        reject(name(*owner_) + " has a section already; put 'then:' between the two");
      }
      running_.push_back(*owner_);
    } else if (peek() == "setup") {
      if (!phases.empty()) reject("'setup:' must be the first section");
      phases.push_back({Phase::Kind::Setup});
    } else if (peek() == "then") {
      phases.push_back({Phase::Kind::Ordered});
    } else {
      wanted("a section: setup, then, or an agent such as pe0 or dev0");
    }
    phases.back().threads.emplace_back();
    next_ += 2;
    if (!peek().empty()) reject("a section's heading stands alone on its line");
  }

  const Verb& verb() {
    const std::string pair = fmt::format("{} {}", peek(), peek(1));
    std::string seconds;
    for (const Verb& each : verbs()) {
      if (each.action == Action::TlbiRange && !code_of(Operand::RangeTlbi, peek(1))) continue;
      if (each.words == peek() || each.words == pair) {
        next_ += each.words == pair ? 2 : 1;
        return each;
      }
      if (each.words.starts_with(fmt::format("{} ", peek()))) {
        seconds += fmt::format("{}{}", seconds.empty() ? "" : ", ", each.words.substr(peek().size() + 1));
      }
    }
    if (seconds.empty()) wanted("a step such as load, store, gpt, dc, tlbi, dsb or delegate");
    ++next_;
    wanted("one of " + seconds);
  }

  void operand(Step& step, Operand kind) {
    switch (kind) {
      case Operand::None:
        break;
      case Operand::Pas:
      case Operand::World:
        step.pas = static_cast<Pas>(code(kind));
        break;
      case Operand::Gpi:
        step.gpi = static_cast<Gpi>(code(kind));
        break;
      case Operand::Address:
        step.address = Pa{number("an address", (std::uint64_t{1} << kPaBits) - 1)};
        break;
      case Operand::VirtualAddress:
        step.address = Pa{number("an address")};
        break;
      case Operand::Level:
        step.code = code(kind);
        step.pas = static_cast<El>(step.code) == El::El3 ? Pas::Root : static_cast<Pas>(code(Operand::Pas));
        if (static_cast<El>(step.code) != El::El3 && step.pas == Pas::Root)
          reject("only EL3 is in Root state");
        break;
      case Operand::Value:
        step.value = number("a value");
        break;
      case Operand::Size:
        if (at_number()) step.bytes = number("a size");
        break;
      case Operand::Mecid:
        step.mecid = mecid();
        break;
      case Operand::Realm:
        step.realm = label();
        break;
      case Operand::Label:
        step.label = label();
        break;
      case Operand::Tlbi:
        step.code = code(kind);
        if (at_number()) step.value = number("the TLBI's operand");
        break;
      case Operand::Barrier:
        step.code = peek().empty() ? kFullBarrier : code(kind);
        break;
      case Operand::Register:
        step.code = parse_number(peek()) || constants_.contains(peek()) ? offset() : code(kind);
        break;
      default:
        step.code = code(kind);
    }
  }

  std::uint16_t offset() {
    const std::uint64_t value = number("a register's offset", kLastRegister);
    if (value % 4 != 0) reject("a register's offset is a multiple of 4");
    return static_cast<std::uint16_t>(value);
  }

  void clauses(Step& step) {
    const bool sized =
        std::find(verb_->operands.begin(), verb_->operands.end(), Operand::Size) != verb_->operands.end();
    std::vector<std::string_view> seen;
    const auto clause = [&](bool allowed, std::string_view word) {
      if (!allowed || !accept(word)) return false;
      if (std::find(seen.begin(), seen.end(), word) != seen.end()) reject(quoted(word) + " is given twice");
      seen.push_back(word);
      return true;
    };
    for (;;) {
      if (clause(sized, "size")) {
        step.bytes = number("a size");
      } else if (clause((verb_->clauses & kMecid) != 0, "mecid")) {
        step.mecid = mecid();
      } else if (clause((verb_->clauses & kTags) != 0, "tags")) {
        step.tags = true;
      } else if (clause((verb_->clauses & kAs) != 0, "as")) {
        step.label = label();
      } else if (clause((verb_->clauses & kExpect) != 0, "expect")) {
        do {
          step.expected.push_back(pattern());
        } while (accept("or"));
      } else {
        return;
      }
    }
  }

  void step() {
    Step step{.agent = owner_.value_or(Agent{}), .line = line_};
    if (const auto agent = parse_agent(peek())) {
      if (peek(1).empty()) reject("a section's heading ends with ':'");
      if (owner_ && *agent != *owner_) reject("this section holds the steps of " + name(*owner_) + " only");
      step.agent = *agent;
      ++next_;
    }
    const Verb& found = verb();
    if (program_.phases.empty()) reject("a step must follow a heading such as 'setup:' or 'pe0:'");
    if (++steps_ > kMaxSteps) reject(fmt::format("the file is over the limit of {} steps", kMaxSteps));
    verb_ = &found;
    step.action = found.action;
    step.bytes = found.default_bytes;
    for (const Operand kind : found.operands) operand(step, kind);
    clauses(step);
    if (!peek().empty()) reject("unexpected " + quoted(peek()));
    validate(program_, step);
    program_.phases.back().threads.back().push_back(std::move(step));
  }

  Program program_;
  std::map<std::string, std::uint64_t, std::less<>> constants_ = predefined();
  std::vector<std::string> settings_;
  /// The agents of the current phase, and the one whose section this is.
  std::vector<Agent> running_;
  std::optional<Agent> owner_;
  std::size_t sections_ = 0;
  std::size_t steps_ = 0;

  unsigned line_ = 0;
  std::vector<std::string> words_;
  std::size_t next_ = 0;
  const Verb* verb_ = nullptr;
};

}  // namespace

Program parse(const std::string& source, std::string_view bytes) {
  return Parser(source).parse(decode_lines(source, bytes));
}

Program parse_file(const std::string& path) { return parse(path, read_bytes(path, kMaxFileBytes)); }

}  // namespace rmesim::litmus
