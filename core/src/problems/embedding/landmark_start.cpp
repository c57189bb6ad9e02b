#include "problems/embedding/landmark_start.hpp"

#include <numeric>

#include "base/lists.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/classical_scaling.hpp"
#include "problems/embedding/pair_sample.hpp"
#include "problems/embedding/shortest_paths.hpp"

namespace madmm::embedding {
namespace {

constexpr Index network_landmarks = 128;
constexpr double least_network_hops = 4;  // The median path over the typical pair, whose length is 1.
constexpr Index paper_path_lengths = 4'000'000;

/// A map of the region around some landmarks.
class Patch {
 public:
  /// `members` are rows of `paths`, and `landmarks` says which point each row starts from.
  Patch(const Matrix& paths, std::span<const int> landmarks, std::vector<int> members, Index dimension,
        Random& random)
      : paths_(paths), members_(std::move(members)) {
    Matrix squares(members_.size(), members_.size());
    for (Index a = 0; a < squares.rows(); ++a) {
      for (Index b = 0; b < squares.cols(); ++b) squares(a, b) = square(a, landmarks[members_[b]]);
    }
    means_ = squares.rowwise().mean();
    const Matrix anchors = classical_scaling(
        squares.rows(), dimension, [&](const Matrix& x) { return product(squares, x); }, 1e-8, random);
    // Dividing by a small eigenvalue would blow up the paths' detours, so such an axis is flattened instead.
    const Vector values = anchors.colwise().squaredNorm().transpose();
    axes_ = -0.5 * anchors * values.cwiseMax(1e-2 * values[0] + 1e-300).cwiseInverse().asDiagonal();
    origin_ = Matrix::Zero(1, dimension);
  }

  const std::vector<int>& members() const { return members_; }

  Matrix place(std::span<const int> points) const {
    Matrix places = origin_.replicate(std::ssize(points), 1);
    for (Index i = 0; i < places.rows(); ++i) {
      for (Index a = 0; a < axes_.rows(); ++a)
        places.row(i) += (square(a, points[i]) - means_[a]) * axes_.row(a);
    }
    return places;
  }

  /// Turns, mirrors and shifts the map to bring these points nearest to their targets.
  void align(std::span<const int> points, const Matrix& targets) {
    const Matrix places = place(points);
    const Matrix turn = nearest_orthogonal(gram(centred(places), centred(targets)));
    axes_ = product(axes_, turn);
    origin_ = targets.colwise().mean() - product(places.colwise().mean() - origin_, turn);
  }

 private:
  double square(Index member, Index point) const {
    return paths_(members_[member], point) * paths_(members_[member], point);
  }

  const Matrix& paths_;
  std::vector<int> members_;
  Vector means_;
  Matrix axes_;
  Matrix origin_;
};

/// Of the paths to a thousand points or so.
double median_path(const Matrix& paths) {
  Matrix some = paths(Eigen::indexing::all, Eigen::seq(0, Eigen::indexing::last, paths.cols() / 1000 + 1));
  return median(entries_of(some));
}

std::vector<Patch> local_patches(const Matrix& paths, std::span<const int> landmarks, Index dimension,
                                 Random& random) {
  const Index size = std::min<Index>(6 * dimension + 4, paths.rows());
  std::vector<Patch> patches;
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
Matrix joined(std::vector<Patch> patches, const Matrix& paths, std::span<const int> landmarks,
              Index dimension) {
  const Vector nearest = paths.colwise().minCoeff().transpose();
  Matrix sums = Matrix::Zero(paths.cols(), dimension);
  Vector weights = Vector::Zero(paths.cols());
  const auto placed = [&](int member) { return weights[landmarks[member]] > 0; };
  std::vector<int> waiting = numbers_below(paths.rows());
  while (!waiting.empty()) {
    const auto overlap = [&](int p) {
      return std::count_if(patches[p].members().begin(), patches[p].members().end(), placed);
    };
    const auto next = std::max_element(waiting.begin(), waiting.end(),
                                       [&](int a, int b) { return overlap(a) < overlap(b); });
    const int index = *next;
    waiting.erase(next);
    Patch& patch = patches[index];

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

Matrix landmark_start(const kernels::PairList& list, const EmbeddingSettings& settings, Random& random,
                      const Communicator& ranks) {
  const Index k = settings.dimension;
  const bool tuned = settings.preset == Preset::tuned;
  const Index few = std::min(std::max(16 + 4 * k, tuned ? 0 : paper_path_lengths / list.points), list.points);
  std::vector<int> landmarks = some_points(std::max(few, network_landmarks), list.points, random);
  Matrix paths(0, list.points);
  add_shortest_paths(list, std::span(landmarks).first(few), ranks, paths);

  if (tuned && median_path(paths) > least_network_hops) {
    add_shortest_paths(list, std::span(landmarks).subspan(few), ranks, paths);
    return joined(local_patches(paths, landmarks, k, random), paths, landmarks, k);
  }
  return Patch(paths, landmarks, numbers_below(paths.rows()), k, random).place(numbers_below(list.points));
}

}  // namespace madmm::embedding
