#include "shell/job.hpp"

#include <omp.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <iomanip>
#include <stdexcept>
#include <utility>

#include <madmm/version.h>

#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/output_file.hpp"
#include "shell/report_page.hpp"
#include "shell/signals.hpp"
#include "solvers/checkpoint_writer.hpp"

namespace madmm::app {
namespace {

constexpr int summary_format_version = 1;
constexpr std::size_t most_repairs_printed = 12;
constexpr int most_threads = 4096;
constexpr const char* history_name = "history.csv";
constexpr const char* report_name = "report.html";

Console::Voice voice_of(const JobFlags& flags, const Communicator& ranks) {
  if (ranks.rank() != 0) return Console::Voice::silent;
  return flags.quiet ? Console::Voice::warnings : Console::Voice::all;
}

void write_history(const std::filesystem::path& path, const std::vector<Iteration>& history) {
  io::OutputFile file(path);
  file.write("iteration,seconds,objective,primal_residual,dual_residual,rho\n");
  file.write_rows(std::ssize(history), 6, [&](std::string& text, Index row) {
    const Iteration& step = history[row];
    io::append_integer(text, step.number);
    for (const double value :
         {step.seconds, step.objective, step.primal_residual, step.dual_residual, step.rho}) {
      io::append_number(text += ',', value);
    }
    text += '\n';
  });
  file.commit();
}

}  // namespace

Flags JobFlags::flags() {
  return {
      {"-o,--output", &output, "Output folder, created if missing (default: out)", "DIR"},
      {"--threads", &threads,
       "Threads per rank (default: OMP_NUM_THREADS, else this rank's share of the cores)", "N"},
      {"--tol", &options.tolerance, "Relative tolerance on the residuals (default: 1e-3)", "T"},
      {"--max-iterations", &options.max_iterations, "Stop after this many iterations (default: 10000)", "N"},
      {"--time-limit", &options.time_limit, "Stop after this time, and write the last iterate", "SECONDS"},
      {"--rho", &rho, "A fixed penalty (default: chosen and adapted automatically)", "R"},
      {"--preset",
       &preset,
       "paper: the start, penalty and inner solver of the MADMM paper",
       "",
       {"tuned", "paper"}},
      {"--seed", &options.seed, "Seed of the random numbers (default: 0)", "S"},
      {"--no-report", &no_report, "Do not write report.html"},
      {"-q,--quiet", &quiet, "Print only warnings and errors"},
      {"--checkpoint", &options.checkpoint.file, "Save the state here, now and then and when the run stops",
       "FILE"},
      {"--checkpoint-every", &options.checkpoint.every, "Time between saves (default: 60)", "SECONDS"},
      {"--resume", &options.checkpoint.resume, "Go on from the checkpoint, if it exists"},
  };
}

Job::Job(Plan plan, JobFlags flags, const Launch& launch)
    : plan_(std::move(plan)),
      flags_(std::move(flags)),
      ranks_(launch.ranks()),
      console_(voice_of(flags_, ranks_)) {
  catch_stop_signals();
  if (flags_.rho) flags_.options.penalty = Penalty::fixed(*flags_.rho);
  require(!flags_.options.checkpoint.resume || !flags_.options.checkpoint.file.empty(),
          "--resume needs --checkpoint FILE");
  flags_.options.validate();
  set_threads(launch);

  plan_.outputs.insert(plan_.outputs.end(), {OutputFolder::summary_name, history_name, report_name});
  on_root([&] { folder_.emplace(flags_.output, plan_.outputs, plan_.inputs); });
  together([&] {
    require(std::filesystem::is_directory(OutputFolder::staging_in(flags_.output)), "rank ", ranks_.rank(),
            " does not see the output folder ", flags_.output.string(), ". Put it on a shared file system");
  });
  check_checkpoint();
}

// The solve checks the path too, but only after the input has been read.
void Job::check_checkpoint() const {
  const std::filesystem::path file = flags_.options.checkpoint.file;
  if (file.empty()) return;
  check_checkpoint_path(file, ranks_);
  on_root([&] {
    const std::filesystem::path inside = relative(absolute(file), absolute(flags_.output));
    const std::string name = inside.empty() ? "" : inside.begin()->string();
    require(std::find(plan_.outputs.begin(), plan_.outputs.end(), name) == plan_.outputs.end(),
            "the result would overwrite the checkpoint ", file.string(), ". Name another file");
  });
}

void Job::set_threads(const Launch& launch) {
  require(!flags_.threads || (*flags_.threads >= 1 && *flags_.threads <= most_threads),
          "--threads must be from 1 to ", most_threads, ", not ", flags_.threads.value_or(0));
  const Cores own = own_cores();
  const std::vector<Cores> node = launch.cores_on_node(own);
  const char* const from_environment = std::getenv("OMP_NUM_THREADS");
  if (flags_.threads) {
    omp_set_num_threads(*flags_.threads);
  } else if (from_environment == nullptr || *from_environment == '\0') {
    omp_set_num_threads(fair_thread_count(own, node, processor_quota()));
  }

  Cores in_use;
  for (const Cores& cores : node) in_use |= cores;
  const Cores available = in_use | launcher_cores();
  if (Launcher::from_environment().present && 2 * in_use.count() <= available.count()) {
    say(concat("Note: the launcher has bound the ranks on this node to ", in_use.count(), " of its ",
               available.count(), " cores. To use them all, add --bind-to none to mpirun or -c N to srun."));
  }
}

Options Job::options() {
  Options options = flags_.options;
  options.time_limit = std::max(0.0, options.time_limit - clock_.seconds());
  options.callback = [this](const Iteration& iteration) {
    console_.show(iteration, flags_.options.tolerance);
    return Control::proceed;
  };
  options.interrupt = &stop_flag();
  return options;
}

void Job::warn(const std::string& sentence) {
  console_.warn(sentence);
  warnings_.push_back(sentence);
}

void Job::note_repairs(std::span<const Repair> repairs, const std::string& input) {
  for (const Repair& repair : repairs) {
    repairs_.push_back(to_json(repair));
    if (!input.empty()) repairs_.back()["input"] = input;
    const std::string sentence = (input.empty() ? "" : input + ": ") + repair.description;
    // The one repair that takes away a part of the user's shape.
    if (repair.kind == "dropped_fragments") {
      warn(sentence);
    } else if (repairs_.size() <= most_repairs_printed) {
      say(sentence);
    } else if (repairs_.size() == most_repairs_printed + 1) {
      say("More was repaired; summary.json lists it all.");
    }
  }
}

void Job::book(const std::string& phase, double seconds) {
  seconds_[phase] = seconds_.value(phase, 0.0) + seconds;
  booked_ += seconds;
}

void Job::end_phase(const std::string& name) { book(name, std::max(0.0, clock_.seconds() - booked_)); }

void Job::solved(Summary summary) {
  summary_ = std::move(summary);
  for (const Phase& phase : summary_.phases) book(phase.name, phase.seconds);
  if (summary_.phases.empty()) end_phase("solve");
  if (summary_.resumed_from_iteration > 0)
    say(concat("Resumed from iteration ", summary_.resumed_from_iteration, '.'));
  for (const std::string& warning : summary_.warnings) warn(warning);
  warn_if_not_converged();
}

// Whoever sent it must not take the run for an undisturbed one.
void Job::heed_late_signal() {
  std::array signalled{stop_flag() ? 1.0 : 0.0};
  ranks_.max(signalled);
  if (signalled[0] == 0 || !summary_.converged()) return;
  summary_.stop_reason = StopReason::interrupted;
  warn(
      "A signal came when the solve was all but done. The result was written in full, and is marked as "
      "stopped.");
}

void Job::warn_if_not_converged() {
  const auto stopped = [&](std::string_view how, std::string_view advice) {
    warn(concat("Not converged: ", how, " after ", summary_.iterations(), " iterations. ", advice));
    const bool futile =
        summary_.stop_reason == StopReason::stalled || summary_.stop_reason == StopReason::diverged;
    const std::string& file = flags_.options.checkpoint.file;
    if (!futile && !file.empty()) say(concat("With --resume, the run goes on from ", file, '.'));
  };
  switch (summary_.stop_reason) {
    case StopReason::converged:
      return;
    case StopReason::iteration_limit:
      return stopped("stopped by the limit",
                     "The result is the last iterate; raise --max-iterations or --tol.");
    case StopReason::time_limit:
      return stopped("out of time", "The result is the last iterate; raise --time-limit or --tol.");
    case StopReason::interrupted:
      return stopped(concat("stopped by ", stop_signal() != nullptr ? stop_signal() : "a signal"),
                     "The result is the last iterate.");
    case StopReason::stalled:
      return stopped("stalled", "The result is the last iterate; raise --tol.");
    case StopReason::diverged:
      return stopped("diverged",
                     "Do not use the result; try the default penalty and preset, or a larger --rho.");
  }
}

std::filesystem::path Job::output(const std::filesystem::path& name) const {
  if (name.is_absolute() || std::find(name.begin(), name.end(), "..") != name.end()) {
    throw std::logic_error(name.string() + " would lie outside the output folder");
  }
  const std::filesystem::path staging = OutputFolder::staging_in(flags_.output);
  if (name.has_parent_path()) std::filesystem::create_directories(staging / name.parent_path());
  return staging / name;
}

Json Job::summary_json(const Json& settings, const Json& findings) const {
  const Options& options = flags_.options;
  const Iteration last = summary_.history.empty() ? Iteration{} : summary_.history.back();
  Json json = {{"format_version", summary_format_version},
               {"program", "madmm"},
               {"version", version()},
               {"command", plan_.command},
               {"inputs", std::vector<std::string>(plan_.inputs.begin(), plan_.inputs.end())},
               {"converged", summary_.converged()},
               {"stop_reason", to_string(summary_.stop_reason)},
               {"objective", summary_.objective},
               {"iterations", summary_.iterations()},
               {"resumed_from_iteration", summary_.resumed_from_iteration},
               {"primal_residual", last.primal_residual},
               {"dual_residual", last.dual_residual},
               {"seconds", seconds_},
               {"ranks", ranks_.size()},
               {"threads", omp_get_max_threads()},
               {"settings",
                {{"tolerance", options.tolerance},
                 {"max_iterations", options.max_iterations},
                 {"time_limit", options.time_limit},  // Infinity is written as null.
                 {"rho", flags_.rho ? Json(*flags_.rho) : Json()},
                 {"preset", flags_.preset},
                 {"seed", options.seed}}},
               {"repairs", repairs_},
               {"warnings", warnings_}};
  json["seconds"]["total"] = booked_;
  if (settings.is_object()) json["settings"].update(settings);
  if (findings.is_object()) json.update(findings);
  json["files"] = folder_->staged_files();
  return json;
}

void Job::write_report(const Json& settings, const Json& findings, const std::function<Json()>& picture) {
  end_phase("write");
  const Json drawn = summary_.stop_reason == StopReason::diverged ? Json() : picture();
  end_phase("report");
  on_root([&] {
    io::write_file(output(report_name),
                   report_page(summary_json(settings, findings), summary_.history, drawn));
  });
  end_phase("report");
}

ExitStatus Job::finish(const Json& settings, const Json& findings, const std::function<Json()>& picture) {
  heed_late_signal();  // This also waits for the files of the other ranks.
  if (picture && !flags_.no_report) write_report(settings, findings, picture);
  on_root([&] {
    write_history(output(history_name), summary_.history);
    end_phase("write");
    io::write_file(output(OutputFolder::summary_name), to_text(summary_json(settings, findings)));
    folder_->commit();
  });
  say(concat(summary_.converged() ? "Converged" : "Stopped", " after ", summary_.iterations(),
             " iterations and ", std::setprecision(3), booked_, " s, with the objective ",
             std::setprecision(8), summary_.objective, ". The result is in ", flags_.output.string(), '.'));
  if (summary_.converged()) return ExitStatus::success;
  return summary_.stop_reason == StopReason::diverged ? ExitStatus::failure : ExitStatus::stopped;
}

}  // namespace madmm::app
