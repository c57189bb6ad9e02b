#include "problems/embedding/start.hpp"

#include <algorithm>
#include <numeric>

#include "base/lists.hpp"
#include "graph/scaling.hpp"
#include "graph/shortest_paths.hpp"

namespace madmm::embedding {
namespace {

/// Returns the median of the paths to a thousand points or so.
double median_path(const Matrix& paths) {
  Matrix some = paths(Eigen::indexing::all, Eigen::seq(0, Eigen::indexing::last, paths.cols() / 1000 + 1));
  return median(entries_of(some));
}

std::vector<LandmarkScaling> local_patches(const Matrix& paths, std::span<const int> landmarks,
                                           Index dimension, Random& random) {
  const Index size = std::min<Index>(6 * dimension + 4, paths.rows());
  std::vector<LandmarkScaling> patches;
  for (const int centre : landmarks) {
    std::vector<int> nearest = numbers_below(paths.rows());
    std::stable_sort(nearest.begin(), nearest.end(),
                     [&](int a, int b) { return paths(a, centre) < paths(b, centre); });
    nearest.resize(size);
    patches.emplace_back(paths, landmarks, std::move(nearest), dimension, random);
  }
  return patches;
}

/// Joins the patches one by one, each time that with the most points in common with those joined so far. A
/// point's place is a blend of those in the patches that reach it, so no seam is a crease.
Matrix joined(std::vector<LandmarkScaling> patches, const Matrix& paths, std::span<const int> landmarks,
              Index dimension, const RunContext& run) {
  const Vector nearest = paths.colwise().minCoeff().transpose();
  Matrix sums = Matrix::Zero(paths.cols(), dimension);
  Vector weights = Vector::Zero(paths.cols());
  const auto placed = [&](int member) { return weights[landmarks[member]] > 0; };
  std::vector<int> waiting = numbers_below(paths.rows());
  while (!waiting.empty()) {
    run.check_together(1 - 1.0 * std::ssize(waiting) / paths.rows());
    const auto overlap = [&](int p) {
      return std::count_if(patches[p].members().begin(), patches[p].members().end(), placed);
    };
    const auto next = std::max_element(waiting.begin(), waiting.end(),
                                       [&](int a, int b) { return overlap(a) < overlap(b); });
    const int index = *next;
    waiting.erase(next);
    LandmarkScaling& patch = patches[index];

    const double radius = paths(index, landmarks[patch.members().back()]) + 1e-100;
    const auto weight_of = [&](Index i) { return 1 - (paths(index, i) - nearest[i]) / radius; };
    std::vector<int> reached;
    std::vector<int> shared;
    for (int i = 0; i < paths.cols(); ++i) {
      if (weight_of(i) <= 0) continue;
      reached.push_back(i);
      if (weights[i] > 0) shared.push_back(i);
    }
    if (!shared.empty()) {
      patch.align(shared, weights(shared).cwiseInverse().asDiagonal() * sums(shared, Eigen::indexing::all));
    }
    const Matrix places = patch.place(reached);
    for (Index r = 0; r < places.rows(); ++r) {
      const double weight = std::pow(weight_of(reached[r]), 4);
      sums.row(reached[r]) += weight * places.row(r);
      weights[reached[r]] += weight;
    }
  }
  return weights.cwiseInverse().asDiagonal() * sums;
}

}  // namespace
std::vector<double> median_distances(const KnownPairs& pairs, double unit, Random& random) {
  const Index n = pairs.points();
  const std::vector<int> pivots = some_points(tuning::pivots, n, random);
  Matrix to_pivots = Matrix::Zero(n, std::ssize(pivots));
  for (Index i = 0; i < n; ++i) {
    for (Index p = 0; p < to_pivots.cols(); ++p) {
      if (i != pivots[p])
        to_pivots(i, p) =
            pairs.table_value(std::min<Index>(i, pivots[p]), std::max<Index>(i, pivots[p])) / unit;
    }
  }
  pairs.ranks().sum(entries_of(to_pivots));

  std::vector<double> radii(n, 1);
  for (Index i = 0; i < n; ++i) {
    double* first = to_pivots.row(i).data();
    const auto known = std::remove_if(first, first + pivots.size(), [](double d) { return std::isnan(d); });
    if (known == first) continue;
    std::nth_element(first, first + (known - first) / 2, known);
    radii[i] = first[(known - first) / 2];
  }
  return radii;
}

Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random) {
  const tuning::Parameters& parameters = tuning::parameters_of(settings.preset);
  std::vector<double> radii = median_distances(pairs, unit, random);
  // A remote point that is set aside must not bend the others' start.
  for (Index i = 0; i < pairs.points() && passes.table().included != nullptr; ++i) {
    if (passes.table().included[i] == 0) radii[i] = std::min(radii[i], 1.0);
  }
  const auto times_d = [&](const Matrix& x) {
    Matrix out(x.rows(), x.cols());
    passes.squares_product(radii, parameters.is_robust, x, out);
    pairs.ranks().sum(entries_of(out));
    return out;
  };
  return classical_scaling(pairs.points(), settings.dimension, times_d, parameters.scaling_tolerance, random,
                           pairs.run());
}

Matrix landmark_start(const Adjacency& graph, const EmbeddingSettings& settings, Random& random,
                      const RunContext& run) {
  const Index k = settings.dimension;
  const tuning::Parameters& parameters = tuning::parameters_of(settings.preset);
  const Index few = std::min(std::max(16 + 4 * k, parameters.path_lengths / graph.nodes()), graph.nodes());
  std::vector<int> landmarks = some_points(std::max(few, tuning::network_landmarks), graph.nodes(), random);
  Matrix paths = shortest_paths(graph, std::span(landmarks).first(few), run);

  if (parameters.joins_patches && median_path(paths) > tuning::least_network_hops) {
    paths.conservativeResize(std::ssize(landmarks), graph.nodes());
    for (Index done = few; done < paths.rows(); done += few) {
      const auto some = std::span(landmarks).subspan(done, std::min(few, paths.rows() - done));
      paths.middleRows(done, some.size()) = shortest_paths(graph, some, run);
    }
    return joined(local_patches(paths, landmarks, k, random), paths, landmarks, k, run);
  }
  return LandmarkScaling(paths, landmarks, numbers_below(paths.rows()), k, random)
      .place(numbers_below(graph.nodes()));
}

}  // namespace madmm::embedding
