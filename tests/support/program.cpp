#include "support/program.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <stdexcept>
#include <thread>

#include "test_paths.hpp"

namespace madmm::test {

::testing::AssertionResult Outcome::exited(int expected) const {
  if (status == expected) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "exit status " << status << ", not " << expected << ":\n" << err;
}

::testing::AssertionResult Outcome::refused(std::string_view cause) const {
  if (status != 2) return exited(2);
  const std::size_t message = err.find("madmm: error:");
  if (message == err.rfind("madmm: error:") && err.find(cause, message) != std::string::npos) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure() << "not one message that says \"" << cause << "\":\n" << err;
}

Process::Process(Arguments command) {
  std::vector<char*> argv;
  for (std::string& argument : command) argv.push_back(argument.data());
  argv.push_back(nullptr);

  posix_spawn_file_actions_t streams;
  posix_spawn_file_actions_init(&streams);
  posix_spawn_file_actions_addopen(&streams, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&streams, STDOUT_FILENO, streams_.write("out", "").c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&streams, STDERR_FILENO, streams_.write("err", "").c_str(), O_WRONLY, 0);
  const int failure = posix_spawnp(&id_, argv[0], &streams, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&streams);
  if (failure != 0) throw std::runtime_error("cannot start " + command[0]);
}

Process::~Process() {
  if (id_ == 0) return;
  // SIGKILL would leave the ranks of an mpirun behind.
  send(SIGTERM);
  waitpid(id_, nullptr, 0);
}

void Process::wait_for_stderr(std::string_view text) const {
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
    const bool ended = !is_running();
    const std::string so_far = contents(streams_ / "err");
    if (so_far.find(text) != std::string::npos) return;
    if (ended)
      throw std::runtime_error("the process ended without saying " + std::string(text) + ":\n" + so_far);
  }
}

bool Process::is_running() const {
  siginfo_t ended{};
  waitid(P_PID, id_, &ended, WEXITED | WNOHANG | WNOWAIT);
  return ended.si_pid == 0;
}

void Process::send(int signal) const {
  if (id_ != 0) kill(id_, signal);
}

Outcome Process::wait() {
  int status = 0;
  waitpid(id_, &status, 0);
  id_ = 0;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), contents(streams_ / "out"),
          contents(streams_ / "err")};
}

Arguments program(const Arguments& arguments) {
  Arguments command{program_path};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

bool has_mpi() { return !std::string_view(mpirun_path).empty(); }

Arguments under_mpirun(int ranks, const Arguments& command) {
  Arguments line{mpirun_path, std::to_string(ranks)};
  line.insert(line.end(), command.begin(), command.end());
  return line;
}

}  // namespace madmm::test
