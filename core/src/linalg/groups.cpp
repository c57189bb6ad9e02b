#include "linalg/groups.hpp"

#include "kernels/tiles.hpp"

namespace madmm {
namespace {

/// Calls body(i, j, group) for every entry of x.
template <class Body>
void for_grouped_entries(const Matrix& x, Groups groups, const Body& body) {
  for_each_tile(x.rows(), x.cols(), [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      for (Index j = 0; j < x.cols(); ++j) body(i, j, groups == Groups::rows ? i : j);
    }
  });
}

}  // namespace

Vector group_dots(const Matrix& a, const Matrix& b, Groups groups, const Communicator& ranks) {
  if (groups == Groups::rows) {
    Vector dots(a.rows());
    for_each_tile(a.rows(), a.cols(), [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) dots(i) = a.row(i).dot(b.row(i));
    });
    return dots;
  }
  TileSums sums;
  const auto totals = sums(a.rows(), a.cols(), a.cols(), [&](Rows rows, std::span<double> sum) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      for (Index j = 0; j < a.cols(); ++j) sum[j] += a(i, j) * b(i, j);
    }
  });
  Vector dots = Eigen::Map<const Vector>(totals.data(), a.cols());
  ranks.sum({dots.data(), totals.size()});
  return dots;
}

void scale_groups(Matrix& x, const Vector& factors, Groups groups) {
  for_grouped_entries(x, groups, [&](Index i, Index j, Index group) { x(i, j) *= factors(group); });
}

void subtract_scaled_groups(Matrix& out, const Vector& factors, const Matrix& x, Groups groups) {
  for_grouped_entries(x, groups,
                      [&](Index i, Index j, Index group) { out(i, j) -= factors(group) * x(i, j); });
}

}  // namespace madmm
