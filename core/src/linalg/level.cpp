#include "linalg/level.hpp"

#include <algorithm>
#include <utility>

#include "base/collective.hpp"
#include "kernels/tiles.hpp"
#include "linalg/ordering.hpp"

namespace madmm {

Level::Level(Csr h, Vector constant_function, Border to_other_ranks)
    : matrix(std::move(h)),
      border(std::move(to_other_ranks)),
      all_rows(tally(ranks(), size()).all),
      root_mass(std::move(constant_function)),
      potential(size()),
      kinetic_diagonal(size()),
      attraction(size()) {
  const Vector ghost_root_mass = border.halo.fetched(root_mass);
  for_each_tile(size(), 8, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      double diagonal = 0;
      double couplings = 0;
      double negative_couplings = 0;
      const auto add = [&](double coupling) {
        couplings += coupling;
        negative_couplings += std::min(coupling, 0.0);
      };
      for_each_entry(matrix.view(), i, [&](int j, double value) {
        diagonal += j == i ? value : 0;
        add(j == i ? 0 : value * root_mass[j]);
      });
      border.for_each_coupling(i, [&](int ghost, double value) { add(value * ghost_root_mass[ghost]); });
      kinetic_diagonal[i] = -couplings / root_mass[i];
      attraction[i] = -negative_couplings / root_mass[i];
      potential[i] = diagonal - kinetic_diagonal[i];
    }
  });
  unit = max_over(
      ranks(), (potential.cwiseAbs() + kinetic_diagonal.cwiseAbs() + attraction).lpNorm<Eigen::Infinity>());
  if (unit == 0) unit = 1;
}

Matrix Level::times(const Matrix& x) const { return product(matrix, border, x); }

Matrix Level::prolonged(const Matrix& coarse) const {
  return product(prolongation, prolongation_border, coarse);
}

void Level::set_prolongation(Csr from_own, Border from_ghosts) {
  prolongation = std::move(from_own);
  prolongation_border = std::move(from_ghosts);
  cycle.prolongation = {prolongation, 1.0};
  cycle.border_prolongation = {prolongation_border, 1.0};
}

Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place,
                   const Border& border) {
  const Vector root_mass = mass.cwiseSqrt();
  const Vector scale = root_mass.cwiseInverse();
  Vector placed(mass.size());
  for (Index i = 0; i < mass.size(); ++i) placed[place[i]] = root_mass[i];
  Border scaled = border;
  if (border.exists()) {
    const Vector ghost_scale = border.halo.fetched(scale);
    scaled.couplings.values.array() *= ghost_scale(border.couplings.columns).array();
    scale_rows(scaled.couplings, scale);
    scaled.renumber(place);
  }
  return {reordered(outer_rows(stiffness), place, scale), std::move(placed), std::move(scaled)};
}

}  // namespace madmm
