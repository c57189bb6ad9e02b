#include <cstdlib>

#include <madmm/solve.hpp>

#include "base/require.hpp"
#include "baselines/match_baselines.hpp"
#include "figure/accuracy.hpp"
#include "linalg/dense.hpp"
#include "paper/experiments.hpp"
#include "problems/correspondence/coupled_splitting.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "solvers/loop.hpp"
#include "support/poses.hpp"

namespace madmm::bench {
namespace {

constexpr int wrong_landmark_percent = 16;

/// The map from a shape to an earlier one.
using MapOf = std::function<std::vector<int>(Index from, Index to)>;

MapOf maps_between(std::vector<JointCoordinates> joint) {
  return [all = std::move(joint)](Index from, Index to) { return vertex_map(all[from], all[to]); };
}

/// Each pair alone, as Ovsjanikov et al. do: C minimises ‖AC − B‖² + μ‖ΛᵢC − CΛⱼ‖², column by column.
MapOf pairwise_least_squares(const CoupledProblem& problem, double mu) {
  const Index k = problem.k();
  const auto plain = coordinates_of(problem, Blocks(pose_count, Matrix::Identity(k, k)));
  return [&problem, plain, k, mu](Index from, Index to) {
    const auto links = problem.network.links();
    const Index link =
        std::find_if(links.begin(), links.end(), [&](const Link& l) { return l.a == to && l.b == from; }) -
        links.begin();
    const Matrix& a = problem.data[2 * link + 1];
    const Matrix right_sides = gram(a, problem.data[2 * link]);
    Matrix c(k, k);
    for (Index j = 0; j < k; ++j) {
      Matrix normal = gram(a, a);
      normal.diagonal().array() +=
          mu * (problem.spectra.row(from).array() - problem.spectra(to, j)).square().transpose() + 1e-12;
      c.col(j) = product(positive_definite_inverse(normal), right_sides.col(j));
    }
    JointCoordinates moved = plain[from];
    moved.rows = product(moved.rows.cast<double>(), c).cast<float>();
    return vertex_map(moved, plain[to]);
  };
}

/// The errors of all pairs at 500 points each, and the maps to the first shape.
Json judged(const Poses& poses, const MapOf& map_of) {
  const std::vector<int> points = evaluation_points(std::ssize(poses.truths[0]), 500);
  Json json;
  for (Index to = 0; to + 1 < pose_count; ++to) {
    ErrorGauge gauge(poses.meshes[to]);
    for (Index from = to + 1; from < pose_count; ++from) {
      const std::vector<int> map = map_of(from, to);
      for (const int point : points)
        json["errors"].push_back(gauge.error(map[poses.truths[from][point]], poses.truths[to][point]));
      if (to == 0) json["maps"].push_back(map);
    }
  }
  return json;
}

Json compare_maps(const Poses& poses) {
  const auto madmm = [&](const MatchSettings& settings) {
    MatchResult result = match_shapes(poses.collection(), settings, {.max_iterations = 1000});
    std::vector<JointCoordinates> joint;
    joint.reserve(result.shapes.size());
    for (MatchedShape& shape : result.shapes) joint.push_back(std::move(shape.coordinates));
    Json json = judged(poses, maps_between(std::move(joint)));
    json.update({{"iterations", result.summary.iterations()}, {"converged", result.summary.converged()}});
    return json;
  };
  const CoupledProblem problem = coupled_problem(poses);
  const Blocks squares = solve_smoothed(problem, {}, synchronised_rotations(problem));
  return {{"MADMM as in the paper", madmm({.refined_size = 0, .preset = Preset::paper})},
          {"our defaults, unrefined", madmm({.refined_size = 0})},
          {"our defaults", madmm({})},
          {"least squares, plain", judged(poses, pairwise_least_squares(problem, 0))},
          {"least squares, regularised", judged(poses, pairwise_least_squares(problem, problem.mu))},
          {"least squares, coupled", judged(poses, maps_between(coordinates_of(problem, squares)))}};
}

/// All begin at the same rotations, and all are judged by the objective without smoothing.
Json against_smoothing(Poses poses) {
  constexpr double budget = 0.5;
  poses.names.resize(2);
  std::erase_if(poses.landmarks, [](const Landmark& l) { return std::max(l.shape_a, l.shape_b) > 1; });
  const CoupledProblem problem = coupled_problem(poses);
  const Blocks start = synchronised_rotations(problem);
  Json json;
  const auto follow = [&](Preset preset, Penalty penalty) {
    Trace trace;
    CoupledSplitting splitting(problem, start, preset);
    run_madmm(splitting, trace.watching({.tolerance = 1e-9, .penalty = penalty}, budget), {});
    return trace.json();
  };
  json["MADMM as in the paper"] = follow(Preset::paper, Penalty::fixed(1));
  json["the same with a penalty of 5"] = follow(Preset::paper, Penalty::fixed(5));
  json["our defaults"] = follow(Preset::tuned, Penalty::automatic());
  for (const auto& [name, solver] :
       {std::pair{"conjugate gradients", Solver::conjugate_gradients}, {"L-BFGS", Solver::lbfgs}}) {
    for (const double epsilon : {1e-1, 1e-2, 1e-3, 1e-4}) {
      Matrix last;
      const CostFunction cost([&](const Matrix& x, Matrix& gradient) {
        return smoothed_objective(problem, epsilon, last = x, gradient);
      });
      Trace trace;
      const auto watch = [&](const Iteration&) {
        trace.record([&] { return coupled_objective(problem, last); });
        return trace.seconds() < budget ? Control::proceed : Control::stop;
      };
      solve({Product(Stiefel(problem.k(), problem.k()), 2), cost}, {.tolerance = 1e-9, .callback = watch},
            {.start = stacked(start), .solver = solver});
      json[concat(name, ", ", epsilon)] = trace.json();
    }
  }
  return json;
}

}  // namespace

Json match_experiments() {
  const char* const data = std::getenv("MADMM_DATA");
  const Poses poses = data != nullptr && std::filesystem::is_directory(data)
                          ? read_poses(data, "michael", wrong_landmark_percent)
                          : generate_poses(pose_count, 5000, wrong_landmark_percent);
  Json json = {
      {"name", poses.name}, {"methods", compare_maps(poses)}, {"smoothing", against_smoothing(poses)}};
  for (const Mesh& mesh : poses.meshes)
    json["meshes"].push_back({{"vertices", mesh.vertices}, {"triangles", mesh.triangles}});
  return json;
}

}  // namespace madmm::bench
