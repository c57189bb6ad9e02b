#include "shell/job.hpp"

#include <algorithm>
#include <iomanip>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "checkpoint/writer.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"
#include "shell/report_page.hpp"
#include "shell/signals.hpp"
#include "shell/threads.hpp"

namespace madmm::app {
namespace {

constexpr std::size_t most_repairs_printed = 12;
constexpr const char* history_name = "history.csv";
constexpr const char* report_name = "report.html";

Console::Voice voice_of(const JobFlags& flags, const Communicator& ranks) {
  if (ranks.rank() != 0) return Console::Voice::silent;
  return flags.quiet ? Console::Voice::warnings : Console::Voice::all;
}

}  // namespace

Job::Job(Plan plan, JobFlags flags, const Launch& launch)
    : flags_(std::move(flags)),
      options_(showing_progress(flags_.options())),
      ranks_(launch.ranks()),
      console_(voice_of(flags_, ranks_)),
      context_(options_, ranks_),
      run_{plan.command, plan.inputs, ranks_.size(), flags_.settings()} {
  catch_stop_signals();
  if (const auto note = set_threads(flags_.threads, launch)) say(*note);

  plan.outputs.insert(plan.outputs.end(), {OutputFolder::summary_name, history_name, report_name});
  on_root([&] {
    folder_.emplace(flags_.output, plan.outputs, plan.inputs);
    for (const std::string& sentence : folder_->losses(plan.command, plan.outputs)) console_.warn(sentence);
  });
  together([&] {
    require(std::filesystem::is_directory(OutputFolder::staging_in(flags_.output)), "rank ", ranks_.rank(),
            " does not see the output folder ", flags_.output.string(), ". Put it on a shared file system");
  });
  check_checkpoint(plan.outputs);
  begin("read", "Reading the input");
}

// The solve checks the path too, but only after the input has been read.
void Job::check_checkpoint(const std::vector<std::string>& outputs) const {
  const std::filesystem::path file = options_.checkpoint.file;
  if (file.empty()) return;
  check_checkpoint_path(file, ranks_);
  on_root([&] {
    const std::filesystem::path inside = relative(absolute(file), absolute(flags_.output));
    const std::string name = inside.empty() ? "" : inside.begin()->string();
    require(std::find(outputs.begin(), outputs.end(), name) == outputs.end(),
            "the result would overwrite the checkpoint ", file.string(), ". Name another file");
  });
}

Options Job::showing_progress(Options options) {
  options.callback = [this](const Iteration& iteration) {
    console_.show(iteration, options_.tolerance);
    return Control::proceed;
  };
  options.progress_callback = [this](const Activity& activity) {
    if (activity.description != activity_) console_.begin(activity_ = activity.description);
    return Control::proceed;
  };
  options.interrupt = &stop_flag();
  return options;
}

Options Job::options() {
  context_.end();
  Options options = options_;
  options.time_limit = std::max(0.0, options.time_limit - context_.seconds());
  return options;
}

void Job::warn(const std::string& sentence) {
  console_.warn(sentence);
  run_.warnings.push_back(sentence);
}

void Job::note_repairs(std::span<const Repair> repairs, const std::filesystem::path& input) {
  for (const Repair& repair : repairs) {
    run_.repairs.push_back(to_json(repair));
    run_.repairs.back()["input"] = input.string();
    const std::string sentence = (run_.inputs.size() > 1 ? input.string() + ": " : "") + repair.description;
    // The one repair that takes away a part of the user's shape.
    if (repair.kind == "dropped_fragments") {
      warn(sentence);
    } else if (run_.repairs.size() <= most_repairs_printed) {
      say(sentence);
    } else if (run_.repairs.size() == most_repairs_printed + 1) {
      say("More was repaired; summary.json lists it all.");
    }
  }
}

void Job::solved(Summary summary) {
  run_.summary = std::move(summary);
  for (const Phase& phase : run_.summary.phases) context_.book(phase);
  if (run_.summary.resumed_from_iteration > 0)
    say(concat("Resumed from iteration ", run_.summary.resumed_from_iteration, '.'));
  for (const std::string& warning : run_.summary.warnings) warn(warning);
  warn_if_not_converged();
  begin("write", "Writing the result");
}

// Whoever sent it must not take the run for an undisturbed one.
void Job::heed_late_signal() {
  if (max_over(ranks_, vote(stop_flag())) == 0 || !run_.summary.converged()) return;
  run_.summary.stop_reason = StopReason::interrupted;
  warn(
      "A signal came when the solve was all but done. The result was written in full, and is marked as "
      "stopped.");
}

void Job::warn_if_not_converged() {
  const auto stopped = [&](std::string_view how, std::string_view advice) {
    warn(concat("Not converged: ", how, " after ", io::counted(run_.summary.iterations(), "iteration"), ". ",
                advice));
    const bool futile =
        run_.summary.stop_reason == StopReason::stalled || run_.summary.stop_reason == StopReason::diverged;
    const std::string& file = options_.checkpoint.file;
    if (!futile && !file.empty()) say(concat("With --resume, the run goes on from ", file, '.'));
  };
  switch (run_.summary.stop_reason) {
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

void Job::write_report(const std::function<Json()>& picture) {
  begin("report", "Drawing the report");
  const Json drawn = run_.summary.stop_reason == StopReason::diverged ? Json() : picture();
  run_.phases = context_.end();
  begin("report", "Drawing the report");
  on_root([&] {
    io::write_file(output(report_name),
                   report_page(summary_json(run_, folder_->staged_files()), run_.summary.history, drawn));
  });
}

ExitStatus Job::finish(const Json& settings, const Json& findings, const std::function<Json()>& picture) {
  run_.settings.update(settings);
  run_.findings = findings;
  heed_late_signal();  // This also waits for the files of the other ranks.
  if (picture && !flags_.no_report) write_report(picture);
  begin("write", "Moving the result into place");
  on_root([&] {
    write_history(output(history_name), run_.summary.history);
    run_.phases = context_.end();
    io::write_file(output(OutputFolder::summary_name), to_text(summary_json(run_, folder_->staged_files())));
    folder_->commit();
  });
  console_.begin({});
  say(concat(run_.summary.converged() ? "Converged" : "Stopped", " after ",
             io::counted(run_.summary.iterations(), "iteration"), " and ", std::setprecision(3),
             run_.total_seconds(), " s, with the objective ", std::setprecision(8), run_.summary.objective,
             ". The result is in ", flags_.output.string(), '.'));
  if (run_.summary.converged()) return ExitStatus::success;
  return run_.summary.stop_reason == StopReason::diverged ? ExitStatus::failure : ExitStatus::stopped;
}

}  // namespace madmm::app
