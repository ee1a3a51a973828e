// Writes and reads a line on the installed RTL, with the golden model checking.
#include <iostream>

#include "tb/check/hardware_verdict.hpp"
#include "tb/env/env.hpp"

#ifndef CONFIGURATION
#define CONFIGURATION "default"
#endif

int main() {
  using namespace rmesim;
  constexpr Pa kAddress{0x8000'0040};
  const std::vector<std::uint8_t> message{'h', 'e', 'l', 'l', 'o'};

  Env env({.config = CONFIGURATION});
  const std::optional<Finding> finding = env.run([&] {
    env.write(0, Pas::NonSecure, {}, kAddress, message);
    env.clean(0, Op::CleanToPopa, Pas::NonSecure, kAddress, kLineBytes);
    env.expect(env.read(1, Pas::NonSecure, {}, kAddress, message.size()).data == message, "the message");
  });
  if (finding) {
    std::cout << finding->rule << ": expected " << finding->expected << ", seen " << finding->seen << '\n';
    return static_cast<int>(finding->outcome);
  }
  std::cout << env.hardware_verdict().counts().total().compared << " results checked\n";
}
