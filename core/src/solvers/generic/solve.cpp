#include "solvers/generic/solve.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <limits>
#include <mutex>
#include <string>
#include <vector>

#include <madmm/checks.hpp>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "base/run_context.hpp"
#include "solvers/generic/splitting.hpp"
#include "solvers/generic/start.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// The key by which results are sorted: those that have converged come first, then the lower, then the
/// earlier.
using SortKey = std::array<double, 3>;

SortKey sort_key(const Summary& summary, Index start) {
  const bool finite = summary.stop_reason != StopReason::diverged;
  return {summary.converged() ? 0.0
          : finite            ? 1.0
                              : 2.0,
          finite ? summary.objective : 0, static_cast<double>(start)};
}

void broadcast_result(const Communicator& ranks, Result& result, int root) {
  const auto send = [&](auto* first, std::size_t count) {
    ranks.broadcast(std::as_writable_bytes(std::span(first, count)), root);
  };
  const auto resize = [&](auto& list) {
    std::size_t size = list.size();
    send(&size, 1);
    list.resize(size);
  };
  const auto send_matrix = [&](Matrix& matrix) {
    Shape shape = shape_of(matrix);
    send(&shape, 1);
    matrix.resize(shape.rows, shape.cols);
    send(matrix.data(), matrix.size());
  };
  send_matrix(result.x);
  send_matrix(result.z);
  resize(result.terms);
  for (TermResult& term : result.terms) {
    send_matrix(term.z);
    send_matrix(term.multiplier);
  }
  Summary& summary = result.summary;
  send(&summary.stop_reason, 1);
  send(&summary.objective, 1);
  resize(summary.history);
  send(summary.history.data(), summary.history.size());
  resize(summary.warnings);
  for (std::string& warning : summary.warnings) broadcast_text(ranks, warning, root);
}

/// Runs this rank's starts, and keeps the best result.
class MultiStart {
 public:
  MultiStart(const Problem& problem, const Options& options, const Method& method, const RunContext& run)
      : problem_(problem), options_(options), method_(method), run_(run) {}

  void run_start(Index start) {
    // The first start runs in any case, so that there is a result.
    if (start > 0 && (max_over(problem_.manifold->ranks(), vote(stopped_ || run_.stop())) > 0)) {
      ++skipped_;
      return;
    }
    Options options = options_;
    options.seed += start;
    options.time_limit = std::max(options_.time_limit - run_.seconds(), 0.0);
    options.phase_callback = {};
    options.progress_callback = {};
    options.callback = [&](const Iteration& iteration) {
      const std::scoped_lock lock(mutex_);
      if (!stopped_ && options_.callback && options_.callback(iteration) == Control::stop) stopped_ = true;
      return stopped_ || run_.stop() == StopReason::interrupted ? Control::stop : Control::proceed;
    };
    Method method = method_;
    method.starts = 1;
    method.start_ranks = nullptr;
    if (start > 0) method.start = {};
    Result result;
    try {
      result = solve(problem_, options, method);
    } catch (...) {
      stopped_ = true;  // The caller will get the exception, so the other starts are of no use.
      throw;
    }

    const std::scoped_lock lock(mutex_);
    const StopReason reason = result.summary.stop_reason;
    if (reason == StopReason::interrupted || reason == StopReason::time_limit) ++skipped_;
    if (const SortKey own = sort_key(result.summary, start); own < best_key) {
      best_key = own;
      best = std::move(result);
    }
  }

  int skipped() const { return skipped_; }

  SortKey best_key{std::numeric_limits<double>::infinity(), 0, 0};
  Result best;

 private:
  const Problem& problem_;
  const Options& options_;
  const Method& method_;
  const RunContext& run_;
  std::mutex mutex_;
  std::atomic<bool> stopped_ = false;
  std::atomic<int> skipped_ = 0;
};

Result solve_from_several_starts(const Problem& problem, const Options& options, const Method& method) {
  const Communicator& ranks = method.start_ranks != nullptr ? *method.start_ranks : single_process();
  const bool distributed = problem.manifold->ranks().size() > 1;
  require(method.starts >= 1, "the number of starts must be at least 1, not ", method.starts);
  require(options.checkpoint.file.empty(),
          "several starts cannot share a checkpoint; solve from each seed alone");
  require(!distributed || ranks.size() == 1, "ranks can share either the rows or the starts, not both");
  RunContext run(options, ranks);
  run.begin("solve", "Solving from several starts");
  MultiStart starts(problem, options, method, run);
  fail_together(ranks, [&] {
    const Index count = (method.starts - ranks.rank() + ranks.size() - 1) / ranks.size();
    const auto run_start = [&](Index i) { starts.run_start(ranks.rank() + i * ranks.size()); };
    if (!distributed) return parallel_for(count, run_start);
    for (Index i = 0; i < count; ++i) run_start(i);
  });

  std::vector<SortKey> keys(ranks.size());
  for (std::size_t field = 0; field < starts.best_key.size(); ++field) {
    for (std::size_t rank = 0; const double value : from_each_rank(ranks, starts.best_key[field]))
      keys[rank++][field] = value;
  }
  Result result = std::move(starts.best);
  broadcast_result(ranks, result, static_cast<int>(std::ranges::min_element(keys) - keys.begin()));
  if (const double skipped = sum_over(ranks, starts.skipped()); skipped > 0) {
    result.summary.warnings.push_back(
        concat(skipped, " of the ", method.starts, " starts were cut short or left out."));
  }
  result.summary.phases = run.end();
  return result;
}

/// No descent along minus the gradient means rounding, or a gradient that is not that of the function.
std::string cause_of_stall(const Problem& problem, const Matrix& x) {
  const Verdict verdict = check(problem, {.x = x});
  return "No step lowers the objective: " +
         (verdict ? "the tolerance may be finer than rounding allows, or the cost not smooth"
                  : verdict.message) +
         ".";
}

/// Goes on with `splitting`, unless the checkpoint has only a warm start to give.
Result iterate(const Problem& problem, std::unique_ptr<ProblemSplitting> splitting, const Options& options,
               const Method& method, RunContext& run, Checkpointer& checkpoint) {
  Method warm;
  if (!checkpoint.holds(loop_stage) && checkpoint.holds(iterate_stage)) {
    warm = method;
    checkpoint.load(iterate_stage,
                    [&](const Archive& archive) { warm.start = splitting->load_stable(archive); });
    splitting.reset();
    splitting = std::make_unique<ProblemSplitting>(problem, options, warm, run);
  }
  run.begin("solve", "Solving");
  Result result = splitting->finish(run_madmm(*splitting, options, run, {.checkpoint = &checkpoint}));
  Summary& summary = result.summary;
  if (summary.stop_reason == StopReason::stalled) {
    summary.warnings.push_back(cause_of_stall(problem, result.x));
  } else if (summary.stop_reason == StopReason::diverged) {
    summary.warnings.emplace_back(
        "X or the multipliers grew without bound: the objective may have no lower bound, or no point may "
        "meet the constraints.");
  }
  return result;
}

}  // namespace

Result solve_in_job(const Problem& problem, const Options& options, const Method& method, RunContext& run,
                    Checkpointer& checkpoint) {
  return iterate(problem, std::make_unique<ProblemSplitting>(problem, options, method, run), options, method,
                 run, checkpoint);
}

Result solve(const Problem& problem, const Options& options, const Method& method) {
  options.validate();
  if (method.starts != 1) return solve_from_several_starts(problem, options, method);
  RunContext run(options, problem.manifold->ranks());
  run.begin("start", "Finding a start");
  auto splitting = std::make_unique<ProblemSplitting>(problem, options, method, run);
  Checkpointer checkpoint(options, run);
  checkpoint.identify("solve", [&](Fingerprint& input) { describe(problem, options, method, input); });
  Result result = iterate(problem, std::move(splitting), options, method, run, checkpoint);
  result.summary.phases = run.end();
  return result;
}

}  // namespace madmm
