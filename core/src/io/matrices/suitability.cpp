#include "io/arrays.hpp"

#include <cmath>

#include "base/require.hpp"

namespace madmm::io {
namespace {

/// How many columns of a square matrix have each property.
struct ColumnSigns {
  explicit ColumnSigns(const SparseMatrix& matrix) {
    for (Index column = 0; column < matrix.cols(); ++column) {
      double diagonal = 0;
      double sum = 0;
      double size = 0;
      for (SparseMatrix::InnerIterator entry(matrix, column); entry; ++entry) {
        (entry.row() == column ? diagonal : sum) += entry.value();
        size += entry.row() == column ? 0 : std::abs(entry.value());
      }
      if (size == 0) continue;
      const double rounding = 1e-4 * size;  // This suits entries with five digits.
      ++coupled;
      repelling += sum < size - rounding ? 1 : 0;
      negative += diagonal < 0 && diagonal + sum <= rounding ? 1 : 0;
      balanced += diagonal < 0 && std::abs(diagonal + sum) <= rounding ? 1 : 0;
      weak += diagonal >= 0 && diagonal < size - rounding ? 1 : 0;
    }
  }

  Index coupled = 0;    // It has an entry off the diagonal. Only these are counted.
  Index repelling = 0;  // One of those entries is negative.
  Index negative = 0;   // So is its diagonal, and its sum is not positive.
  Index balanced = 0;   // It is negative likewise, and its sum is zero.
  Index weak = 0;       // Its diagonal is not negative, and under the sum of the rest.
};

void warn_of_operator(DomainFile& domain, const std::string& name) {
  const ColumnSigns columns(domain.matrix);
  if (columns.coupled == 0) return;
  // Rows at a boundary may be anything.
  const auto most = [&](Index count) { return 2 * count > columns.coupled; };
  if (most(columns.balanced) || (columns.repelling == 0 && most(columns.negative))) {
    domain.warnings.push_back(
        name +
        " seems to be minus a Laplacian: its diagonal is negative, and its rows sum to zero "
        "or less. Its lowest modes are the most oscillating ones. For the smoothest, negate the matrix.");
  } else if (columns.repelling == 0 && most(columns.weak)) {
    domain.warnings.push_back(
        name +
        " was taken for an operator, but seems to be an adjacency matrix: nothing off its "
        "diagonal is negative, and the diagonal is small. For the Laplacian of its graph, add --as graph.");
  }
}

void warn_of_cloud(DomainFile& domain, const std::string& name) {
  const Matrix& points = domain.points;
  if (const Index unknown = points.array().isNaN().rowwise().any().count(); unknown > 0) {
    domain.warnings.push_back(concat(name, ": ", unknown, " of the ", points.rows(), " points ",
                                     unknown == 1 ? "is" : "are",
                                     " NaN. Such a point is left out, and gets a row of zeros."));
  }
  // From about here on, a k-d tree looks at most points in each search, and that takes over ten seconds.
  constexpr Index many_dimensions = 12;
  constexpr double many_operations = 2e10;
  const auto count = static_cast<double>(points.rows());
  if (points.cols() >= many_dimensions &&
      count * count * static_cast<double>(points.cols()) > many_operations) {
    domain.warnings.push_back(
        concat(name, ": in ", points.cols(),
               " dimensions the search for neighbours may take time in the square of the ", points.rows(),
               " points. If it is too slow, keep their first principal components, or give a graph of "
               "approximate neighbours."));
  }
}

}  // namespace

void warn_if_unsuitable(DomainFile& domain, const std::string& name) {
  if (domain.kind == Kind::operator_matrix && domain.matrix.rows() == domain.matrix.cols())
    warn_of_operator(domain, name);
  if (domain.kind == Kind::points) warn_of_cloud(domain, name);
}

}  // namespace madmm::io
