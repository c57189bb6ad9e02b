#include "shell/job_flags.hpp"

#include "base/require.hpp"
#include "shell/same_input.hpp"
#include "shell/signals.hpp"
#include "shell/threads.hpp"

namespace madmm::app {

Flags JobFlags::flags() {
  return {
      {"-o,--output", &output_, "Output folder, created if missing (default: out)", "DIR"},
      threads_flag(threads_),
      {"--tol", &options_.tolerance, "Relative tolerance on the residuals (default: 1e-3)", "T"},
      {"--max-iterations", &options_.max_iterations, "Stop after this many iterations (default: 10000)", "N"},
      {"--time-limit", &options_.time_limit, "Stop after this time, and write the last iterate", "SECONDS"},
      {"--rho", &rho_, "A fixed penalty (default: chosen and adapted automatically)", "R"},
      {"--preset",
       &preset_,
       "paper: the start, penalty and inner solver of the MADMM paper (default: tuned)",
       "",
       {"tuned", "paper"}},
      {"--seed", &options_.seed, "Seed of the random numbers (default: 0)", "S"},
      {"--no-report", &no_report_, "Do not write report.html"},
      {"-q,--quiet", &quiet_, "Print only warnings and errors"},
      {"--checkpoint", &options_.checkpoint.file, "Save the state here, now and then and when the run stops",
       "FILE"},
      {"--checkpoint-every", &checkpoint_every_, "Time between saves (default: 60)", "SECONDS"},
      {"--resume", &options_.checkpoint.resume, "Go on from the checkpoint, if it exists"},
  };
}

Options JobFlags::options() const {
  Options options = options_;
  const bool saved = !options.checkpoint.file.empty();
  require(saved || !options.checkpoint.resume, "--resume needs --checkpoint FILE");
  require(saved || !checkpoint_every_, "--checkpoint-every needs --checkpoint FILE");
  if (checkpoint_every_) options.checkpoint.every = *checkpoint_every_;
  if (rho_) options.penalty = Penalty::fixed(*rho_);
  options.interrupt = &stop_flag();
  options.validate();
  return options;
}

std::unique_ptr<Job> JobFlags::begin(Job::Plan plan, const Launch& launch) const {
  Job::Setup setup{.folder = output_,
                   .options = options(),
                   .preset = preset(),
                   .voice = quiet_ ? Console::Voice::warnings : Console::Voice::all,
                   .report = !no_report_,
                   .signal_name = stop_signal};
  catch_stop_signals();
  const ThreadAdvice advice = set_threads(threads_, launch);
  require_same_files(plan.inputs, launch.ranks());
  auto job = std::make_unique<Job>(std::move(plan), std::move(setup), launch.ranks());
  if (launch.launcher().taken_by_parent)
    job->say("Note: an MPI rank has started this run, so it works alone.");
  if (!advice.note.empty()) job->say(advice.note);
  if (!advice.warning.empty()) job->warn(advice.warning);
  return job;
}

}  // namespace madmm::app
