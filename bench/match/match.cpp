// Correspondence against its baselines, and the nearest-neighbour search against a scan and a k-d tree.
// Usage: bench_match [RESULTS.json]. It reads the poses under MADMM_DATA, or generates some without it.

#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <optional>

#include <madmm/match.hpp>
#include <madmm/solve.hpp>

#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "figure/figure.hpp"
#include "geometry/point_tree.hpp"
#include "io/landmarks.hpp"
#include "io/mesh_file.hpp"
#include "io/vertex_list.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/accuracy.hpp"
#include "problems/correspondence/coupled_splitting.hpp"
#include "problems/correspondence/refinement.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "solvers/loop.hpp"
#include "support/scoreboard.hpp"
#include "support/timing.hpp"

namespace madmm::bench {
namespace {

constexpr Index pose_count = 6;

struct Poses {
  std::string name;
  std::vector<std::string> names{};
  std::vector<Mesh> meshes{};
  std::vector<std::vector<int>> truths{};
  std::vector<Landmark> landmarks{};

  Collection collection() const {
    return {names, [this](Index shape) { return ShapeData{meshes[shape]}; }, landmarks};
  }
};

Poses read_poses(const std::filesystem::path& data, const std::string& set, int wrong_percent) {
  const std::filesystem::path folder = data / "poses" / set;
  Poses poses{concat(set, ", ", wrong_percent, "% wrong")};
  const bool cat = set == "cat";  // Its meshes share their vertex order.
  for (Index i = 0; i < pose_count; ++i) {
    const std::string& name = poses.names.emplace_back(cat ? concat("cat-0", i + 1) : concat(set, i));
    const Mesh& mesh =
        poses.meshes.emplace_back(io::read_mesh(folder / (name + (cat ? ".obj" : ".off"))).mesh);
    const Index vertices = std::ssize(mesh.vertices);
    poses.truths.push_back(cat ? evaluation_points(vertices, vertices)
                               : io::read_vertex_list(io::TextFile(folder / (name + ".vts")), 1, vertices));
  }
  const io::Table table(folder / concat("landmarks_", wrong_percent, ".csv"));
  poses.landmarks = io::LandmarkFile(table, poses.names, 0).landmarks();
  return poses;
}

Poses generate_poses(Index count, Index vertices) {
  const figure::Figure figure(vertices);
  Poses poses{"figure, 40% wrong"};
  for (Index i = 0; i < count; ++i) {
    figure::Pose pose = figure.pose(i);
    poses.names.push_back(concat("pose", i));
    poses.meshes.push_back(std::move(pose.mesh));
    poses.truths.push_back(std::move(pose.truth));
  }
  poses.landmarks = figure.landmarks(poses.truths, 25, 0.4);
  return poses;
}

/// Of the maps a → b with a < b, before refinement.
double mean_error(const Poses& poses, const CoupledProblem& problem, const Blocks& rotations) {
  const std::vector<FloatMatrix> coordinates = coupled_coordinates(problem, rotations);
  const auto joint = [&](Index shape) {
    const Surface& surface = problem.shapes[shape].surface;
    return JointCoordinates{coordinates[shape], surface.row_of_vertex, surface.vertex_of_row};
  };
  const std::vector<int> points = evaluation_points(std::ssize(poses.truths[0]), 500);
  double sum = 0;
  for (Index b = 1; b < pose_count; ++b) {
    ErrorGauge gauge(poses.meshes[b]);
    for (Index a = 0; a < b; ++a) {
      const std::vector<int> map = vertex_map(joint(a), joint(b));
      for (const int point : points) sum += gauge.error(map[poses.truths[a][point]], poses.truths[b][point]);
    }
  }
  return sum / (std::ssize(points) * pose_count * (pose_count - 1) / 2.0);
}

/// The objective at stacked rotations, with √(‖row‖² + ε²) for each row's norm, or ‖row‖² without an ε.
double smoothed_objective(const CoupledProblem& problem, std::optional<double> epsilon, const Matrix& x,
                          Matrix& gradient) {
  const Index k = problem.k();
  double value = 0;
  for (Index shape = 0; shape < pose_count; ++shape) {
    const Matrix scaled = problem.spectra.row(shape).asDiagonal() * x.middleRows(shape * k, k);
    Matrix off = gram(x.middleRows(shape * k, k), scaled);
    off.diagonal().setZero();
    value += problem.mu * off.squaredNorm();
    gradient.middleRows(shape * k, k) = 4 * problem.mu * product(scaled, off);
  }
  Index slot = 0;
  for (const Link& link : problem.network.links()) {
    const Matrix& a = problem.data[slot++];
    const Matrix& b = problem.data[slot++];
    Matrix gap = product(a, x.middleRows(link.a * k, k)) - product(b, x.middleRows(link.b * k, k));
    for (auto row : gap.rowwise()) {
      const double length = epsilon ? std::hypot(row.norm(), *epsilon) : row.squaredNorm();
      value += length;
      row *= epsilon ? 1 / length : 2;
    }
    gradient.middleRows(link.a * k, k) += gram(a, gap);
    gradient.middleRows(link.b * k, k) -= gram(b, gap);
  }
  return value;
}

/// Each baseline gets the same start as MADMM, and L-BFGS on the product of the manifolds.
void compare_solvers(const Poses& poses, Scoreboard& board) {
  PhaseClock clock;
  const CoupledProblem problem = couple(poses.collection(), {.refined_size = 0}, single_process(), clock);
  const Index k = problem.k();
  const Blocks start = synchronised_rotations(problem);
  const auto stacked = [&](const Blocks& blocks) {
    Matrix x(pose_count * k, k);
    for (Index shape = 0; shape < pose_count; ++shape) x.middleRows(shape * k, k) = blocks[shape];
    return x;
  };
  Blocks rotations = start;
  const auto report = [&](const std::string& method, double seconds) {
    Matrix unused(pose_count * k, k);
    const std::string prefix = concat(poses.name, ": ", method);
    board.note(prefix + ", mean error", mean_error(poses, problem, rotations));
    board.note(prefix + ", objective", smoothed_objective(problem, 1e-300, stacked(rotations), unused));
    board.note(prefix + ", seconds", seconds);
  };

  report("MADMM", best_seconds(1, [&] {
           CoupledSplitting splitting(problem, start, Preset::tuned);
           run_madmm(splitting, {}, clock);
           rotations = splitting.rotations();
         }));
  for (const std::optional<double> epsilon : {std::optional<double>(), {1e-1}, {1e-2}, {1e-3}, {1e-4}}) {
    const CostFunction cost(
        [&](const Matrix& x, Matrix& gradient) { return smoothed_objective(problem, epsilon, x, gradient); });
    report(
        epsilon ? concat("smoothed by ", *epsilon) : "least squares", best_seconds(1, [&] {
          const Matrix x = solve({Product(Stiefel(k, k), pose_count), cost}, {}, {.start = stacked(start)}).x;
          for (Index shape = 0; shape < pose_count; ++shape) rotations[shape] = x.middleRows(shape * k, k);
        }));
  }
}

/// The rivals answer a part of the queries, and their times are scaled up.
void compare_searches(Index vertices, Scoreboard& board) {
  constexpr Index some = 2400;
  const MatchResult result = match_shapes(generate_poses(2, vertices).collection());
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
    compare_solvers(generate_poses(pose_count, 5000), board);
  }
  for (const madmm::Index vertices : {5'000, 50'000}) compare_searches(vertices, board);
  if (argc > 1) board.write_json(argv[1]);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
