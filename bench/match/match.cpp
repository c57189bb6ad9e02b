// Correspondence against its baselines, and the nearest-neighbour search against a scan and a k-d tree.
// Usage: bench_match [RESULTS.json]. It reads the poses under MADMM_DATA, or generates some without it.

#include <cstdlib>
#include <iostream>
#include <optional>

#include <madmm/match.hpp>

#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "baselines/match_baselines.hpp"
#include "figure/accuracy.hpp"
#include "geometry/nearest_rows.hpp"
#include "geometry/point_tree.hpp"
#include "problems/correspondence/coupled_splitting.hpp"
#include "problems/correspondence/refinement.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "solvers/loop.hpp"
#include "support/poses.hpp"
#include "support/scoreboard.hpp"
#include "support/timing.hpp"

namespace madmm::bench {
namespace {

/// Of the maps a → b with a < b, before refinement.
double mean_error(const Poses& poses, const CoupledProblem& problem, const Blocks& rotations) {
  const std::vector<JointCoordinates> joint = coordinates_of(problem, rotations);
  const std::vector<int> points = evaluation_points(std::ssize(poses.truths[0]), 500);
  double sum = 0;
  for (Index b = 1; b < pose_count; ++b) {
    ErrorGauge gauge(poses.meshes[b]);
    for (Index a = 0; a < b; ++a) {
      const std::vector<int> map = vertex_map(joint[a], joint[b]);
      for (const int point : points) sum += gauge.error(map[poses.truths[a][point]], poses.truths[b][point]);
    }
  }
  return sum / (std::ssize(points) * pose_count * (pose_count - 1) / 2.0);
}

/// Each baseline gets the same start as MADMM, and L-BFGS on the product of the manifolds.
void compare_solvers(const Poses& poses, Scoreboard& board) {
  const CoupledProblem problem = coupled_problem(poses);
  const Blocks start = synchronised_rotations(problem);
  Blocks rotations = start;
  const auto report = [&](const std::string& method, double seconds) {
    const std::string prefix = concat(poses.name, ": ", method);
    board.note(prefix + ", mean error", mean_error(poses, problem, rotations));
    board.note(prefix + ", objective", coupled_objective(problem, stacked(rotations)));
    board.note(prefix + ", seconds", seconds);
  };

  report("MADMM", best_seconds(1, [&] {
           CoupledSplitting splitting(problem, start, Preset::tuned);
           run_madmm(splitting, {}, {});
           rotations = splitting.rotations();
         }));
  for (const std::optional<double> epsilon : {std::optional<double>(), {1e-1}, {1e-2}, {1e-3}, {1e-4}}) {
    report(epsilon ? concat("smoothed by ", *epsilon) : "least squares",
           best_seconds(1, [&] { rotations = solve_smoothed(problem, epsilon, start); }));
  }
}

/// The rivals answer a part of the queries, and their times are scaled up.
void compare_searches(Index vertices, Scoreboard& board) {
  constexpr Index some = 2400;
  const MatchResult result = match_shapes(generate_poses(2, vertices, 40).collection());
  const FloatMatrix& queries = result.shapes[0].coordinates.rows;
  const FloatMatrix& points = result.shapes[1].coordinates.rows;
  const double scale = static_cast<double>(queries.rows()) / some;
  const double ours = best_seconds(3, [&] { NearestRows(points).find(queries); });
  const NearestRows scan(points, points.rows());
  const double scan_seconds = scale * best_seconds(3, [&] { scan.find(queries.topRows(some)); });
  std::optional<PointTree> tree;
  const Matrix wide = queries.topRows(some).cast<double>();
  const double tree_seconds =
      best_seconds(1, [&] { tree.emplace(points.cast<double>()); }) +
      scale * best_seconds(1, [&] { parallel_for(some, [&](Index i) { tree->nearest(&wide(i, 0)); }); });
  const std::string prefix = concat("a map at ", points.rows(), " vertices");
  board.note(prefix + ", seconds", ours);
  board.at_least(prefix + ", speed against a scan", scan_seconds / ours, 1);
  board.at_least(prefix + ", speed against a k-d tree", tree_seconds / ours, 1);
}

}  // namespace
}  // namespace madmm::bench

int main(int argc, char** argv) try {
  using namespace madmm::bench;
  Scoreboard board;
  if (const char* data = std::getenv("MADMM_DATA")) {
    for (const char* set : {"michael", "cat"}) compare_solvers(read_poses(data, set, 40), board);
  } else {
    compare_solvers(generate_poses(pose_count, 5000, 40), board);
  }
  for (const madmm::Index vertices : {5'000, 50'000}) compare_searches(vertices, board);
  if (argc > 1) board.write_json(argv[1]);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
