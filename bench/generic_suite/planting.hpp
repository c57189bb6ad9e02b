#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/hash.hpp"
#include "generic_suite/kinds.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

namespace madmm::suite {

/// Random data that owe nothing to the solver's start for the same seed.
class Draws {
 public:
  explicit Draws(std::uint64_t seed) : seed_(seed) {}

  Matrix normal(Index rows, Index cols) { return gaussian_rows({rows, cols}, next()); }
  Matrix on(const Manifold& manifold) { return manifold.random_point(next()); }
  Index below(Index count) { return static_cast<Index>(next() % count); }

 private:
  std::uint64_t next() { return scramble(seed_, 1000 + count_++); }

  std::uint64_t seed_;
  std::uint64_t count_ = 0;
};

/// The scale or its inverse, whichever is larger.
inline double contrast(double scale) { return std::max(scale, 1 / scale); }

inline Matrix outer(const Matrix& a, const Matrix& b) { return product(a, b.transpose()); }

inline double relative_error(const Matrix& found, const Matrix& truth) {
  return norm(found - truth) / norm(truth);
}

inline auto distance_to(Matrix truth) {
  return [truth = std::move(truth)](const Result& result) { return relative_error(result.x, truth); };
}

/// The worst error of a true column, whatever the order and the signs of those found.
inline double column_error(const Matrix& found, const Matrix& truth) {
  return std::sqrt(std::abs(2 - 2 * gram(found, truth).cwiseAbs().colwise().maxCoeff().minCoeff()));
}

/// ½‖aX − b‖², as a callback that shows no structure.
inline CostFunction least_squares(Matrix a, Matrix b) {
  return CostFunction{[a = std::move(a), b = std::move(b)](const Matrix& x, Matrix& gradient) {
    const Matrix residual = product(a, x) - b;
    gradient = gram(a, residual);
    return dot(residual, residual) / 2;
  }};
}

/// Some entries of a square matrix of rank 3 with a condition number of 50, as a map of its factors.
struct Completion {
  static constexpr Index size = 80;
  static constexpr Index rank = 3;

  Completion(double scale, Index count, Draws& draws) : values(count, 1) {
    Matrix left = draws.on(Stiefel{size, rank});
    for (Index j = 0; j < rank; ++j) left.col(j) *= scale * std::pow(7.0, -j);
    truth = outer(left, draws.on(Stiefel{size, rank}));
    for (Index e = 0; e < count; ++e) {
      const auto [i, j] = places.emplace_back(e % size, draws.below(size));
      values(e) = truth(i, j);
    }
  }

  NonlinearMap map() const {
    return {shape_of(values),
            [known = places](const Matrix& x, Matrix& out) {
              for (Index e = 0; const auto& [i, j] : known) out(e++) = x.row(i).dot(x.row(size + j));
            },
            [known = places](const Matrix& x, const Matrix& w, Matrix& out) {
              for (Index e = 0; const auto& [i, j] : known) {
                out.row(i) += w(e) * x.row(size + j);
                out.row(size + j) += w(e++) * x.row(i);
              }
            }};
  }

  /// Relative to the least singular value.
  auto error() const {
    return [whole = truth](const Result& r) {
      return 49 * relative_error(outer(r.x.topRows(size), r.x.bottomRows(size)), whole);
    };
  }

  Matrix truth;
  Matrix values;
  std::vector<std::pair<Index, Index>> places;
};

/// Rotations on a grid of this side, and the matrix with a block row Rᵢ − RᵢⱼRⱼ for each pair of neighbours.
/// Every `period`-th measurement is a random rotation, if the period is not zero.
inline std::pair<Matrix, SparseMatrix> pose_graph(Index side, const std::vector<Index>& reaches, Index period,
                                                  Draws& draws) {
  const Matrix truth = draws.on(Product{Rotations{3}, side * side});
  std::vector<Eigen::Triplet<double>> entries;
  Index row = 0;
  for (Index i = 0; i < side * side; ++i) {
    for (const Index reach : reaches) {
      if (i + reach >= side * side) continue;
      Matrix turn = outer(truth.middleRows(3 * i, 3), truth.middleRows(3 * (i + reach), 3));
      if (period > 0 && row / 3 % period == period - 1) turn = draws.on(Rotations{3});
      for (Index a = 0; a < 3; ++a, ++row) {
        entries.emplace_back(row, 3 * i + a, 1);
        for (Index b = 0; b < 3; ++b) entries.emplace_back(row, 3 * (i + reach) + b, -turn(a, b));
      }
    }
  }
  SparseMatrix differences(row, truth.rows());
  differences.setFromTriplets(entries.begin(), entries.end());
  return {truth, differences};
}

/// Up to one rotation of them all.
inline auto rotations_error(Matrix truth) {
  return [truth = std::move(truth)](const Result& r) {
    return relative_error(r.x, product(truth, nearest_orthogonal(gram(truth, r.x))));
  };
}

}  // namespace madmm::suite
