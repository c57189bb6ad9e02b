#pragma once

#include <functional>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "base/run_context.hpp"

namespace madmm {

inline Matrix centred(const Matrix& x) { return x.rowwise() - x.colwise().mean(); }

/// Returns `count` different points, or all of them, in random order.
std::vector<int> some_points(Index count, Index points, Random& random);

/// Returns the classical MDS: the leading eigenvectors of −½ HDH, each times the root of its eigenvalue.
/// `times_d` gives D · x for the squared distances D. The eigenpairs' residuals are below `tolerance` times
/// the largest value. All ranks of the run call it.
Matrix classical_scaling(Index points, Index dimension, const std::function<Matrix(const Matrix&)>& times_d,
                         double tolerance, Random& random, const RunContext& run = {});

/// Landmark MDS (de Silva and Tenenbaum, 2004): classical MDS of a few landmarks, with every point placed by
/// its distances to those.
class LandmarkScaling {
 public:
  /// Row i of `paths`, which must outlive this object, holds the distances from the point landmarks[i]. Only
  /// the rows in `members` are used.
  LandmarkScaling(const Matrix& paths, std::span<const int> landmarks, std::vector<int> members,
                  Index dimension, Random& random);

  const std::vector<int>& members() const { return members_; }

  Matrix place(std::span<const int> points) const;

  /// Turns, mirrors and shifts the map to bring these points nearest to their targets.
  void align(std::span<const int> points, const Matrix& targets);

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

}  // namespace madmm
