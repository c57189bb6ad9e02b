#include <algorithm>
#include <array>
#include <atomic>
#include <limits>
#include <mutex>
#include <vector>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "solvers/generic/solve.hpp"

namespace madmm {
namespace {

/// Of a result, by which the least is the best: one that has converged, then the lowest, then the first.
using Standing = std::array<double, 3>;

Standing standing_of(const Summary& summary, Index start) {
  const bool sound = summary.stop_reason != StopReason::diverged;
  return {summary.converged() ? 0.0
          : sound             ? 1.0
                              : 2.0,
          sound ? summary.objective : 0, static_cast<double>(start)};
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

/// The best result of this rank's starts.
class Contest {
 public:
  Contest(const Problem& problem, const Options& options, const Method& method, const RunContext& run)
      : problem_(problem), options_(options), method_(method), run_(run) {}

  void enter(Index start) {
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
    Result result = solve(problem_, options, method);

    const std::scoped_lock lock(mutex_);
    const StopReason reason = result.summary.stop_reason;
    if (reason == StopReason::interrupted || reason == StopReason::time_limit) ++skipped_;
    if (const Standing own = standing_of(result.summary, start); own < standing) {
      standing = own;
      best = std::move(result);
    }
  }

  int skipped() const { return skipped_; }

  Standing standing{std::numeric_limits<double>::infinity(), 0, 0};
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

}  // namespace

Result solve_from_several_starts(const Problem& problem, const Options& options, const Method& method) {
  const Communicator& ranks = method.start_ranks != nullptr ? *method.start_ranks : single_process();
  const bool distributed = problem.manifold->ranks().size() > 1;
  require(method.starts >= 1, "the number of starts must be at least 1, not ", method.starts);
  require(options.checkpoint.file.empty(),
          "several starts cannot share a checkpoint; solve from each seed alone");
  require(!distributed || ranks.size() == 1, "ranks can share either the rows or the starts, not both");
  RunContext run(options, ranks);
  run.begin("solve", "Solving from several starts");
  Contest contest(problem, options, method, run);
  fail_together(ranks, [&] {
    const Index count = (method.starts - ranks.rank() + ranks.size() - 1) / ranks.size();
    const auto enter = [&](Index i) { contest.enter(ranks.rank() + i * ranks.size()); };
    if (!distributed) return parallel_for(count, enter);
    for (Index i = 0; i < count; ++i) enter(i);
  });

  std::vector<Standing> standings(ranks.size());
  for (std::size_t key = 0; key < contest.standing.size(); ++key) {
    for (std::size_t rank = 0; const double value : from_each_rank(ranks, contest.standing[key]))
      standings[rank++][key] = value;
  }
  Result result = std::move(contest.best);
  broadcast_result(ranks, result, static_cast<int>(std::ranges::min_element(standings) - standings.begin()));
  if (const double skipped = sum_over(ranks, contest.skipped()); skipped > 0) {
    result.summary.warnings.push_back(
        concat(skipped, " of the ", method.starts, " starts were cut short or left out."));
  }
  result.summary.phases = run.end();
  return result;
}

}  // namespace madmm
