// The finish turns the last iterates into modes that are both sparse and orthonormal. It raises the penalty
// until Z is nearly orthonormal, and then projects Z within its supports.

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "base/run_context.hpp"
#include "kernels/dense.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/csr.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

/// Makes nearly orthonormal sparse columns orthonormal and keeps their zeros, by Newton steps Z ← Z + |Z| ∘
/// (ZS), with an entry of the symmetric S for each pair of modes that share a row. The factor |Z| lets the
/// change fade out where a support ends, so it adds no kink.
class SupportProjection {
 public:
  /// `overlap` is |Z|ᵀ|Z| over all ranks, each of which passes its rows of Z and makes each call.
  SupportProjection(Csr z, SparseRows<double> overlap, const Communicator& ranks);

  /// Returns Z, if it can bring every entry of the defect within `tolerance` before the run is overdue. It
  /// does not try where the supports overlap too widely for the Newton system to be stored.
  std::optional<Csr> apply(double tolerance, const RunContext& run);

 private:
  template <class Visit>
  void for_each_mode(const Visit& visit) const;
  void measure_defect();
  void assemble_blocks();
  Matrix newton_step(double tolerance) const;
  void take_step(const Matrix& s);

  const Communicator& ranks_;
  Csr z_;
  Csr by_mode_;                 // This is Zᵀ.
  Csr defect_;                  // I − ZᵀZ lists the partners of each mode in ascending order.
  Vector overlap_;              // |Z|ᵀ|Z| has the same pairs.
  std::vector<int> mirror_;     // This gives the pair (j, i) for the pair (i, j).
  std::vector<Matrix> blocks_;  // Block j is Zᵀ diag|zⱼ| Z among the partners of mode j.
};

template <class Dense>
double largest(const Dense& values) {
  return values.cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
}

/// Returns the pairs of modes that share a row, and each mode with itself.
Csr shared_rows(SparseRows<double> overlap) {
  // The matrix is symmetric, and transposing it sorts its rows.
  return transposed(assemble_rows(overlap.rows, overlap.rows, [&](Index mode, RowAccumulator& partners) {
    for_each_entry(overlap, mode, [&](int other, double value) {
      if (value > 0 || other == mode) partners.add(other, value);
    });
  }));
}

/// Calls visit(mode, place), where place[j] says where j stands among the mode's partners.
template <class Visit>
void SupportProjection::for_each_mode(const Visit& visit) const {
  parallel_for(z_.cols, [&](Index mode) {
    thread_local std::vector<int> place;
    place.resize(std::max<Index>(std::ssize(place), z_.cols));
    for (int pair = defect_.starts[mode]; pair < defect_.starts[mode + 1]; ++pair)
      place[defect_.columns[pair]] = pair - defect_.starts[mode];
    visit(mode, place.data());
  });
}

SupportProjection::SupportProjection(Csr z, SparseRows<double> overlap, const Communicator& ranks)
    : ranks_(ranks),
      z_(std::move(z)),
      by_mode_(transposed(z_)),
      defect_(shared_rows(overlap)),
      overlap_(defect_.values) {}

void SupportProjection::measure_defect() {
  defect_.values.setZero();
  for_each_mode([&](Index mode, const int* place) {
    double* const defect = &defect_.values[defect_.starts[mode]];
    for_each_entry(by_mode_.view(), mode, [&](int row, double value) {
      for_each_entry(z_.view(), row, [&](int other, double entry) { defect[place[other]] -= value * entry; });
    });
    if (ranks_.rank() == 0) defect[place[mode]] += 1;
  });
  ranks_.sum(entries_of(defect_.values));
}

void SupportProjection::assemble_blocks() {
  // With more entries than this, a row is quicker on the dense kernel.
  constexpr int most_scattered = 6;
  blocks_.resize(z_.cols);
  for_each_mode([&](Index mode, const int* place) {
    const Index partners = defect_.starts[mode + 1] - defect_.starts[mode];
    Matrix& block = blocks_[mode] = Matrix::Zero(partners, partners);
    Matrix strip = Matrix::Zero(strip_rows, partners);
    Index filled = 0;
    const auto flush = [&] {
      kernels::add_gram(strip.topRows(filled), strip.topRows(filled), block);
      strip.topRows(std::exchange(filled, 0)).setZero();
    };
    for_each_entry(by_mode_.view(), mode, [&](int row, double value) {
      if (z_.starts[row + 1] - z_.starts[row] <= most_scattered) {
        for_each_entry(z_.view(), row, [&](int i, double a) {
          double* const sums = &block(place[i], 0);
          for_each_entry(z_.view(), row, [&, weight = std::abs(value) * a](int j, double b) {
            sums[place[j]] += weight * b;
          });
        });
        return;
      }
      for_each_entry(z_.view(), row, [&, root = std::sqrt(std::abs(value))](int i, double a) {
        strip(filled, place[i]) = root * a;
      });
      if (++filled == strip_rows) flush();
    });
    if (filled > 0) flush();
  });
}

// Solves ZᵀΔ + ΔᵀZ = defect for the S of Δ, by conjugate gradients with the diagonal for a preconditioner.
Matrix SupportProjection::newton_step(double tolerance) const {
  constexpr int most_steps = 200;
  constexpr double reduction = 1e-2;
  constexpr double least_damping = 1e-6;  // Overlaps within a few rows can make the system singular.
  Matrix half(defect_.entries(), 1);
  const auto add_mirror_image = [&](Matrix& sum) {
    ranks_.sum(entries_of(half));
    sum = half + half(mirror_, 0);
  };

  for (Index mode = 0; mode < z_.cols; ++mode)
    half.middleRows(defect_.starts[mode], blocks_[mode].rows()) = blocks_[mode].diagonal();
  Matrix diagonal;
  add_mirror_image(diagonal);
  // A pair that overlaps by less than the tolerance has nothing to solve for.
  const Matrix damping =
      diagonal.array() * (least_damping + (tolerance / 8 / overlap_.array()).square().min(1e12)) +
      std::numeric_limits<double>::min();
  diagonal += damping;

  ConjugateGradients solver;
  solver.residual = defect_.values;
  const double goal = std::max(tolerance / 4, reduction * largest(solver.residual));
  solver.solve(
      [&](const Matrix& s, Matrix& image) {
        for_each_tile(z_.cols, defect_.entries() / z_.cols * 8, [&](Rows modes) {
          for (Index mode = modes.begin; mode < modes.end; ++mode) {
            const Block<const double> block = blocks_[mode];
            kernels::multiply({&s(defect_.starts[mode]), 1, block.rows}, block,
                              {&half(defect_.starts[mode]), 1, block.rows});
          }
        });
        add_mirror_image(image);
        image += damping.cwiseProduct(s);
        return dot(s, image);
      },
      [&](const Matrix& residual, Matrix& scaled) {
        return dot(residual, scaled = residual.cwiseQuotient(diagonal));
      },
      [&](int steps, double /*size*/) { return steps < most_steps && largest(solver.residual) > goal; });
  return std::move(solver.solution);
}

void SupportProjection::take_step(const Matrix& s) {
  for_each_mode([&](Index mode, const int* place) {
    const double* const column = &s(defect_.starts[mode]);
    for (int entry = by_mode_.starts[mode]; entry < by_mode_.starts[mode + 1]; ++entry) {
      double change = 0;
      for_each_entry(z_.view(), by_mode_.columns[entry],
                     [&](int other, double value) { change += value * column[place[other]]; });
      by_mode_.values[entry] += std::abs(by_mode_.values[entry]) * change;
    }
  });
  z_ = transposed(by_mode_);
}

std::optional<Csr> SupportProjection::apply(double tolerance, const RunContext& run) {
  // Removing an overlap of one sign is a double root, where a Newton step gains only a factor of 4.
  constexpr int most_steps = 12;
  constexpr double least_room = 1e7;  // The blocks may always have this many entries, however small Z is.
  const auto partners = (defect_.starts.tail(z_.cols) - defect_.starts.head(z_.cols)).cast<double>();
  if (partners.squaredNorm() > least_room + 8 * sum_over(ranks_, static_cast<double>(z_.entries())))
    return {};
  measure_defect();
  std::vector<int> next(defect_.starts.begin(), defect_.starts.end());
  for (const int partner : defect_.columns) mirror_.push_back(next[partner]++);
  for (int step = 0; step < most_steps && largest(defect_.values) > tolerance; ++step) {
    if (max_over(ranks_, vote(run.overdue().has_value())) > 0) break;
    assemble_blocks();
    take_step(newton_step(tolerance));
    measure_defect();
  }
  if (!(largest(defect_.values) <= tolerance)) return {};
  return std::move(z_);
}

}  // namespace

// The penalty grows. Each step then changes the multiplier of XᵀX = I by about ρ times the defect, which must
// stay small beside λ: an overshoot would leave a faint copy of one mode in the zeros of another. Once Z is
// smooth and its supports have room for an orthonormal point nearby, a projection takes it there.
ModesSplitting::Finished ModesSplitting::finish(const RunContext& run) {
  const double most_useful_penalty =
      windows().are_global() ? std::numeric_limits<double>::infinity() : tuning::most_useful_penalty;
  const double accuracy = std::min(tolerance_, 1e-3);
  double affordable_cost = parameters_.most_projection_cost * accuracy * count_;
  const Vector& root_mass = problem_.level().root_mass;
  const double least_value =
      parameters_.negligible_entry * accuracy / problem_.domain.levels.back().root_mass.norm();
  const auto unpacked_z = [&](double least) {
    return packing_->unpacked(v_, [&, bounds = thresholds()](Index row, double sum) {
      const double size = std::abs(sum) - bounds.scale * root_mass[row];
      return size > least * root_mass[row] ? std::copysign(size, sum) : 0;
    });
  };
  complete_multiplier();
  OrthogonalityMultiplier multiplier{windows().to_matrix(multiplier_), lambda_};
  for (Index mode = 0; mode < count_; ++mode)
    multiplier.matrix.values[windows().diagonal(mode)] += 2 * problem_.lowest_eigenvalue;
  extrapolation_.end();  // It is of no use under a changing ρ, and the projection needs the memory.

  for (int step = 0, next_try = tuning::least_finish_steps;; ++step) {
    const double error = orthonormality_error(step > 0);
    const bool done = error <= tuning::orthonormality_tolerance && step >= tuning::least_finish_steps;
    if (done || std::isnan(error) || step == tuning::most_finish_steps ||
        max_over(ranks(), vote(run.overdue().has_value())) > 0)
      return {{unpacked_z(0), std::move(multiplier)}, done};
    if (step >= next_try) {
      Vector overlap;
      const double excess = projection_cost(overlap) / affordable_cost;
      next_try = step + 1;
      while (std::pow(tuning::fastest_cost_decay, next_try - step) < std::min(excess, 1e3)) ++next_try;
      if (excess < 1 || rho_ > most_useful_penalty * lambda_) {
        if (auto z = SupportProjection(unpacked_z(least_value), windows().as_matrix(overlap), ranks())
                         .apply(tuning::orthonormality_tolerance, run))
          return {{std::move(*z), std::move(multiplier)}, true};
        affordable_cost /= 10;
      }
    }
    x_step_with_penalty(std::clamp(tuning::finish_multiplier_change * lambda_ / error,
                                   parameters_.least_growth * rho_, tuning::most_finish_growth * rho_));
  }
}

// Returns Σ Eᵢⱼ² / (|Z|ᵀ|Z|)ᵢⱼ for the defect E = ZᵀZ − I that orthonormality_error() has left, and sets
// `overlap` to |Z|ᵀ|Z|. A projection raises the objective by about 10λ times this. It is large where two
// modes overlap with one sign only, as their overlap must be wiped out.
double ModesSplitting::projection_cost(Vector& overlap) {
  packing_->for_each([&](const Tile& tile) {
    const Block<double> sizes = tile_scratch<double>(tile.rows, v_.cols());
    kernels::recombine(rows_of(v_, tile.rows), thresholds()[tile.rows], 1, 0, sizes);
    for (double& entry : std::span(sizes.data, sizes.rows * sizes.cols)) entry = std::abs(entry);
    packing_->add_self_gram(tile, sizes);
  });
  packing_->take_self_gram(halo_->modes(), overlap);
  ranks().sum(entries_of(overlap));
  return (overlap.array() > 0).select(pair_scratch_.array().square() / overlap.array(), 0).sum();
}

// Returns the largest entry of |ZᵀZ − I|, and leaves ZᵀZ − I in pair_scratch_. A Z-step may come first in the
// same pass.
double ModesSplitting::orthonormality_error(bool shrink_first) {
  packing_->for_each([&](const Tile& tile) {
    const Block<double> v = rows_of(v_, tile.rows);
    const kernels::Thresholds bounds = thresholds()[tile.rows];
    if (shrink_first) kernels::shrink_and_update(rows_of(x_, tile.rows), bounds, v, {tuning::dual_step});
    const Block<double> z = tile_scratch<double>(tile.rows, v.cols);
    kernels::recombine(v, bounds, 1, 0, z);
    packing_->find_active(tile, v, bounds);
    packing_->add_self_gram(tile, z);
  });
  packing_->take_self_gram(halo_->modes(), pair_scratch_);
  ranks().sum(entries_of(pair_scratch_));
  for (Index mode = 0; mode < count_; ++mode) pair_scratch_[windows().diagonal(mode)] -= 1;
  return pair_scratch_.cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace madmm
