#include <chrono>
#include <stdexcept>
#include <thread>

#include "base/require.hpp"
#include "io/output_file.hpp"
#include "shell/job.hpp"
#include "solvers/loop.hpp"

// A program on the real shell, whose one job does and fails as its flags say.

namespace madmm::app {
namespace {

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
                  {"--bytes", &bytes_, ""},
                  {"--fail", &failure_, "", "", {"reading", "alone", "writing"}}} +
                job_flags_.flags()};
  }

  ExitStatus run(const Launch& launch) override {
    Job job({"job", inputs_, {"result.csv", "parts"}}, job_flags_, launch);
    const int rank = job.ranks().rank();
    const auto fails = [&](std::string_view phase) {
      return failure_ == phase && rank == job.ranks().size() - 1;
    };
    job.together([&] { require(!fails("reading"), "a bad file on rank ", rank); });

    if (fails("alone")) throw std::runtime_error("a fault that the others do not hear of");
    ScriptedSplitting splitting(endless_);
    const Options options = job.options();
    RunContext run(options, job.ranks());
    run.begin("solve", "Solving");
    Summary summary = run_madmm(splitting, options, run);
    run.begin("refine", "Refining");
    while (hang_ && !*options.interrupt) std::this_thread::sleep_for(std::chrono::milliseconds(5));
    summary.phases = run.end();
    job.solved(summary);

    job.together([&] {
      if (job.is_root()) io::write_file(job.output("result.csv"), std::string(bytes_, 'x'));
      io::write_file(job.output(concat("parts/", part_, rank, ".txt")), "");
      if (fails("writing")) throw std::runtime_error("a fault in writing");
    });
    return job.finish({{"part", part_}}, {{"answer", 7}});
  }

 private:
  std::vector<std::filesystem::path> inputs_;
  bool endless_ = false;
  bool hang_ = false;
  std::string part_ = "a";
  int bytes_ = 1;
  std::string failure_;
  JobFlags job_flags_;
};

}  // namespace
}  // namespace madmm::app

int main(int argc, char** argv) {
  madmm::app::Commands commands;
  commands.push_back(std::make_unique<madmm::app::ScriptedCommand>());
  return madmm::app::run_main(commands, argc, argv);
}
