#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <madmm/error.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/options.hpp>

#include "base/collective.hpp"
#include "base/run_context.hpp"
#include "output/console.hpp"
#include "output/exit_status.hpp"
#include "output/json.hpp"
#include "output/metered_ranks.hpp"
#include "output/output_folder.hpp"
#include "output/summary_files.hpp"

namespace madmm::app {

/// What surrounds a solve: its progress, its warnings, the output folder, summary.json and history.csv.
/// All ranks make one. A command then goes:
///
///     job.together([&] { input = read(...); });
///     result = solve(input, settings, job.options(), job.ranks());
///     job.solved(result.summary);
///     job.on_root([&] { write(job.output("points.csv"), result); });
///     job.unless_overdue("points.ply", [&] { ... });
///     return job.finish(settings_as_json, findings_as_json);
///
/// Only rank 0 speaks, and only what it has noted goes into summary.json.
class Job {
 public:
  struct Plan {
    std::string command;
    std::vector<std::filesystem::path> inputs;  ///< Never overwritten.
    std::vector<std::string> outputs;           ///< The files and folders that the job may write.
  };

  /// What the program takes from its flags, and the Python package from its keywords.
  struct Setup {
    std::filesystem::path folder;
    Options options{};
    Preset preset = Preset::tuned;
    Console::Voice voice = Console::Voice::silent;  ///< That of rank 0.
    bool report = true;
    /// The number of ranks of a solve that ended before the job began, as when Python saves a result.
    std::optional<int> solved_on_ranks{};
    const char* (*signal_name)() = nullptr;  ///< Names what has set Options::interrupt.
  };

  /// Checks the output folder, and takes it.
  Job(Plan plan, Setup setup, const Communicator& ranks = single_process());

  const Communicator& ranks() const { return ranks_; }
  bool is_root() const { return ranks_.rank() == 0; }

  /// A sentence for each thing in the folder that the result replaces, other than an earlier one of its kind.
  const std::vector<std::string>& losses() const { return losses_; }

  /// With what is left of the time limit, callbacks that show progress, and the flag that signals set.
  Options remaining_options() const;
  /// The same for the solve. All ranks call it when they have read the input.
  Options options();

  /// To be called after each piece of the input. Without it, reading lasts until options().
  void note_reading();

  /// Runs work that does not communicate, so that an error on one rank ends all. All ranks call these.
  template <class Work>
  void together(const Work& work) const {
    fail_together(ranks_, work);
  }
  template <class Work>
  void on_root(const Work& work) const {
    together([&] {
      if (is_root()) work();
    });
  }

  /// Ends the current phase and begins the next. A job begins by reading, and writes once it is solved.
  void begin(std::string_view phase, std::string_view activity) { context_.begin(phase, activity); }

  /// For the long work of the program itself to ask.
  const RunContext& context() const { return context_; }

  /// A line of progress, unless the run is quiet.
  void say(std::string_view line) { console_.say(line); }
  /// Printed even then, and kept in summary.json.
  void warn(const std::string& sentence);
  /// What a reader inferred. The first few are printed, and summary.json has them all.
  void note_guess(const std::string& sentence);
  void note_repairs(std::span<const Repair> repairs, const std::filesystem::path& input);

  /// Takes the history, phases and warnings of the solve, which has just ended. Throws if that has no result,
  /// or none that should replace the one in the folder.
  void solved(Summary summary);

  /// Writes a part of the result that can be made again. A run that is overdue leaves it out, says so, and
  /// gets false. All ranks call it. The work asks context(), and must throw Stopped on all ranks or on none.
  bool unless_overdue(std::string what, const std::function<void()>& work);

  /// Where to write a file of the result, such as "maps/a_to_b.txt". Any rank and thread may.
  std::filesystem::path output(const std::filesystem::path& name) const;

  /// Writes summary.json, with `settings` among the common ones and `findings` at its top level, and puts the
  /// result in place. All ranks call it, and `picture` too, whose value on rank 0 report.html draws.
  ExitStatus finish(const Json& settings, const Json& findings, const std::function<Json()>& picture = {});

 private:
  Options showing_progress(Options options);
  void write_report(const Json& picture);
  void end_phase();
  void spare_earlier_result();
  void warn_if_not_converged();
  void check_checkpoint(const std::vector<std::string>& outputs) const;
  void heed_late_stop();

  bool interrupted() const { return options_.interrupt != nullptr && *options_.interrupt; }

  Setup setup_;
  Options options_;
  MeteredRanks ranks_;
  Console console_;
  std::string activity_;  // The last that the console was told of.
  RunContext context_;
  std::optional<OutputFolder> folder_;  // On rank 0.
  std::filesystem::path staging_;
  bool has_earlier_result_ = false;
  std::optional<bool> stopped_while_reading_;
  std::vector<std::string> losses_;
  std::vector<std::string> left_out_;
  RunRecord run_;
};

/// Calls work(options), with options by which a public function of the library asks this run.
template <class Work>
auto within_run(const RunContext& run, const Work& work) {
  const auto ask = [&](const Activity& activity) {
    return run.overdue(activity.done) ? Control::stop : Control::proceed;
  };
  try {
    return work(Options{.progress_callback = ask});
  } catch (const Stopped&) {
    run.check();  // This knows the reason.
    throw;
  }
}

}  // namespace madmm::app
