#include "linalg/level.hpp"

#include <algorithm>
#include <utility>

#include "base/collective.hpp"
#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"
#include "linalg/ordering.hpp"

namespace madmm {

Level::Level(Csr h, Vector constant_function, Border to_other_ranks)
    : matrix(std::move(h)),
      border(std::move(to_other_ranks)),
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

void Level::multiply(Rows rows, const Matrix& x, const Matrix& ghosts, Block<double> out) const {
  kernels::sparse_product(matrix.view()[rows], x, out);
  if (border.couplings.entries() == 0 || border.couplings.view()[rows].entries() == 0) return;
  for (Index i = rows.begin; i < rows.end; ++i) {
    border.for_each_coupling(i, [&](int ghost, double value) {
      Matrix::Map(out.row(i - rows.begin), 1, out.cols) += value * ghosts.row(ghost);
    });
  }
}

Matrix Level::times(const Matrix& x) const {
  const Matrix ghosts = border.halo.fetched(x);
  auto image = on_huge_pages<Matrix>(size(), x.cols());
  for_each_tile(size(), x.cols(), [&](Rows rows) { multiply(rows, x, ghosts, rows_of(image, rows)); });
  return image;
}

Matrix Level::prolonged(const Matrix& coarse) const {
  auto fine = on_huge_pages<Matrix>(size(), coarse.cols());
  kernels::sparse_product(prolongation.view(), rows_of(coarse, coarse_rows()), fine);
  return fine;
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
    scaled.couplings = gathered_rows(scaled.couplings, inverse_permutation(place));
    scaled.halo.renumber(place);
  }
  return {reordered(outer_rows(stiffness), place, scale), std::move(placed), std::move(scaled)};
}

}  // namespace madmm
