#include "sim/regress/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>

#include "sim/regress/json_input.hpp"
#include "sim/regress/output.hpp"

namespace rmesim::regress {

constexpr int kJournalVersion = 1;

Journal::Journal(const std::string& folder, std::string key)
    : path_(folder + "/runs.jsonl"), key_(std::move(key)) {
  make_folder(folder);
  descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (descriptor_ < 0) throw InputError(path_ + ": cannot write: " + std::strerror(errno));
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    close(descriptor_);
    throw InputError(folder + ": another regression is using this folder");
  }
}

Journal::~Journal() { close(descriptor_); }

void Journal::replay(const std::function<void(RunRecord, const Counts&)>& take) const {
  std::ifstream file(path_);
  for (std::string line; std::getline(file, line);) {
    if (line.find(key_) == std::string::npos) continue;
    try {
      read_json(path_, line, kJournalVersion, [&](const nlohmann::json& json) {
        if (json.at("key") == key_) take(json.at("run").get<RunRecord>(), json.at("coverage").get<Counts>());
      });
    } catch (const InputError&) {
      // A line cut short by a crash: its run is simply made again.
    }
  }
}

void Journal::append(const RunRecord& run, const Counts& coverage) {
  const nlohmann::json json{
      {"version", kJournalVersion}, {"key", key_}, {"run", run}, {"coverage", coverage}};
  // The newline goes first, so that a line cut short does not swallow this one.
  const std::string line = "\n" + json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  if (write(descriptor_, line.data(), line.size()) != static_cast<ssize_t>(line.size())) {
    throw InputError(path_ + ": cannot write: " + std::strerror(errno));
  }
}

}  // namespace rmesim::regress
