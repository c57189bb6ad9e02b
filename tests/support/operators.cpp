#include "support/operators.hpp"

#include <cmath>
#include <vector>

namespace madmm::test {

SparseMatrix ring(Index n, double scale) { return torus_grid(n, 1) * (scale * std::pow(n / 50.0, 2)); }

SparseMatrix torus_grid(Index side, int dimensions) {
  const auto n = static_cast<Index>(std::lround(std::pow(side, dimensions)));
  std::vector<Eigen::Triplet<double>> entries;
  for (Index stride = 1; stride < n; stride *= side) {
    for (Index i = 0; i < n; ++i) {
      const Index position = i / stride % side;
      const Index next = i + ((position + 1) % side - position) * stride;
      entries.emplace_back(i, i, 2);
      entries.emplace_back(i, next, -1);
      entries.emplace_back(next, i, -1);
    }
  }
  SparseMatrix laplacian(n, n);
  laplacian.setFromTriplets(entries.begin(), entries.end());
  return laplacian;
}

SparseMatrix sparse_identity(Index n) {
  SparseMatrix identity(n, n);
  identity.setIdentity();
  return identity;
}

}  // namespace madmm::test
