// Compressed modes under an overlap, of a complex operator or of a dense one are stated as a generic problem:
// minimise tr(XᴴWX) + μ‖X‖₁ subject to XᴴSX = I.

#include "problems/orbitals/orbital_modes.hpp"

#include <algorithm>
#include <cmath>

#include <madmm/complex.hpp>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "linalg/entrywise.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/result.hpp"
#include "problems/orbitals/exact_zeros.hpp"
#include "problems/orbitals/pencil.hpp"
#include "problems/orbitals/price.hpp"
#include "problems/orbitals/real_gauge.hpp"
#include "problems/orbitals/shared_steps.hpp"
#include "problems/orbitals/tuning.hpp"
#include "solvers/generic/solve.hpp"

namespace madmm {
namespace {

Part<Manifold> manifold_of(const Pencil& pencil, Index count) {
  if (!pencil.s.empty()) return GeneralisedStiefel(pencil.s, count, pencil.field.scalars());
  if (pencil.field.is_complex()) return ComplexStiefel(pencil.rows(), count);
  return Stiefel(pencil.rows(), count);
}

/// Returns the user's start as an X, or an empty matrix.
Matrix given_start(const Pencil& pencil, const ModesSettings& settings) {
  if (settings.start.size() + settings.complex_start.size() == 0) return {};
  require(pencil.field.is_complex() || settings.complex_start.size() == 0,
          "the start is complex, and the operator is real");
  Matrix x = settings.start.size() > 0 ? pencil.field.from_real(settings.start.toDense())
                                       : as_pairs(settings.complex_start);
  require(x.rows() == pencil.rows() && pencil.field.cols(x) == settings.count, "the start has ", x.rows(),
          " rows and ", pencil.field.cols(x), " modes, but there are ", pencil.rows(),
          " rows and k = ", settings.count);
  require(x.allFinite(), "the start holds NaN or infinity");
  x = pencil.scale.cwiseInverse().asDiagonal() * x;
  pencil.frames().place(x);
  return x;
}

class OrbitalJob {
 public:
  OrbitalJob(const Pencil& pencil, const ModesSettings& settings, RunContext& run)
      : pencil_(pencil),
        field_(pencil.field),
        settings_(settings),
        run_(run),
        start_(given_start(pencil, settings)),
        spectrum_(pencil_spectrum(pencil, settings.count, tuning::levels_above_gap, run)),
        eigenvectors_(field_.columns(spectrum_.pairs.vectors, 0, settings.count)),
        manifold_(manifold_of(pencil, settings.count)),
        cost_(HermitianForm(pencil.w)),
        preconditioner_(pencil, spectrum_) {}

  ModesResult solve(const Options& options, Checkpointer& checkpoint) {
    if (settings_.mu == 0.0) return eigenvectors();
    run_.begin("start", "Finding a start");
    if (start_.size() == 0) {
      lowdin_ = overlap_root_times(field_, pencil_.s, eigenvectors_, run_);
      start_ = local_start(0, options.seed);
    }
    const double natural = natural_mu(spectrum_.pairs.values, settings_.count, l1_norms(start_).sum());
    if (settings_.energy_error) return solve_for_energy_error(natural, options, checkpoint);

    if (!checkpoint.keep(orbitals_stage, [this](const Archive& archive) { archive("mu", mu_); })) {
      mu_ = settings_.mu ? *settings_.mu : fit_support(natural, options);
      choose_start(mu_, options);
      if (run_.stop() && (!settings_.mu || settings_.starts > 1)) checkpoint.disable();
    }
    return make_result(solve_in_job(problem(mu_), options, method(start_), run_, checkpoint), mu_);
  }

 private:
  Problem problem(double mu) const {
    if (field_.is_complex()) return {manifold_, cost_, ComplexL1Norm(mu, pencil_.weights)};
    return {manifold_, cost_, L1Norm(mu, pencil_.weights)};
  }

  Method method(Start start) {
    return {.start = std::move(start), .preconditioner = std::ref(preconditioner_)};
  }

  Vector l1_norms(const Matrix& x) const { return field_.moduli(x).transpose() * pencil_.weights; }

  Matrix local_start(int number, std::uint64_t seed) const {
    Matrix x = field_.product(eigenvectors_, scdm_rotation(field_, lowdin_, number, seed, run_));
    pencil_.frames().place(x);
    return x;
  }

  void choose_start(double mu, const Options& options) {
    start_ = best_start(
        problem(mu), options, method({}), settings_.starts,
        [&](int number) { return number == 0 ? start_ : local_start(number, options.seed); }, run_);
  }

  /// Returns the share of the domain that a mode covers on average, without its faint lobes.
  double mean_support(const Matrix& z) const {
    const Matrix sizes = pencil_.scale.asDiagonal() * field_.moduli(z);
    const Matrix thresholds = tuning::faint_lobe * sizes.colwise().maxCoeff().replicate(sizes.rows(), 1);
    return ((sizes.array() > thresholds.array()).cast<double>().matrix().transpose() * pencil_.shares).mean();
  }

  /// Returns the μ that gives the support, by steps along a power law. Each trial leaves its result as the
  /// start.
  double fit_support(double mu, Options options) {
    constexpr double near_enough = tuning::orbital_support_accuracy;
    const double wanted = settings_.support.value_or(default_support(settings_.count));
    options.tolerance = tuning::support_trial_tolerance;
    double last_error = 0;
    for (int trial = 0; trial < tuning::most_support_trials && !run_.stop(); ++trial) {
      Result result = solve_roughly(problem(mu), options, method(start_), run_);
      start_ = std::move(result.x);
      const double error = std::log(mean_support(result.z) / wanted);
      // A support that hardly responds to μ has reached what the basis allows.
      if (!(std::abs(error) > near_enough) || (trial > 0 && std::abs(error - last_error) < near_enough / 2))
        break;
      last_error = error;
      mu *= std::clamp(std::exp(error / tuning::usual_support_power), 1 / tuning::most_support_step,
                       tuning::most_support_step);
    }
    return mu;
  }

  ModesResult solve_for_energy_error(double natural, const Options& options, Checkpointer& checkpoint) {
    Result last;
    const auto solve_at = [&](double mu, const Options& trial) {
      if (mu == 0) return eigenvectors();
      if (last.terms.empty()) choose_start(mu, trial);
      for (TermResult& term : last.terms) term.multiplier *= mu / mu_;
      mu_ = mu;
      last = solve_in_job(problem(mu), trial, method(last.terms.empty() ? Start(start_) : last), run_,
                          checkpoint);
      return make_result(last, mu);
    };
    return fit_energy_error(settings_, spectrum_.pairs.values, natural, options, solve_at);
  }

  ModesResult eigenvectors() const {
    Summary summary;
    summary.stop_reason = spectrum_.converged ? StopReason::converged : StopReason::iteration_limit;
    Matrix x = eigenvectors_;
    pencil_.frames().place(x);
    return describe_modes(x, Matrix::Zero(x.rows(), x.cols()), 0, std::move(summary));
  }

  ModesResult make_result(const Result& solved, double mu) const {
    run_.begin("finish", "Making the modes orthonormal");
    const std::optional<Matrix> sparse = with_exact_zeros(pencil_.frames(), solved, run_);
    Summary summary = solved.summary;
    if (!sparse) {
      if (summary.converged()) summary.stop_reason = run_.stop().value_or(StopReason::stalled);
      summary.warnings.emplace_back("The modes are orthonormal, but could not keep their exact zeros.");
    }
    return describe_modes(sparse.value_or(solved.x), solved.terms[0].multiplier, mu, std::move(summary));
  }

  /// Returns ‖X − shrink(X − G/λ, μ/λ)‖/√k with G = 2WX − SXΛ, for the Λ that the term's multiplier gives.
  double stationarity(const Matrix& x, const Matrix& wx, const Matrix& subgradient, double mu) const {
    const Matrix multiplier = field_.hermitian_part(field_.gram(x, 2 * wx + subgradient));
    const double lambda = std::max(field_.eigenpairs(multiplier).values.lpNorm<Eigen::Infinity>(),
                                   eigenvalue_range(spectrum_.pairs.values, 0, settings_.count));
    Matrix moved = x - (2 * wx - field_.product(adjoint_times(pencil_.s, x), multiplier)) / lambda;
    problem(mu).terms[0].g->apply(moved, 1 / lambda);
    return norm(x - moved) / std::sqrt(static_cast<double>(settings_.count));
  }

  /// Returns the price of the span of X, since a shift of W would multiply its last error of length into the
  /// energy.
  Price price(Matrix x) const {
    pencil_.frames().place(x);
    return price_of(spectrum_.pairs.values, settings_.count, diagonal_of(pencil_.w).lpNorm<Eigen::Infinity>(),
                    dot(x, adjoint_times(pencil_.w, x)),
                    field_.gram(eigenvectors_, adjoint_times(pencil_.s, x)).squaredNorm());
  }

  ModesResult describe_modes(const Matrix& x, const Matrix& subgradient, double mu, Summary summary) const {
    const Matrix wx = adjoint_times(pencil_.w, x);
    const Vector energies = field_.column_dots(x, wx) + mu * l1_norms(x);
    const Vector supports =
        (field_.moduli(x).array() > 0).cast<double>().matrix().transpose() * pencil_.shares;
    const std::vector<int> order = ascending_order(energies);
    ModesResult result;
    result.energies = energies(order);
    result.supports = supports(order);
    result.mu = mu;
    result.stationarity = stationarity(x, wx, subgradient, mu);
    result.summary = std::move(summary);
    result.summary.objective = result.energies.sum();
    if (spectrum_.converged || settings_.energy_error) result.price = price(x);
    Matrix modes = ordered_columns(field_, pencil_.scale.asDiagonal() * x, order);
    if (field_.is_complex()) {
      result.complex_modes = as_complex(modes);
    } else {
      result.sparse_modes = modes.sparseView();
      if (settings_.dense) result.modes = std::move(modes);
    }
    return result;
  }

  const Pencil& pencil_;
  const Field& field_;
  const ModesSettings& settings_;
  RunContext& run_;
  Matrix start_;
  PencilSpectrum spectrum_;
  Matrix eigenvectors_;  // These are the lowest k.
  Matrix lowdin_;        // This is S^½ times them, in Löwdin's orthonormal basis.
  Part<Manifold> manifold_;
  Part<Cost> cost_;
  PencilPreconditioner preconditioner_;
  double mu_ = 0;
};

ModesResult solve_orbitals(const Hamiltonian& hamiltonian, const ModesSettings& settings,
                           const Options& options) {
  options.validate();
  settings.validate();
  require(settings.preset == Preset::tuned, "the paper's preset knows no overlap and no complex operator");
  RunContext run(options);
  run.begin("start", "Finding eigenvectors");
  Checkpointer checkpoint(options, run);
  ModesResult result;
  try {
    const Pencil pencil(hamiltonian, settings.count, run);
    checkpoint.identify("orbitals", [&](Fingerprint& input) {
      describe(settings, input);
      describe("the operator", pencil.w, input);
      describe("the overlap", pencil.s, input);
      describe("the masses", pencil.weights, input);
      describe("the start", given_start(pencil, settings), input);
    });
    result = OrbitalJob(pencil, settings, run).solve(options, checkpoint);
    if (settings.support && result.summary.converged()) warn_of_missed_support(*settings.support, result);
    warn_of_lost_subspace(result);
    result.summary.phases = run.end();
  } catch (const Stopped& stopped) {
    const Scalars scalars = wider(hamiltonian.matrix.scalars(), hamiltonian.overlap.scalars());
    result = without_modes(hamiltonian.matrix.rows(), scalars, settings, stopped, run);
  }
  return result;
}

/// Solves the real problem and turns its modes back. Without an overlap, that is a problem for
/// compressed_modes().
ModesResult solve_in_gauge(const RealGauge& gauge, ModesSettings settings, const Options& options) {
  const Hamiltonian& real = gauge.real;
  settings.dense = true;
  settings.price = settings.mu != 0.0;
  ModesResult result;
  if (real.overlap.empty()) {
    Laplacian laplacian = operator_laplacian(real_form_in(Field(Scalars::real), real.matrix));
    if (real.mass.size() > 0) laplacian.mass = real.mass;
    result = compressed_modes(laplacian, settings, options);
  } else {
    result = solve_orbitals(real, settings, options);
  }
  const Matrix turned = as_pairs(gauge.phases.col(0).asDiagonal() * result.modes.cast<Complex>());
  const Matrix modes = ordered_columns(Field(Scalars::complex), turned, numbers_below(settings.count));
  result.complex_modes = as_complex(modes);
  result.modes = {};
  result.sparse_modes = {};
  return result;
}

}  // namespace

ModesResult without_modes(Index rows, Scalars scalars, const ModesSettings& settings, const Stopped& stopped,
                          RunContext& run) {
  const double unknown = std::nan("");
  ModesResult result;
  result.summary = summary_without_result(stopped, run);
  result.stationarity = unknown;
  result.mu = settings.mu.value_or(unknown);
  result.energies = result.supports = Vector::Constant(settings.count, unknown);
  if (scalars == Scalars::complex) {
    result.complex_modes.setConstant(rows, settings.count, unknown);
    return result;
  }
  result.sparse_modes.resize(rows, settings.count);
  if (settings.dense) result.modes.setConstant(rows, settings.count, unknown);
  return result;
}

ModesResult detail::make_compressed_orbitals(const Hamiltonian& hamiltonian, const ModesSettings& settings,
                                             const Options& options, const Communicator& ranks) {
  return on_first_rank(ranks, [&] {
    const bool has_start = settings.start.size() + settings.complex_start.size() > 0;
    const std::optional<RealGauge> gauge = has_start ? std::nullopt : real_gauge(hamiltonian);
    return gauge ? solve_in_gauge(*gauge, settings, options) : solve_orbitals(hamiltonian, settings, options);
  });
}

}  // namespace madmm
