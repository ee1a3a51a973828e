#include "sim/regress/pool.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <list>
#include <system_error>

namespace rmesim::regress {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kMaxOutputBytes = 64 << 20;
constexpr std::size_t kMaxErrorBytes = 4096;

[[noreturn]] void fail(const char* what) { throw std::system_error(errno, std::generic_category(), what); }

/// Keeps the end of what a child writes to one descriptor.
class Capture {
 public:
  explicit Capture(std::size_t limit) : limit_(limit) {
    if (pipe2(ends_.data(), O_CLOEXEC) != 0) fail("cannot make a pipe");
  }
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture() {
    close_end(0);
    close_end(1);
  }

  void become(int descriptor) const { dup2(ends_[1], descriptor); }
  void listen() {
    close_end(1);
    fcntl(ends_[0], F_SETFL, O_NONBLOCK);
  }
  [[nodiscard]] pollfd watch() const { return {ends_[0], POLLIN, 0}; }
  [[nodiscard]] bool open() const { return ends_[0] >= 0; }
  void read_some() {
    if (!open()) return;
    std::array<char, 65536> block;
    const ssize_t count = read(ends_[0], block.data(), block.size());
    if (count == 0) close_end(0);
    if (count > 0) text.append(block.data(), static_cast<std::size_t>(count));
    if (text.size() > limit_) text.erase(0, text.size() - limit_);
  }

  std::string text;

 private:
  void close_end(std::size_t end) {
    if (ends_.at(end) >= 0) close(ends_.at(end));
    ends_.at(end) = -1;
  }

  std::array<int, 2> ends_{-1, -1};
  std::size_t limit_;
};

struct Child {
  Child(Job started, Clock::time_point ends_by) : job(std::move(started)), deadline(ends_by) {
    std::vector<char*> argv;
    for (std::string& word : job.words) argv.push_back(word.data());
    argv.push_back(nullptr);
    pid = fork();
    if (pid < 0) fail("cannot start a process");
    if (pid == 0) {
      // A group of its own: Ctrl-C must not be recorded as its crash, and a kill takes its helpers too.
      setpgid(0, 0);
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      output.become(STDOUT_FILENO);
      errors.become(STDERR_FILENO);
      execvp(argv[0], argv.data());
      dprintf(STDERR_FILENO, "cannot run %s: %s\n", argv[0], std::strerror(errno));
      _exit(127);
    }
    output.listen();
    errors.listen();
  }

  /// Gives the result once the program has ended or run out of time.
  std::optional<Ended> poll_once() {
    output.read_some();
    errors.read_some();
    const bool running = output.open() || errors.open();
    if (running && Clock::now() < deadline) return std::nullopt;
    if (running) kill(-pid, SIGKILL);
    int status = 0;
    waitpid(pid, &status, 0);
    using enum Ended::How;
    const bool exited = WIFEXITED(status);
    return Ended{exited    ? Exited
                 : running ? TimedOut
                           : Signalled,
                 exited ? WEXITSTATUS(status) : WTERMSIG(status), std::move(output.text),
                 std::move(errors.text)};
  }

  Job job;
  Clock::time_point deadline;
  Capture output{kMaxOutputBytes};
  Capture errors{kMaxErrorBytes};
  pid_t pid = 0;
};

}  // namespace

void run_jobs(std::size_t parallel, std::chrono::seconds limit,
              const std::function<std::optional<Job>()>& next) {
  constexpr int kPollMilliseconds = 100;
  std::list<Child> children;
  while (true) {
    while (children.size() < parallel) {
      std::optional<Job> job = next();
      if (!job) break;
      children.emplace_back(std::move(*job),
                            limit.count() == 0 ? Clock::time_point::max() : Clock::now() + limit);
    }
    if (children.empty()) return;

    std::vector<pollfd> watched;
    for (const Child& child : children)
      watched.insert(watched.end(), {child.output.watch(), child.errors.watch()});
    poll(watched.data(), watched.size(), kPollMilliseconds);
    children.remove_if([](Child& child) {
      const std::optional<Ended> ended = child.poll_once();
      if (ended) child.job.done(*ended);
      return ended.has_value();
    });
  }
}

std::string own_path() { return std::filesystem::read_symlink("/proc/self/exe"); }

}  // namespace rmesim::regress
