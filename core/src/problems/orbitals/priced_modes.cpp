// The parts of compressed_modes() that need the low spectrum of its Laplacian are here, around the engine of
// problems/modes.

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "checkpoint/checkpointer.hpp"
#include "geometry/vertices.hpp"
#include "kernels/sparse.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/gaussian.hpp"
#include "linalg/lobpcg.hpp"
#include "linalg/ordering.hpp"
#include "linalg/shifted_ldlt.hpp"
#include "problems/modes/input.hpp"
#include "problems/orbitals/orbital_modes.hpp"
#include "problems/orbitals/price.hpp"
#include "problems/orbitals/tuning.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// Says whether the rows are long and the matrix is no Laplacian plus a potential, on which the engine
/// relies.
bool is_dense_operator(const Laplacian& laplacian) {
  const SparseMatrix& matrix = laplacian.stiffness;
  const Index n = matrix.rows();
  const std::vector<int>& rows = laplacian.row_of_vertex;
  const bool keeps_rows = rows.empty() || (n <= tuning::most_dense_rows && rows == numbers_below(n));
  if (n < tuning::least_dense_rows || n > tuning::most_dense_rows || matrix.cols() != n || !keeps_rows ||
      matrix.nonZeros() < n * std::min(n / 2, tuning::long_row)) {
    return false;
  }
  double positive = 0;
  double all = 0;
  bool negative_diagonal = false;
  for (Index j = 0; j < n; ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
      if (entry.row() == j) {
        negative_diagonal = negative_diagonal || entry.value() < 0;
      } else {
        positive += std::max(entry.value(), 0.0);
        all += std::abs(entry.value());
      }
    }
  }
  return negative_diagonal || positive > tuning::least_positive_share * all;
}

/// Says whether the run goes on from a checkpoint that the engine wrote, as release 0.1 did for any operator.
bool resumes_engine(const Options& options, const Communicator& ranks) {
  if (!options.checkpoint.resume) return false;
  const RunContext run(Options{}, ranks);
  const Checkpointer checkpoint(options, run);
  return checkpoint.holds("input") && !checkpoint.holds(orbitals_stage);
}

/// The low spectrum of a Laplacian without its pinned rows, against which modes are priced.
class LowSpectrum {
 public:
  LowSpectrum(const Laplacian& given, Index count)
      : inner_(without_pinned_rows(given, count)),
        laplacian_(inner_ ? *inner_ : given),
        count_(count),
        wanted_(std::min(count + tuning::levels_above_gap, laplacian_.mass.size())) {}

  /// Says whether the eigenvectors cost no more than some seconds.
  bool is_affordable() const {
    const auto rows = static_cast<double>(laplacian_.mass.size());
    return rows <= tuning::most_priced_rows &&
           rows * std::pow(static_cast<double>(count_), 2) <= tuning::most_priced_products;
  }

  /// The tolerance is that of the vectors. The values are right to about its square.
  void compute(double tolerance, const RunContext& run) {
    const std::vector<int> place = locality_order(outer_rows(laplacian_.stiffness));
    const Hierarchy levels = build_hierarchy(finest_level(laplacian_.stiffness, laplacian_.mass, place), run);
    std::optional<Eigenpairs> pairs = without_factor(levels, tolerance, run);
    if (!pairs) pairs = lowest_eigenpairs(levels, wanted_, tolerance, run);
    scale_ = levels.front().unit;
    values_ = pairs->values.head(wanted_);
    vectors_ =
        laplacian_.mass.cwiseSqrt().asDiagonal() * Matrix(pairs->vectors(place, Eigen::seqN(0, count_)));
  }

  const Vector& values() const { return values_; }

  /// Returns Σ m|φ| over k modes that are flat on a k-th of the mass each.
  double flat_l1_norm() const { return std::sqrt(static_cast<double>(count_) * laplacian_.mass.sum()); }

  Price price(const SparseModes& modes) const {
    Matrix phi = Matrix::Zero(laplacian_.mass.size(), count_);
    for (Index vertex = 0; vertex < modes.rows(); ++vertex) {
      const Index row = laplacian_.row_of_vertex.empty() ? vertex : laplacian_.row_of_vertex[vertex];
      if (row >= 0) phi.row(row) = modes.row(vertex);
    }
    // The modes are orthonormal only to 1e-6, which a shift of the operator would multiply into the energy.
    const Matrix weighted = laplacian_.mass.asDiagonal() * phi;
    const Matrix inverse = positive_definite_inverse(gram(phi, weighted));
    const Matrix held = gram(vectors_, phi);
    return price_of(values_, count_, scale_,
                    inverse.cwiseProduct(gram(phi, symmetric_product(laplacian_.stiffness, phi))).sum(),
                    inverse.cwiseProduct(gram(held, held)).sum());
  }

 private:
  /// Tries LOBPCG where a factorisation would cost many times as much as the modes, as in three dimensions.
  std::optional<Eigenpairs> without_factor(const Hierarchy& levels, double tolerance,
                                           const RunContext& run) const {
    constexpr int most_iterations = 200;
    const Index width = wanted_ + count_ / 8;
    if (levels.size() == 1 || 10 * width > levels.front().size() ||
        ShiftedLdlt(laplacian_.stiffness).work() <= tuning::most_factor_work) {
      return std::nullopt;
    }
    Lobpcg lobpcg(levels, gaussian_rows({levels.front().size(), width}, 0));
    if (!lobpcg.iterate(count_, tolerance, most_iterations, run)) return std::nullopt;
    return lobpcg.take_pairs();
  }

  std::optional<Laplacian> inner_;
  const Laplacian& laplacian_;
  Index count_;
  Index wanted_;
  double scale_ = 0;
  Vector values_;
  Matrix vectors_;  // This is mC, for the lowest k eigenvectors C.
};

/// Calls the engine and the eigensolver under one clock, and adds up their phases.
class PricedRun {
 public:
  PricedRun(const Laplacian& laplacian, const ModesSettings& settings, const Options& options,
            const Communicator& ranks, const ModesEngine& engine)
      : rows_(vertex_count(laplacian)),
        settings_(settings),
        options_(options),
        ranks_(ranks),
        engine_(engine),
        run_(quiet(options), ranks),
        spectrum_(laplacian, settings.count) {}

  ModesResult solve() {
    ModesResult result = settings_.energy_error ? search() : solve_and_price();
    warn_of_lost_subspace(result);
    result.summary.phases = run_.end();
    return result;
  }

 private:
  /// The engine tells the user of its own phases.
  static Options quiet(Options options) {
    options.phase_callback = {};
    return options;
  }

  /// Finds the low spectrum. Returns why the run was stopped, if it was.
  std::optional<StopReason> find_spectrum() {
    const double tolerance = settings_.energy_error ? 1e-6 : 1e-4;  // The error may be far under the energy.
    run_.begin("eigenvalues", "Finding the lowest eigenvalues");
    try {
      fail_together(ranks_, [&] { spectrum_.compute(tolerance, run_); });
    } catch (const Stopped& stopped) {
      return stopped.reason();
    }
    const Phase phase = run_.end().back();
    if (options_.phase_callback) options_.phase_callback(phase);
    return std::nullopt;
  }

  ModesResult call_engine(const ModesSettings& settings, Options options) {
    run_.end();
    options.time_limit = std::max(options.time_limit - run_.seconds(), 0.0);
    ModesResult result = engine_(settings, options);
    for (const Phase& phase : result.summary.phases) run_.book(phase);
    return result;
  }

  /// The first rank's figures decide, so that all take the same steps.
  void add_price(ModesResult& result) const {
    if (!result.summary.has_result || result.summary.stop_reason == StopReason::diverged) return;
    Price price = fail_together(ranks_, [&] { return spectrum_.price(result.sparse_modes); });
    ranks_.broadcast(std::as_writable_bytes(std::span(&price, 1)), 0);
    result.price = price;
  }

  ModesResult solve_and_price() {
    ModesResult result = call_engine(settings_, options_);
    if (spectrum_.is_affordable() && !run_.stop_together() && !find_spectrum()) add_price(result);
    return result;
  }

  ModesResult search() {
    ModesSettings trial = settings_;
    trial.energy_error.reset();
    if (const std::optional<StopReason> reason = find_spectrum())
      return without_modes(rows_, Scalars::real, settings_, Stopped(*reason), run_);
    Vector values = spectrum_.values();
    ranks_.broadcast(std::as_writable_bytes(entries_of(values)), 0);
    const auto solve_at = [&](double mu, const Options& options) {
      trial.mu = mu;
      if (mu == 0) trial.start = {};
      ModesResult result = call_engine(trial, options);
      add_price(result);
      return result;
    };
    return fit_energy_error(settings_, values, natural_mu(values, settings_.count, spectrum_.flat_l1_norm()),
                            options_, solve_at);
  }

  Index rows_;
  const ModesSettings& settings_;
  const Options& options_;
  const Communicator& ranks_;
  const ModesEngine& engine_;
  RunContext run_;
  LowSpectrum spectrum_;
};

}  // namespace

ModesResult dispatch_modes(const Laplacian& laplacian, const ModesSettings& settings, const Options& options,
                           const Communicator& ranks, const ModesEngine& engine) {
  const bool dense = settings.preset == Preset::tuned && settings.mu != 0.0 && is_dense_operator(laplacian);
  if (!dense && !settings.price && !settings.energy_error) return engine(settings, options);
  fail_together(ranks, [&] {
    options.validate();
    settings.validate();
    validate(laplacian, settings);
  });
  if (dense && !resumes_engine(options, ranks))
    return compressed_orbitals({.matrix = laplacian.stiffness, .mass = laplacian.mass}, settings, options,
                               ranks);
  return PricedRun(laplacian, settings, options, ranks, engine).solve();
}

}  // namespace madmm
