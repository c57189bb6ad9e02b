#include "problems/modes/warm_start.hpp"

#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

// A dual this small is found again in an iteration or two, and most are smaller.
constexpr double least_dual = 0.01;

/// The size of the matrix is known, and that of its entries is in the file.
void sparse_state(const Archive& archive, Csr& matrix) {
  archive("starts", matrix.starts);
  archive.check("starts",
                matrix.starts[0] == 0 && std::is_sorted(matrix.starts.begin(), matrix.starts.end()));
  archive.list("columns", matrix.columns);
  archive.list("values", matrix.values);
  archive.check("columns", matrix.entries() == matrix.starts[matrix.rows()] &&
                               (matrix.columns.array() >= 0 && matrix.columns.array() < matrix.cols).all());
  archive.check("values", matrix.values.size() == matrix.entries());
}

/// Release 0.1 stored X + U whole, with the rows breadth first.
WarmStart from_format_1(const Archive& archive, const Laplacian& laplacian, Index count, double mu) {
  Matrix v(laplacian.mass.size(), count);
  double rho = 0;
  archive("v", v);
  archive("rho", rho);
  archive.check("rho", rho > 0);
  const std::vector<int> place = locality_order(outer_rows(laplacian.stiffness));
  const std::vector<int> modes = numbers_below(count);
  const Vector root_mass = laplacian.mass.cwiseSqrt()(inverse_permutation(place));
  return split_into_warm_start(v, root_mass, mu / rho, count, [&](Index /*row*/) { return modes.data(); })
      .gathered(place);
}

}  // namespace

WarmStart split_into_warm_start(const Matrix& v, const Vector& root_mass, double threshold, Index count,
                                const std::function<const int*(Index)>& owners_of_row) {
  const auto entries = [&](const auto& value_of) {
    return assemble_rows(v.rows(), count, [&](Index i, RowAccumulator& row) {
      const int* const owners = owners_of_row(i);
      for (Index a = 0; a < v.cols(); ++a) {
        if (const double value = value_of(v(i, a), threshold * root_mass[i]); value != 0)
          row.add(owners[a], value);
      }
    });
  };
  return {.x = entries([](double sum, double bound) { return sum - std::clamp(sum, -bound, bound); }),
          .dual = entries([](double sum, double bound) {
            return std::abs(sum) < least_dual * bound ? 0 : std::clamp(sum / bound, -1.0, 1.0);
          })};
}

void save_warm_start(const Archive& archive, WarmStart start) {
  archive("mu", start.mu);
  archive("lambda", start.lambda);
  sparse_state(archive.part("x"), start.x);
  sparse_state(archive.part("multiplier"), start.dual);
}

WarmStart load_warm_start(const Archive& archive, const Laplacian& laplacian, Index count) {
  double mu = 0;
  archive("mu", mu);
  archive.check("mu", mu > 0);
  const Csr empty(laplacian.mass.size(), count, 0);
  WarmStart start{empty, empty};
  if (archive.has("dense")) {
    start = from_format_1(archive.part("dense"), laplacian, count, mu);
  } else {
    sparse_state(archive.part("x"), start.x);
    sparse_state(archive.part("multiplier"), start.dual);
  }
  start.mu = mu;
  archive("lambda", start.lambda);
  archive.check("lambda", start.lambda > 0);
  return start;
}

}  // namespace madmm
