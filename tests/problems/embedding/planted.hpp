#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>
#include <vector>

#include <madmm/embedding.hpp>

#include "base/random.hpp"
#include "linalg/dense.hpp"

namespace madmm::test {

using PairSet = std::set<std::pair<int, int>>;

/// Known points, and distances between them of which some are spoilt.
struct Planted {
  /// With every pair, in the order of a table.
  explicit Planted(Matrix points) : truth(std::move(points)) {
    for (int a = 0; a < truth.rows(); ++a) {
      for (int b = a + 1; b < truth.rows(); ++b) list.push_back({a, b, (truth.row(a) - truth.row(b)).norm()});
    }
  }

  Planted& keep_share(double share) {
    std::erase_if(list, [&](const Distance& /*pair*/) { return random.uniform() >= share; });
    return *this;
  }

  Planted& keep_within(double range) {
    std::erase_if(list, [&](const Distance& pair) { return pair.value > range; });
    return *this;
  }

  Planted& blur(double noise) {
    for (Distance& pair : list) pair.value *= 1 + noise * random.normal();
    return *this;
  }

  /// The first pair, and this share of the others.
  Planted& spoil(double share, double factor = 2) {
    for (Distance& pair : list) {
      if ((random.uniform() >= share && &pair != list.data()) || pair.value == 0) continue;
      pair.value *= factor;
      spoilt.emplace(pair.a, pair.b);
    }
    return *this;
  }

  /// NaN for the pairs that were dropped.
  std::vector<double> triangle() const {
    const Index n = truth.rows();
    std::vector<double> values(n * (n - 1) / 2, std::nan(""));
    for (const Distance& pair : list) values[pair.a * (2 * n - pair.a - 3) / 2 + pair.b - 1] = pair.value;
    return values;
  }

  EmbeddingResult embed_table(const Options& options = {}, Preset preset = Preset::tuned) const {
    const std::vector<double> values = triangle();
    return robust_embedding(DistanceTable{truth.rows(), values}, {truth.cols(), preset}, options);
  }

  EmbeddingResult embed_list(const Options& options = {}, Preset preset = Preset::tuned) const {
    return robust_embedding(DistanceList{truth.rows(), list}, {truth.cols(), preset}, options);
  }

  /// The settings' dimension is set here.
  EmbeddingResult embed(bool as_table, EmbeddingSettings settings, const Options& options = {}) const {
    settings.dimension = truth.cols();
    const std::vector<double> values = as_table ? triangle() : std::vector<double>();
    return as_table ? robust_embedding(DistanceTable{truth.rows(), values}, settings, options)
                    : robust_embedding(DistanceList{truth.rows(), list}, settings, options);
  }

  double cost(const Matrix& y) const {
    double sum = 0;
    for (const Distance& pair : list) {
      sum += std::abs((y.row(pair.a) - y.row(pair.b)).squaredNorm() - pair.value * pair.value);
    }
    return sum;
  }

  /// The relative Procrustes error.
  double error(const Matrix& y) const {
    const Matrix found = y.rowwise() - y.colwise().mean();
    const Matrix wanted = truth.rowwise() - truth.colwise().mean();
    return (product(found, nearest_orthogonal(gram(found, wanted))) - wanted).norm() / wanted.norm();
  }

  Matrix truth;
  std::vector<Distance> list;
  PairSet spoilt;
  Random random{7};
};

inline Matrix normal_points(Index count, Index dimension) {
  return Random(count).normal<Matrix>(count, dimension);
}

inline PairSet pairs_of(const std::vector<RejectedPair>& outliers) {
  PairSet pairs;
  for (const RejectedPair& pair : outliers) pairs.emplace(pair.a, pair.b);
  return pairs;
}

}  // namespace madmm::test
