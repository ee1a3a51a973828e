// Runs programs as a user does, and gives a test files of its own.
#pragma once

#include <string>
#include <vector>

namespace rmesim::test {

struct Finished {
  /// 128 plus the signal, if one ended the program.
  int exit_code = 0;
  /// Standard output and standard error, as they came.
  std::string output;

  [[nodiscard]] bool says(const std::string& text) const { return output.find(text) != std::string::npos; }
};

Finished run_program(const std::vector<std::string>& words);
Finished run_rmesim(std::vector<std::string> arguments);

std::string source_path(const std::string& relative);
std::string build_path(const std::string& relative);
std::string read_file(const std::string& path);

/// A folder that is removed with this object.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  [[nodiscard]] std::string path(const std::string& name) const { return folder_ + "/" + name; }
  /// Returns the file's path.
  std::string write(const std::string& name, const std::string& contents);

 private:
  std::string folder_;
};

}  // namespace rmesim::test
