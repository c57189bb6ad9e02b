#include "support/operators.hpp"

#include <cmath>
#include <vector>

#include "base/random.hpp"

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

Mesh rectangle(int columns, int rows) {
  Mesh mesh;
  Random random(0);
  const auto jittered = [&](int i, int last) {
    return i + (i == 0 || i == last ? 0 : 0.4 * (random.uniform() - 0.5));
  };
  for (int y = 0; y <= rows; ++y) {
    for (int x = 0; x <= columns; ++x) {
      mesh.vertices.push_back({jittered(x, columns), jittered(y, rows), 0});
      if (x == columns || y == rows) continue;
      const int corner = y * (columns + 1) + x;
      const int above = corner + columns + 1;
      mesh.triangles.push_back({corner, corner + 1, above + 1});
      mesh.triangles.push_back({corner, above + 1, above});
    }
  }
  return mesh;
}

}  // namespace madmm::test
