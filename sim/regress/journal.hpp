// runs.jsonl: each result, saved as it finishes, so that a regression can resume.
#pragma once

#include <functional>

#include "sim/regress/results.hpp"

namespace rmesim::regress {

class Journal {
 public:
  /// Makes the folder and locks it. Results saved under another `key`, which stands for the
  /// program and its inputs, stay in the file and are not used.
  Journal(const std::string& folder, std::string key);
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal();

  /// Gives each saved result, oldest first.
  void replay(const std::function<void(RunRecord, const Counts&)>& take) const;
  void append(const RunRecord& run, const Counts& coverage);

 private:
  std::string path_;
  std::string key_;
  int descriptor_ = -1;
};

}  // namespace rmesim::regress
