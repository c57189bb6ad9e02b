#include "problems/modes/projection.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "kernels/dense.hpp"
#include "linalg/conjugate_gradients.hpp"

namespace madmm {
namespace {

template <class Dense>
double largest(const Dense& values) {
  return values.cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
}

/// The pairs of modes that share a row, and each mode with itself.
Csr shared_rows(SparseRows<double> overlap) {
  // The matrix is symmetric, and transposing it sorts its rows.
  return transposed(assemble_rows(overlap.rows, overlap.rows, [&](Index mode, RowAccumulator& partners) {
    for_each_entry(overlap, mode, [&](int other, double value) {
      if (value > 0 || other == mode) partners.add(other, value);
    });
  }));
}

}  // namespace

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
  constexpr int most_steps =
      12;  // Wiping out an overlap is a double root, where a step gains only a factor of 4.
  constexpr double least_room = 1e7;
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

}  // namespace madmm
