#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "examples.hpp"

namespace examples {

using madmm::as_complex;
using madmm::ComplexMatrix;

Result retrieve_phase(const ComplexMatrix& a, const Matrix& intensities, const Options& options) {
  std::vector<double> sorted(intensities.data(), intensities.data() + intensities.size());
  std::sort(sorted.begin(), sorted.end());
  const double median = sorted[sorted.size() / 2];

  // The signal is nearly orthogonal to the rows that see little of it.
  const ComplexMatrix dim = (intensities.array() <= median).cast<madmm::Complex>().matrix().asDiagonal() * a;
  const Result direction = madmm::solve(
      {madmm::ComplexSphere{a.cols()}, madmm::HermitianForm{dim.adjoint() * dim}}, {.seed = options.seed});
  // The intensities of Gaussian rows are exponential, with a median of ln 2 times their mean.
  const double length = std::sqrt(median / std::numbers::ln2 / a.cwiseAbs2().mean());

  const auto measure = [&](const Matrix& x, Matrix& out) { out = (a * as_complex(x)).cwiseAbs2(); };
  // The gradient of Σ wᵢ|aᵢx|² is 2Aᴴ(w ∘ Ax).
  const auto adjoint = [&](const Matrix& x, const Matrix& w, Matrix& out) {
    as_complex(out) = a.adjoint() * (2 * w).cwiseProduct(a * as_complex(x));
  };
  const madmm::Problem problem{madmm::Euclidean{a.cols(), 2}, madmm::ZeroCost{},
                               madmm::Offset{madmm::L1Norm{}, intensities},
                               madmm::NonlinearMap{madmm::shape_of(intensities), measure, adjoint}};
  return madmm::solve(problem, options, {.start = length * direction.x});
}

}  // namespace examples
