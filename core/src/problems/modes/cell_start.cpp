// The start for many modes places a bump on each of k cells. It finds where the low states lie, cuts that
// into cells of equal weight, and measures the levels, all without an eigenvector.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/multigrid.hpp"
#include "problems/modes/cells.hpp"
#include "problems/modes/start.hpp"
#include "problems/modes/tuning.hpp"
#include "problems/modes/warm_start.hpp"

namespace madmm {
namespace {

/// Applies (H + shift·I)⁻¹ to a few digits, by conjugate gradients with a multigrid preconditioner.
class Resolvent {
 public:
  Resolvent(std::span<const Level> levels, Index width) : level_(levels.front()), multigrid_(levels, width) {}

  Matrix operator()(double shift, Matrix b, int steps) {
    if (std::exchange(shift_, shift) != shift) multigrid_.set_shift(shift);
    ConjugateGradients solver;
    solver.residual = std::move(b);
    int taken = 0;
    solver.solve(
        [&](const Matrix& p, Matrix& image) {
          set_sum(image, 1, level_.times(p), shift, p);
          return dot(p, image, level_.ranks());
        },
        [&](const Matrix& residual, Matrix& scaled) {
          if (taken++ == steps) return 0.0;
          multigrid_.solve(residual, scaled);
          return dot(residual, scaled, level_.ranks());
        },
        [&](int /*steps*/, double size) { return size > 0; });
    return std::move(solver.solution);
  }

 private:
  const Level& level_;
  Multigrid multigrid_;
  double shift_ = std::nan("");
};

/// The mass and the diagonal of each cell, and its cut: the energy that its boundary gives its indicator
/// function.
struct CellCuts {
  CellCuts(const Level& level, std::span<const int> cell_of_row, Index count)
      : cut(Vector::Zero(count)), mass(Vector::Zero(count)), diagonal(Vector::Zero(count)) {
    for (Index i = 0; i < level.size(); ++i) {
      const int cell = cell_of_row[i];
      if (cell < 0) continue;
      const double root = level.root_mass[i];
      mass[cell] += root * root;
      diagonal[cell] += root * root * std::abs(level.kinetic_diagonal[i]);
      for_each_entry(level.matrix.view(), i, [&](int j, double value) {
        if (cell_of_row[j] != cell) cut[cell] -= value * root * level.root_mass[j];
      });
    }
  }

  // On a grid of spacing h in d dimensions, a cube of side L has the cut 2d/(Lh) and the diagonal 2d/h², per
  // mass. By Weyl's law the k-th eigenvalue is about 12/L², which is three times cut²/diagonal whatever d is.
  double kth_eigenvalue(const Level& level) const {
    std::vector<double> energies;
    for (Index cell = 0; cell < cut.size(); ++cell) {
      if (cut[cell] > 0) energies.push_back(3 * cut[cell] / mass[cell] * (cut[cell] / diagonal[cell]));
    }
    if (!energies.empty()) return median(energies);
    const double on_a_surface = std::numbers::pi * median_diagonal(level) * cut.size() / level.size();
    return on_a_surface > 0 ? on_a_surface : level.unit;
  }

  Vector cut, mass, diagonal;
};

/// Where the modes belong on one level.
struct ModeLayout {
  std::vector<Basin> basins;
  Vector weight;
  std::vector<int> cells;
  double energy;  // This estimates the kinetic energy of the k-th eigenvector.
  double floor;   // No eigenvalue lies below this.
  double top;     // This estimates the k-th eigenvalue.
};

// With u = (H + σ)⁻¹1, the effective potential 1/u − σ is the potential as functions of energy σ feel it, and
// its minimum bounds the spectrum from below (Arnold, David, Jerison, Mayboroda and Filoche, 2016). So each
// round allows a smaller shift.
Vector effective_potential(std::span<const Level> levels, double energy, double& floor) {
  constexpr int rounds = 3;
  const Level& level = levels.front();
  const double ceiling = level.potential.maxCoeff();
  Resolvent resolvent(levels, 1);
  Vector potential;
  for (int round = 0; round < rounds; ++round) {
    const double shift = energy - floor;
    const Vector u = resolvent(shift, level.root_mass, 6).cwiseQuotient(level.root_mass);
    potential = (u.array() > 1 / (ceiling + shift)).select(u.array().inverse() - shift, ceiling);
    floor = std::max(floor, potential.minCoeff());
  }
  return potential;
}

// As in the Thomas–Fermi model on a surface, the states have a density in proportion to top − potential.
void fill_wells(std::span<const Level> levels, Index count, ModeLayout& layout) {
  const Level& level = levels.front();
  const Vector potential = effective_potential(levels, layout.energy, layout.floor);
  const Vector mass = level.root_mass.cwiseAbs2();
  const double states = layout.energy * mass.sum();
  layout.top = potential.maxCoeff() + layout.energy;
  // The level `top` is found by Newton's method on a convex, piecewise linear function.
  for (double excess = states; excess > 1e-3 * states;) {
    layout.weight = mass.array() * (layout.top - potential.array()).max(1e-9 * layout.energy);
    excess = layout.weight.sum() - states;
    const double next = layout.top - excess / (potential.array() < layout.top).select(mass, 0).sum();
    if (!(next < layout.top)) break;
    layout.top = next;
  }
  // A shallower dip does not hold a mode.
  layout.basins = find_basins(level, potential, layout.energy / 2);
  apportion_modes(layout.basins, layout.weight, count, /*closed=*/false);
}

// Thin limbs and free boundaries hold more states than their mass says. The density of the states is the
// diagonal of F² for a low-pass filter F = (1 + H/σ)⁻², which is the mean square of filtered noise (Bekas,
// Kokiopoulou and Saad, 2007). On a surface, F² counts as many states as lie below σ/3. Each column of the
// result is an estimate of its own.
Matrix density_of_states(std::span<const Level> levels, Index count, const ModeLayout& layout,
                         const RunContext& run) {
  constexpr Index width = 16;
  const Index rows = levels.front().size();
  const Index blocks = std::clamp<Index>(100'000 / rows, 2, 8);  // A small level can afford more.
  Resolvent resolvent(levels, width);
  double sigma = 3 * layout.energy;
  const auto sample = [&](int block) -> Vector {
    run.check();
    Matrix noise(rows, width);
    for (Index i = 0; i < rows; ++i) {
      const std::uint64_t bits = scramble(block, i);
      for (Index a = 0; a < width; ++a) noise(i, a) = (bits >> a & 1) != 0 ? 1 : -1;
    }
    for (int power = 0; power < 2; ++power)
      noise = sigma * resolvent(sigma - layout.floor, std::move(noise), 2);
    return noise.rowwise().squaredNorm() / width;
  };
  sigma *= count / sample(0).sum();
  Matrix estimates(rows, blocks);
  for (int block = 0; block < blocks; ++block) estimates.col(block) = sample(block + 1);
  return estimates;
}

// A mode is cheaper where the states crowd, so more modes than states belong there: on limbed and bordered
// meshes, weights that go as the square of the density end up to 3% lower than those that go as the density.
// Where a cell's density is the usual one but for the noise of the estimate, its mass is the better guide, so
// the non-negative garrote (Breiman, 1995) shrinks the difference. Returns whether a weight changed.
bool weigh_by_states(const Matrix& estimates, Index count, ModeLayout& layout) {
  constexpr double most_crowding = 4;  // Beyond this relative density, the weight grows only linearly.
  constexpr double noise_widths = 2;   // The garrote ignores differences within so many standard errors.
  Matrix densities = Matrix::Zero(count, estimates.cols());
  Vector masses = Vector::Zero(count);
  for (Index i = 0; i < estimates.rows(); ++i) {
    densities.row(layout.cells[i]) += estimates.row(i);
    masses[layout.cells[i]] += layout.weight[i];
  }
  densities.array().colwise() /= masses.array();
  const Vector means = densities.rowwise().mean();
  const double usual = median(Vector(means));
  const auto blocks = static_cast<double>(estimates.cols());
  const double noise =
      ((densities.colwise() - means).rowwise().squaredNorm().array() / means.array().square()).mean() /
      (blocks * (blocks - 1));
  // Noise alone seldom passes the universal threshold of Donoho and Johnstone, so an even domain keeps its
  // mass.
  if ((means.array() / usual - 1).square().maxCoeff() < 2 * std::log(10.0 * count) * noise) return false;
  const Vector trust =
      (1 - noise_widths * noise_widths * noise / (means.array() / usual - 1).square()).max(0);
  for (Index i = 0; i < estimates.rows(); ++i) {
    const double crowding =
        1 + trust[layout.cells[i]] * (estimates.row(i).mean() / layout.weight[i] / usual - 1);
    layout.weight[i] *= crowding * std::min(crowding, most_crowding);
  }
  return true;
}

/// Cuts the level into cells of equal mass, estimates the k-th eigenvalue from them, and cuts it again where
/// wells or the density of states ask for other weights.
ModeLayout lay_out_modes(std::span<const Level> levels, Index count, const RunContext& run) {
  const Level& level = levels.front();
  ModeLayout layout{
      find_basins(level, {}, 1), level.root_mass.cwiseAbs2(), {}, 0, level.potential.minCoeff(), 0};
  apportion_modes(layout.basins, layout.weight, count, /*closed=*/true);
  layout.cells = cut_into_cells(level, layout.basins, layout.weight, 0, run);
  layout.energy = CellCuts(level, layout.cells, count).kth_eigenvalue(level);
  layout.top = layout.floor + layout.energy;
  if (level.potential.maxCoeff() - layout.floor > layout.energy / 10) {
    fill_wells(levels, count, layout);
  } else {
    if (count <= std::ssize(layout.basins)) return layout;
    const Matrix states = density_of_states(levels, count, layout, run);
    const bool reapportioned = layout.basins.size() > 1;
    if (reapportioned) apportion_modes(layout.basins, states.rowwise().mean(), count, /*closed=*/true);
    if (!weigh_by_states(states, count, layout) && !reapportioned) return layout;
  }
  layout.cells = cut_into_cells(level, layout.basins, layout.weight, 0, run);
  return layout;
}

/// Says whether nearly all of the modes' weight lies where the level has rows to spare for their wavelength.
bool resolves(const Level& level, const ModeLayout& layout) {
  const auto smooth = layout.top - level.potential.array() <= level.kinetic_diagonal.array() / 2;
  return smooth.select(layout.weight, 0).sum() >= tuning::least_resolved_weight * layout.weight.sum();
}

// Measures the energy ratio of each level. A function b with an energy of about e has bᵀ(H + σ)⁻¹b = bᵀb/(e +
// σ), which the ripples of a prolongation hardly change. The probe is constant on the cells, with random
// signs, and then smoothed.
std::vector<MultilevelProblem::Scale> probe_scales(const Hierarchy& levels, std::size_t coarsest,
                                                   std::span<const int> own_rows, const ModeLayout& layout,
                                                   const RunContext& run) {
  std::vector<MultilevelProblem::Scale> scales(coarsest + 1, {layout.floor, 1});
  if (coarsest == 0) return scales;
  const double shift = layout.energy - layout.floor;
  Matrix probe = levels[coarsest].root_mass;
  for (Index i = 0; i < probe.rows(); ++i) probe(i) *= scramble(layout.cells[own_rows[i]]) % 2 == 0 ? 1 : -1;
  std::vector<double> energies(coarsest + 1);
  for (std::size_t depth = coarsest + 1; depth-- > 0;) {
    fail_together(levels.front().ranks(), [&] { run.check(); });
    const Communicator& ranks = levels[depth].ranks();
    Resolvent resolvent{std::span(levels).subspan(depth), 1};
    probe = depth == coarsest ? resolvent(shift, probe, 2) : levels[depth].prolonged(probe);
    probe /= norm(probe, ranks);
    energies[depth] = 1 / dot(probe, resolvent(shift, probe, 4), ranks) - layout.energy;
  }
  for (std::size_t depth = 1; depth <= coarsest; ++depth) {
    const double ratio = energies[depth - 1] > 0 ? std::clamp(energies[depth] / energies[depth - 1], 1.0,
                                                              tuning::most_energy_ratio)
                                                 : 1;
    scales[depth].energy_ratio = ratio * scales[depth - 1].energy_ratio;
  }
  return scales;
}

/// Keeps each row's entry in the column of its cell alone, and gives the modes unit length.
void confine(const Packing& packing, std::span<const int> cells, Matrix& x) {
  Vector squares = Vector::Zero(packing.windows().count());
  Vector kept = Vector::Zero(x.rows());
  for (const Packing::Tile& tile : packing.tiles()) {
    for (Index i = tile.rows.begin; i < tile.rows.end; ++i) {
      if (cells[i] < 0 || !packing.windows().holds(cells[i], tile.patch)) continue;
      kept[i] = x(i, packing.windows().column(cells[i]));
      squares[cells[i]] += kept[i] * kept[i];
    }
  }
  set_zero(x);
  for (Index i = 0; i < x.rows(); ++i) {
    if (kept[i] != 0) x(i, packing.windows().column(cells[i])) = kept[i] / std::sqrt(squares[cells[i]]);
  }
}

/// Makes a smooth bump on each cell. The cells are first rounded off by threshold dynamics (Merriman, Bence
/// and Osher, 1992): the bumps diffuse, and each row goes over to the one that is strongest there.
ModesIterate bumps_on_cells(const ModesProblem& problem, const ModeLayout& layout, std::vector<int> cells,
                            Index count, Index width, const RunContext& run) {
  const Level& level = problem.level();
  const CellCuts cuts(level, cells, count);
  Vector cell_weight = Vector::Zero(count);
  for (Index i = 0; i < level.size(); ++i) {
    if (cells[i] >= 0) cell_weight[cells[i]] += layout.weight[i];
  }
  WarmStart flat{.x = assemble_rows(level.size(), count,
                                    [&](Index i, RowAccumulator& row) {
                                      if (cells[i] >= 0)
                                        row.add(cells[i],
                                                std::sqrt(layout.weight[i] / cell_weight[cells[i]]));
                                    }),
                 .dual = {},
                 .lambda = layout.energy};
  ModesIterate start = packed_iterate(problem, flat, width);
  const Packing packing(start.windows, problem.patch_starts(), level.size());

  Multigrid multigrid(problem.levels(), start.x.cols());
  multigrid.set_shift(layout.energy - problem.lowest_eigenvalue);
  for (int round = 0; round < tuning::rounding_rounds + 2; ++round) {
    run.check();
    multigrid.solve(start.x, start.x);
    if (round < tuning::rounding_rounds) {
      packing.for_each([&](const Packing::Tile& tile) {
        for (Index i = tile.rows.begin; i < tile.rows.end; ++i) {
          Index a = 0;
          if (cells[i] >= 0 && start.x.row(i).maxCoeff(&a) > 0)
            cells[i] = packing.windows().owners(tile.patch)[a];
        }
      });
    }
    confine(packing, cells, start.x);
  }
  for (Index i = 0; i < level.size(); ++i) {
    if (cells[i] >= 0 && cuts.cut[cells[i]] == 0) start.x.row(i) *= symmetry_breaker(i, level.size());
  }
  confine(packing, cells, start.x);

  Vector l1_norms = Vector::Zero(count);
  for (Index i = 0; i < level.size(); ++i) {
    if (cells[i] >= 0)
      l1_norms[cells[i]] += level.root_mass[i] * std::abs(start.x(i, start.windows->column(cells[i])));
  }
  start.dual = level.root_mass.asDiagonal() * start.x.cwiseSign();
  // A lone mode of energy e has the multiplier 2e + μ‖x‖₁.
  const double kinetic = cuts.cut.maxCoeff() > 0 ? 2 * layout.energy : 0;
  start.lambda = kinetic + problem.mu * l1_norms.maxCoeff();
  start.multiplier = Vector::Zero(start.windows->pairs());
  for (Index mode = 0; mode < count; ++mode)
    start.multiplier[start.windows->diagonal(mode)] = kinetic / 2 + problem.mu * l1_norms[mode];
  return start;
}

}  // namespace

Index expected_width(double support, Index count) {
  const double columns = tuning::columns_per_overlap * std::min(support, 1.0) * count;
  return std::max<Index>(tuning::least_width, std::lround(columns / tuning::width_step) * tuning::width_step);
}

MultilevelProblem multilevel_from_cells(const ModesDomain& domain, Index count, const RunContext& run) {
  const auto layout = std::make_shared<ModeLayout>();
  std::shared_ptr<const StartLevel> level;
  std::size_t depth = StartLevel::depth_for(domain, count);
  for (;; --depth) {
    level = std::make_shared<StartLevel>(domain, depth, run);
    *layout = fail_together(domain.ranks(), [&] { return lay_out_modes(level->levels(), count, run); });
    if (depth == StartLevel::least_depth(domain) || resolves(level->levels().front(), *layout)) break;
  }
  const std::vector<MultilevelProblem::Scale> scales =
      probe_scales(domain.levels, depth, level->own_rows(), *layout, run);

  MultilevelProblem multilevel{domain, count, scales, layout->energy / scales.back().energy_ratio, {}};
  multilevel.is_too_coarse = depth > 0 && !resolves(level->levels().front(), *layout);
  multilevel.isolates_modes =
      layout->basins.size() > 1 &&
      std::ranges::all_of(layout->basins, [](const Basin& basin) { return basin.modes <= 1; });
  multilevel.start_of = [layout, level, outline = multilevel, &run](const ModesProblem& own, StartSeed seed) {
    const ModesProblem problem = level->whole(own);
    // A mode hardly leaves a well of its own, however small μ is.
    const double support =
        outline.isolates_modes ? 0 : outline.support_for_mu(problem.mu / outline.scales.back().energy_ratio);
    return level->own_rows(bumps_on_cells(
        problem, *layout,
        seed ? cut_into_cells(problem.level(), layout->basins, layout->weight, *seed, run) : layout->cells,
        outline.count, expected_width(support, outline.count), run));
  };
  return multilevel;
}

}  // namespace madmm
