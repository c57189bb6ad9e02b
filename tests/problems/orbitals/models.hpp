#pragma once

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include <madmm/complex.hpp>
#include <madmm/orbitals.hpp>

#include "base/random.hpp"
#include "hermitian/field.hpp"

// Small systems whose answers are known, and plain algebra to judge them by.

namespace madmm::test {

using ComplexSparse = Eigen::SparseMatrix<Complex>;

inline ComplexMatrix times(const ComplexMatrix& a, const ComplexMatrix& b) { return a.lazyProduct(b); }
inline ComplexMatrix between(const ComplexMatrix& x, const ComplexMatrix& a) {
  return times(x.adjoint(), times(a, x));
}
inline Matrix between(const Matrix& x, const Matrix& a) { return gram(x, product(a, x)); }

/// The same entry on each diagonal, around a ring.
template <class Scalar>
Eigen::SparseMatrix<Scalar> circulant(Index n, double diagonal, Scalar above) {
  std::vector<Eigen::Triplet<Scalar>> entries;
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, i, diagonal);
    entries.emplace_back(i, (i + 1) % n, above);
    entries.emplace_back((i + 1) % n, i, Eigen::numext::conj(above));
  }
  Eigen::SparseMatrix<Scalar> matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// DaDᴴ for a diagonal D of phases that depends on the size alone.
inline ComplexMatrix with_phases(const Matrix& a, bool columns_too = true) {
  const Matrix phases = UnitPhases(a.rows()).random_point(7);
  ComplexMatrix turned = as_complex(phases).col(0).asDiagonal() * a.cast<Complex>();
  if (columns_too) turned *= as_complex(phases).col(0).conjugate().asDiagonal();
  return turned;
}

/// Gaussians in pairs along a line, with their exact integrals and the Hamiltonian of Wolfsberg and
/// Helmholz. A gap parts the bonding orbitals, one for each pair, from the rest.
struct Chain {
  explicit Chain(Index pairs) : count(pairs), s(2 * pairs, 2 * pairs), w(s), x(s), r2(s) {
    const auto place = [](Index i) { return 1.6 * static_cast<double>(i) - (i % 2 == 0 ? 0 : 0.5); };
    for (Index i = 0; i < s.rows(); ++i) {
      for (Index j = 0; j < s.rows(); ++j) {
        const double middle = (place(i) + place(j)) / 2;
        s(i, j) = std::exp(-std::pow(place(i) - place(j), 2) / 2);
        w(i, j) = (i == j ? -1 : -1.75) * s(i, j);
        x(i, j) = middle * s(i, j);
        r2(i, j) = (middle * middle + 0.25) * s(i, j);
      }
    }
    const auto [lengths, axes] = symmetric_eigenpairs(s);
    const Matrix whitening = Field(Scalars::real).recomposed(axes, lengths.cwiseSqrt().cwiseInverse());
    orthogonalised = symmetric_part(between(whitening, w));
    const Eigenpairs all = symmetric_eigenpairs(orthogonalised);
    eigenvalue_sum = all.values.head(count).sum();
    canonical = product(whitening, all.vectors.leftCols(count));
  }

  Index count;
  Matrix s, w, x, r2;
  Matrix orthogonalised;  // S^-½ W S^-½.
  Matrix canonical;
  double eigenvalue_sum;
};

inline bool mentions(const Summary& summary, std::string_view words) {
  return std::ranges::any_of(
      summary.warnings, [&](const std::string& warning) { return warning.find(words) != std::string::npos; });
}

}  // namespace madmm::test
