// A hal::Cpu over plain memory, which writes down what it is asked to do.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "firmware/hal/encodings.hpp"

namespace rmefw::test {

class FakeCpu final : public hal::Cpu {
 public:
  FakeCpu() {
    registers[hal::sysreg::kCtrEl0] = 4 << hal::field::kCtrDminLineShift;
    registers[hal::sysreg::kDczidEl0] = 4;
  }

  std::uint64_t load(std::uint64_t address, unsigned /*bytes*/) override {
    const auto found = memory.find(address);
    return found == memory.end() ? 0 : found->second;
  }
  void store(std::uint64_t address, std::uint64_t value, unsigned /*bytes*/) override {
    memory[address] = value;
    note("store");
    if (on_store) on_store(address, value);
  }
  std::uint64_t mrs(hal::SysReg reg) override { return registers[reg]; }
  void msr(hal::SysReg reg, std::uint64_t value) override {
    registers[reg] = reg == hal::sysreg::kGpccrEl3 ? value | (registers[reg] & 0xF0'0000) : value;
    note(reg != hal::sysreg::kGpccrEl3 ? "msr" : (value & hal::field::kGpccrGpc) != 0 ? "gpc on" : "gpc off");
  }
  void sys(hal::SysOp op, std::uint64_t operand) override {
    // Indexed by the operand's {NS, NSE}.
    static const std::vector<std::string> kSpaces{"secure", "root", "ns", "realm"};
    operands.push_back(operand);
    if (op == hal::dc::kCipapa) note("cipapa " + kSpaces[operand >> 62]);
    if (op == hal::dc::kCigdpapa) note("cigdpapa " + kSpaces[operand >> 62]);
    if (op == hal::dc::kZva) note("zva");
    if (op == hal::tlbi::kRpalos) note("rpalos size " + std::to_string(operand >> 44));
    if (op == hal::tlbi::kPaallos) note("paallos");
  }
  void dsb(hal::Barrier barrier) override { note(barrier == hal::Barrier::OshSt ? "dsb oshst" : "dsb osh"); }
  void dmb(hal::Barrier /*barrier*/) override { note("dmb"); }
  void isb() override { note("isb"); }
  std::int64_t smc(std::uint64_t /*function*/, std::uint64_t /*argument*/) override { return -1; }
  void relax() override { on_relax(); }
  void step(const char* name) override { step_ = name == nullptr ? "" : std::string(name) + " "; }

  /// Everything but reads since the last call, as "D1 cipapa realm x64".
  std::vector<std::string> take_log() {
    std::vector<std::string> lines;
    for (const auto& [text, count] : log_)
      lines.push_back(count == 1 ? text : text + " x" + std::to_string(count));
    log_.clear();
    operands.clear();
    return lines;
  }

  std::unordered_map<std::uint64_t, std::uint64_t> memory;
  std::map<hal::SysReg, std::uint64_t> registers;
  std::vector<std::uint64_t> operands;
  std::function<void(std::uint64_t address, std::uint64_t value)> on_store;
  std::function<void()> on_relax;

 private:
  void note(const std::string& operation) {
    const std::string text = step_ + operation;
    if (log_.empty() || log_.back().first != text) log_.emplace_back(text, 0);
    ++log_.back().second;
  }

  std::string step_;
  std::vector<std::pair<std::string, unsigned>> log_;
};

}  // namespace rmefw::test
