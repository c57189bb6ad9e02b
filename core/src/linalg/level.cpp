#include "linalg/level.hpp"

#include <algorithm>
#include <utility>

#include "kernels/tiles.hpp"
#include "linalg/ordering.hpp"

namespace madmm {

Level::Level(Csr h, Vector constant_function)
    : matrix(std::move(h)),
      root_mass(std::move(constant_function)),
      potential(size()),
      kinetic_diagonal(size()),
      attraction(size()) {
  for_each_tile(size(), 8, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      double diagonal = 0;
      double couplings = 0;
      double negative_couplings = 0;
      for_each_entry(matrix.view(), i, [&](int j, double value) {
        const double coupling = j == i ? 0 : value * root_mass[j];
        diagonal += j == i ? value : 0;
        couplings += coupling;
        negative_couplings += std::min(coupling, 0.0);
      });
      kinetic_diagonal[i] = -couplings / root_mass[i];
      attraction[i] = -negative_couplings / root_mass[i];
      potential[i] = diagonal - kinetic_diagonal[i];
    }
  });
  unit = (potential.cwiseAbs() + kinetic_diagonal.cwiseAbs() + attraction).maxCoeff();
  if (unit == 0) unit = 1;
}

Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place) {
  const Vector root_mass = mass.cwiseSqrt();
  Vector placed(mass.size());
  for (Index i = 0; i < mass.size(); ++i) placed[place[i]] = root_mass[i];
  return {reordered(outer_rows(stiffness), place, root_mass.cwiseInverse()), std::move(placed)};
}

}  // namespace madmm
