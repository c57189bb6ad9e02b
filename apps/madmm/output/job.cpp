#include "output/job.hpp"

#include <algorithm>
#include <iomanip>
#include <stdexcept>
#include <utility>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "checkpoint/writer.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"
#include "output/report_page.hpp"

namespace madmm::app {
namespace {

constexpr std::size_t most_repairs_printed = 12;
constexpr const char* history_name = "history.csv";
constexpr const char* report_name = "report.html";

Json common_settings(const Options& options, Preset preset) {
  return {{"tolerance", options.tolerance},
          {"max_iterations", options.max_iterations},
          {"time_limit", options.time_limit},  // Infinity is written as null.
          {"rho", options.penalty.rule == Penalty::Rule::fixed ? Json(options.penalty.rho) : Json()},
          {"preset", preset == Preset::paper ? "paper" : "tuned"},
          {"seed", options.seed}};
}

}  // namespace

Job::Job(Plan plan, Setup setup, const Communicator& ranks)
    : setup_(std::move(setup)),
      options_(showing_progress(setup_.options)),
      ranks_(ranks),
      console_(is_root() ? setup_.voice : Console::Voice::silent),
      context_(options_, ranks_),
      run_{plan.command, plan.inputs, setup_.solved_on_ranks.value_or(ranks_.size()),
           common_settings(options_, setup_.preset)} {
  plan.outputs.insert(plan.outputs.end(), {OutputFolder::summary_name, history_name, report_name});
  std::string staging;
  on_root([&] {
    staging = folder_.emplace(setup_.folder, plan.outputs, plan.inputs).staging();
    losses_ = folder_->losses(plan.command, plan.outputs);
    for (const std::string& sentence : losses_) console_.warn(sentence);
  });
  broadcast_text(ranks_, staging, 0);
  staging_ = staging;
  has_earlier_result_ = max_over(ranks_, vote(folder_ && folder_->holds_result())) > 0;
  together([&] {
    require(std::filesystem::is_directory(staging_), "rank ", ranks_.rank(),
            " does not see the output folder ", setup_.folder.string(), ". Put it on a shared file system");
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
    const std::filesystem::path inside = relative(absolute(file), absolute(setup_.folder));
    const std::string name = inside.empty() ? "" : inside.begin()->string();
    require(std::find(outputs.begin(), outputs.end(), name) == outputs.end(),
            "the result would overwrite the checkpoint ", file.string(), ". Name another file");
  });
}

Options Job::showing_progress(Options options) {
  options.callback = [this](const Iteration& iteration) {
    ranks_.mark_iteration();
    console_.show(iteration, options_.tolerance);
    return Control::proceed;
  };
  options.progress_callback = [this](const Activity& activity) {
    if (activity.description != activity_) console_.begin(activity_ = activity.description);
    console_.advance(activity.done);
    return Control::proceed;
  };
  return options;
}

void Job::note_reading() {
  stopped_while_reading_ = interrupted() || context_.seconds() >= options_.time_limit;
}

// A small input is solved for an iteration even so, but that is no match for a result that exists.
void Job::spare_earlier_result() {
  if (!has_earlier_result_ || max_over(ranks_, vote(stopped_while_reading_.value_or(false))) == 0) return;
  throw Stopped(max_over(ranks_, vote(interrupted())) > 0 ? StopReason::interrupted : StopReason::time_limit);
}

Options Job::options() {
  if (!stopped_while_reading_.has_value()) note_reading();
  spare_earlier_result();
  context_.end();
  return remaining_options();
}

Options Job::remaining_options() const {
  Options options = options_;
  options.time_limit = std::max(0.0, options.time_limit - context_.seconds());
  return options;
}

void Job::warn(const std::string& sentence) {
  console_.warn(sentence);
  run_.warnings.push_back(sentence);
}

void Job::note_guess(const std::string& sentence) {
  constexpr std::size_t most_printed = 3;
  if (sentence.empty()) return;
  run_.inferred.push_back(sentence);
  if (run_.inferred.size() <= most_printed) say(sentence);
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
  if (!summary.has_result) throw Stopped(summary.stop_reason);
  spare_earlier_result();
  if (summary.stop_reason == StopReason::diverged && has_earlier_result_) {
    throw std::runtime_error(
        concat("the solve diverged after ", io::counted(summary.iterations(), "iteration"),
               ", so the earlier result in ", setup_.folder.string(),
               " is left as it was. Try the default penalty and preset, or a larger --rho"));
  }
  on_root([&] { folder_->reclaim(); });
  run_.summary = std::move(summary);
  if (!setup_.solved_on_ranks) {
    for (const Phase& phase : run_.summary.phases) context_.book(phase);
  }
  if (run_.summary.resumed_from_iteration > 0)
    say(concat("Resumed from iteration ", run_.summary.resumed_from_iteration, '.'));
  for (const std::string& warning : run_.summary.warnings) warn(warning);
  warn_if_not_converged();
  begin("write", "Writing the result");
}

bool Job::unless_overdue(std::string what, const std::function<void()>& work) {
  left_out_.push_back(std::move(what));
  if (left_out_.size() > 1) return false;  // It may need what was left out before.
  try {
    context_.check_together();
    work();
  } catch (const Stopped&) {
    return false;
  }
  left_out_.clear();
  return true;
}

// Whoever sent a signal, or misses a file, must not take the run for an undisturbed one.
void Job::heed_late_stop() {
  const bool signalled = max_over(ranks_, vote(interrupted())) > 0;
  if (run_.summary.converged() && (signalled || !left_out_.empty())) {
    run_.summary.stop_reason = signalled ? StopReason::interrupted : StopReason::time_limit;
    warn(concat(signalled ? "A signal came" : "The time ran out",
                " when the solve was all but done. Its result is written, and is marked as stopped."));
  }
  if (!left_out_.empty())
    warn(concat("To end in time, the run left out ", listed(left_out_, std::identity()), '.'));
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
      return stopped(
          concat("stopped by ", setup_.signal_name != nullptr ? setup_.signal_name() : "its caller"),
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
  // The staging folder itself is not made again: if it is gone, the output folder is no longer this run's.
  std::filesystem::path folder = staging_;
  for (const std::filesystem::path& part : name.parent_path())
    std::filesystem::create_directory(folder /= part);
  return staging_ / name;
}

// An earlier solve took none of the time on this job's clock, so its phases are only listed.
void Job::end_phase() {
  run_.phases = context_.end();
  if (setup_.solved_on_ranks)
    run_.phases.insert(run_.phases.begin() + 1, run_.summary.phases.begin(), run_.summary.phases.end());
}

void Job::write_report(const Json& picture) {
  end_phase();
  begin("report", "Drawing the report");
  on_root([&] {
    io::write_file(output(report_name),
                   report_page(summary_json(run_, files_under(staging_)), run_.summary.history, picture));
  });
}

ExitStatus Job::finish(const Json& settings, const Json& findings, const std::function<Json()>& picture) {
  run_.settings.update(settings);
  run_.findings = findings;
  Json drawn;
  const bool reported = picture && setup_.report && unless_overdue(report_name, [&] {
                          begin("report", "Drawing the report");
                          if (run_.summary.stop_reason != StopReason::diverged) drawn = picture();
                        });
  heed_late_stop();  // This also waits for the files of the other ranks.
  run_.findings["diagnostics"] = ranks_.diagnostics();
  if (reported) write_report(drawn);
  begin("write", "Moving the result into place");
  on_root([&] {
    write_history(output(history_name), run_.summary.history);
    end_phase();
    io::write_file(output(OutputFolder::summary_name), to_text(summary_json(run_, files_under(staging_))));
    folder_->commit();
  });
  console_.begin({});
  say(concat(run_.summary.converged() ? "Converged" : "Stopped", " after ",
             io::counted(run_.summary.iterations(), "iteration"), " and ", std::setprecision(3),
             run_.total_seconds(), " s, with the objective ", std::setprecision(8), run_.summary.objective,
             ". The result is in ", setup_.folder.string(), '.'));
  if (run_.summary.converged()) return ExitStatus::success;
  return run_.summary.stop_reason == StopReason::diverged ? ExitStatus::failure : ExitStatus::stopped;
}

}  // namespace madmm::app
