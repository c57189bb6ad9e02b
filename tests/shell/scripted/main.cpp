#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <thread>

#include "base/require.hpp"
#include "io/output_file.hpp"
#include "output/job.hpp"
#include "shell/command.hpp"
#include "shell/job_flags.hpp"
#include "shell/signals.hpp"
#include "solvers/loop.hpp"

// A program on the real shell, whose one job does and fails as its flags say.

namespace madmm::app {
namespace {

/// What goes wrong when the program changes a name in the file system.
struct NameFaults {
  int kill_at = 0;  // The changes are counted from 1.
  int fail_at = 0;
  bool no_links = false;
  int changes = 0;

  bool allow(bool is_link) {
    if (++changes == kill_at) std::raise(SIGKILL);
    const bool fails = changes == fail_at || (is_link && no_links);
    if (fails) errno = is_link && no_links ? EPERM : ENOSPC;
    return !fails;
  }
} name_faults;

void wait_for_signal() {
  while (!stop_flag()) std::this_thread::sleep_for(std::chrono::milliseconds(5));
}

/// Halves its residuals in each iteration, or keeps them for ever.
class ScriptedSplitting final : public Splitting {
 public:
  explicit ScriptedSplitting(bool endless) : endless_(endless) {}

  double natural_penalty(int /*iterations_done*/) override { return 1; }
  void set_penalty(double /*rho*/) override {}
  void x_step() override {
    if (endless_) std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  Progress z_step() override {
    residual_ /= endless_ ? 1 : 2;
    return {42, residual_, residual_};
  }

 private:
  bool endless_;
  double residual_ = 1;
};

class ScriptedCommand final : public Command {
 public:
  Usage usage() override {
    return {"job", "", "",
            Flags{{"INPUT", &inputs_, ""},
                  {"--endless", &endless_, ""},
                  {"--hang", &hang_, ""},
                  {"--part", &part_, ""},
                  {"--child", &child_, ""},
                  {"--bytes", &bytes_, ""},
                  {"--kill-at", &name_faults.kill_at, ""},
                  {"--fail-at", &name_faults.fail_at, ""},
                  {"--no-links", &name_faults.no_links, ""},
                  {"--wait", &wait_, "", "", {"reading", "starting", "copying"}},
                  {"--fail", &failure_, "", "", {"reading", "alone", "diverging", "writing"}}} +
                job_flags_.flags()};
  }

  bool uses_ranks() const override { return true; }

  ExitStatus run(const Launch& launch) override {
    return run(*job_flags_.begin({"job", inputs_, {"result.csv", "copy.csv", "parts"}}, launch));
  }

 private:
  ExitStatus run(Job& job) const {
    const int rank = job.ranks().rank();
    const auto fails = [&](std::string_view phase) {
      return failure_ == phase && rank == job.ranks().size() - 1;
    };
    job.together([&] { require(!fails("reading"), "a bad file on rank ", rank); });
    if (!child_.empty()) require(std::system(child_.c_str()) == 0, "the child failed");
    if (wait_ == "reading") {
      job.say("Waiting.");
      wait_for_signal();
    }

    if (fails("alone")) throw std::runtime_error("a fault that the others do not hear of");
    ScriptedSplitting splitting(endless_);
    const Options options = job.options();
    RunContext run(options, job.ranks());
    if (wait_ == "starting") {
      job.say("Waiting.");
      wait_for_signal();
      job.solved(summary_without_result(Stopped(StopReason::interrupted), run));
    }
    run.begin("solve", "Solving");
    Summary summary = run_madmm(splitting, options, run);
    run.begin("refine", "Refining");
    run.stop(0.25);
    if (hang_) wait_for_signal();
    if (fails("diverging")) summary.stop_reason = StopReason::diverged;
    summary.phases = run.end();
    job.solved(summary);

    job.together([&] {
      if (job.is_root()) io::write_file(job.output("result.csv"), std::string(bytes_, 'x'));
      io::write_file(job.output(concat("parts/", part_, rank, ".txt")), "");
      if (fails("writing")) throw std::runtime_error("a fault in writing");
    });
    if (wait_ == "copying") job.unless_overdue("copy.csv", [&] { copy_for_ever(job); });
    if (wait_ == "copying") job.unless_overdue("its index", [] {});
    return job.finish({{"part", part_}}, {{"answer", 7}});
  }

  static void copy_for_ever(Job& job) {
    job.say("Waiting.");
    job.on_root([&] {
      const io::OutputFile file(job.output("copy.csv"));
      for (;; std::this_thread::sleep_for(std::chrono::milliseconds(5))) job.context().check();
    });
  }

  std::vector<std::filesystem::path> inputs_;
  bool endless_ = false;
  bool hang_ = false;
  std::string part_ = "a";
  int bytes_ = 1;
  std::string child_;
  std::string wait_;
  std::string failure_;
  JobFlags job_flags_;
};

}  // namespace
}  // namespace madmm::app

// These take the place of the C library's.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)
extern "C" {
int rename(const char* from, const char* to) noexcept {
  return madmm::app::name_faults.allow(false) ? renameat(AT_FDCWD, from, AT_FDCWD, to) : -1;
}
int link(const char* from, const char* to) noexcept {
  return madmm::app::name_faults.allow(true) ? linkat(AT_FDCWD, from, AT_FDCWD, to, 0) : -1;
}
int symlink(const char* target, const char* path) noexcept {
  return madmm::app::name_faults.allow(true) ? symlinkat(target, AT_FDCWD, path) : -1;
}
int remove(const char* path) noexcept {
  if (!madmm::app::name_faults.allow(false)) return -1;
  return unlink(path) == 0 || (errno == EISDIR && rmdir(path) == 0) ? 0 : -1;
}
}
#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

int main(int argc, char** argv) {
  madmm::app::Commands commands;
  commands.push_back(std::make_unique<madmm::app::ScriptedCommand>());
  return madmm::app::run_main(commands, argc, argv);
}
