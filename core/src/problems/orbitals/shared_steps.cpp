#include "problems/orbitals/shared_steps.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/random.hpp"
#include "hermitian/frames.hpp"
#include "linalg/gaussian.hpp"
#include "problems/orbitals/tuning.hpp"
#include "solvers/generic/solve.hpp"

namespace madmm {
namespace {

/// Returns the pivots of a QR factorisation of Cᴴ, each the row whose residual is longest under its weight.
template <class Dense>
std::vector<int> pivot_rows(const Dense& c, const Vector& weights, const RunContext& run) {
  constexpr double tie = 1e-9;  // Rows that a symmetry makes alike go by their order, and not by rounding.
  using Plain = typename Dense::PlainObject;
  const Index k = c.cols();
  Plain axes(k, k);
  Vector squares = c.rowwise().squaredNorm();
  std::vector<int> pivots;
  for (Index j = 0; j < k; ++j) {
    run.check(static_cast<double>(j) / static_cast<double>(k));
    const Vector scores = squares.cwiseProduct(weights);
    const double best = scores.maxCoeff();
    int pivot = 0;
    while (scores[pivot] < best - tie * std::abs(best)) ++pivot;
    pivots.push_back(pivot);
    const Plain along = c.row(pivot) * axes.topRows(j).adjoint();
    axes.row(j) = (c.row(pivot) - along.row(0) * axes.topRows(j)).normalized();
    squares -= (c * axes.row(j).adjoint()).cwiseAbs2();
  }
  return pivots;
}

}  // namespace

Matrix scdm_rotation(const Field& field, const Matrix& c, int start, std::uint64_t seed,
                     const RunContext& run) {
  Random random(scramble(seed, start));
  Vector weights = Vector::Ones(c.rows());
  if (start > 0) {
    for (double& weight : weights) weight = std::exp(random.normal());
  }
  const std::vector<int> pivots = field.is_complex()
                                      ? pivot_rows(as_complex(c), weights, run)
                                      : pivot_rows(Matrix::Map(c.data(), c.rows(), c.cols()), weights, run);
  Matrix mix = field.adjoint(gathered_rows(c, pivots, c.cols()));
  mix = field.scaled_columns(mix, field.column_dots(mix, mix).cwiseSqrt().cwiseInverse());
  mix += tuning::start_perturbation / std::sqrt(static_cast<double>(mix.cols())) *
         gaussian_rows(shape_of(mix), scramble(seed, start));
  Frames{field, {}}.place(mix);
  return mix;
}

Result solve_roughly(const Problem& problem, const Options& options, const Method& method, RunContext& run) {
  Options rough;
  rough.tolerance = options.tolerance;
  rough.max_iterations = tuning::most_rough_iterations;
  rough.penalty = options.penalty;
  rough.seed = options.seed;
  Checkpointer none(rough, run);
  return solve_in_job(problem, rough, method, run, none);
}

Matrix best_start(const Problem& problem, const Options& options, Method method, int starts,
                  const std::function<Matrix(int)>& start, RunContext& run) {
  if (starts == 1) return start(0);
  Matrix best;
  double lowest = std::numeric_limits<double>::infinity();
  for (int i = 0; i < starts && (i == 0 || !run.stop()); ++i) {
    method.start = start(i);
    Result result = solve_roughly(problem, options, method, run);
    if (i > 0 && !(result.summary.objective < lowest)) continue;
    lowest = result.summary.objective;
    best = std::move(result.x);
  }
  return best;
}

void describe(const std::string& name, const Operator& a, Fingerprint& input) {
  input.add("size of " + name, static_cast<double>(a.rows()));
  if (a.dense() != nullptr) input.add_rounded(name, std::span(a.dense()->data(), a.dense()->size()));
  if (a.sparse() == nullptr) return;
  input.add_exact("pattern of " + name, std::span(a.sparse()->innerIndexPtr(), a.sparse()->nonZeros()));
  input.add_rounded(name, std::span(a.sparse()->valuePtr(), a.sparse()->nonZeros()));
}

std::vector<int> ascending_order(const Vector& keys) {
  std::vector<int> order = numbers_below(keys.size());
  std::ranges::sort(order, {}, [&](int j) { return std::pair(std::isnan(keys[j]) ? 0 : keys[j], j); });
  return order;
}

Matrix ordered_columns(const Field& field, const Matrix& columns, const std::vector<int>& order) {
  Matrix result(columns.rows(), columns.cols());
  for (Index j = 0; j < std::ssize(order); ++j) {
    if (!field.is_complex()) {
      result.col(j) = (columns.col(order[j]).sum() < 0 ? -1 : 1) * columns.col(order[j]);
      continue;
    }
    const auto column = as_complex(columns).col(order[j]);
    Index peak = 0;
    column.cwiseAbs2().maxCoeff(&peak);
    as_complex(result).col(j) = column * std::polar(1.0, -std::arg(column[peak]));
  }
  return result.array() + 0.0;  // This makes −0 plain zero.
}

namespace {

/// Broadcasts the parts of a result from the first rank to the others.
class Broadcaster {
 public:
  explicit Broadcaster(const Communicator& ranks) : ranks_(ranks) {}

  template <class... Plain>
  void values(Plain&... each) const {
    (array(&each, 1), ...);
  }

  template <class... Dense>
  void matrices(Dense&... each) const {
    (matrix(each), ...);
  }

  void sparse(SparseModes& modes) const {
    Index rows = modes.rows();
    Index cols = modes.cols();
    Index entries = modes.nonZeros();
    values(rows, cols, entries);
    if (ranks_.rank() > 0) {
      modes.resize(rows, cols);
      modes.resizeNonZeros(entries);
    }
    array(modes.outerIndexPtr(), rows + 1);
    array(modes.innerIndexPtr(), entries);
    array(modes.valuePtr(), entries);
  }

  void summary(Summary& summary) const {
    values(summary.stop_reason, summary.objective, summary.resumed_from_iteration, summary.has_result);
    list(summary.history, [&](Iteration& iteration) { values(iteration); });
    list(summary.warnings, [&](std::string& warning) { broadcast_text(ranks_, warning, 0); });
    list(summary.phases, [&](Phase& phase) {
      broadcast_text(ranks_, phase.name, 0);
      values(phase.seconds);
    });
  }

 private:
  template <class Plain>
  void array(Plain* first, Index count) const {
    ranks_.broadcast(std::as_writable_bytes(std::span(first, count)), 0);
  }

  template <class Dense>
  void matrix(Dense& dense) const {
    Index rows = dense.rows();
    Index cols = dense.cols();
    values(rows, cols);
    dense.resize(rows, cols);
    array(dense.data(), dense.size());
  }

  template <class Item, class Send>
  void list(std::vector<Item>& items, const Send& send) const {
    std::size_t size = items.size();
    values(size);
    items.resize(size);
    for (Item& item : items) send(item);
  }

  const Communicator& ranks_;
};

}  // namespace

void broadcast_from_first(const Communicator& ranks, ModesResult& result) {
  const Broadcaster broadcaster(ranks);
  broadcaster.values(result.mu, result.stationarity, result.price);
  broadcaster.matrices(result.modes, result.complex_modes, result.energies, result.supports);
  broadcaster.sparse(result.sparse_modes);
  broadcaster.summary(result.summary);
}

void broadcast_from_first(const Communicator& ranks, LocaliseResult& result) {
  const Broadcaster broadcaster(ranks);
  broadcaster.matrices(result.modes, result.complex_modes, result.l1_norms, result.spreads, result.centres);
  broadcaster.summary(result.summary);
}

}  // namespace madmm
