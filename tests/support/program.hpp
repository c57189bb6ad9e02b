#pragma once

#include <sys/types.h>

#include <gtest/gtest.h>

#include <string>
#include <string_view>
#include <vector>

#include "support/temporary_folder.hpp"

namespace madmm::test {

using Arguments = std::vector<std::string>;

struct Outcome {
  int status = 0;  ///< 128 + the signal, if one ended the process.
  std::string out;
  std::string err;

  /// These are for EXPECT_TRUE, and show stderr when they fail.
  ::testing::AssertionResult exited(int expected) const;
  /// Exit status 2, with one error message, which holds `cause`.
  ::testing::AssertionResult refused(std::string_view cause) const;
};

/// A running command, without a shell. If it is not waited for, it is ended.
class Process {
 public:
  explicit Process(Arguments command);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  /// Returns once stderr holds the text. Throws if the process ends first.
  void wait_for_stderr(std::string_view text) const;
  bool is_running() const;
  void send(int signal) const;
  Outcome wait();

 private:
  TemporaryFolder streams_;
  pid_t id_ = 0;
};

/// The command line of the program.
Arguments program(const Arguments& arguments);

/// Whether the build has MPI. Tests that need it skip otherwise.
bool has_mpi();

/// A command line under mpirun, which also works as root and with more ranks than cores.
Arguments under_mpirun(int ranks, const Arguments& command);

inline Outcome run(const Arguments& command) { return Process(command).wait(); }
inline Outcome run_program(const Arguments& arguments) { return run(program(arguments)); }
inline Outcome run_program_on(int ranks, const Arguments& arguments) {
  return run(under_mpirun(ranks, program(arguments)));
}

}  // namespace madmm::test
