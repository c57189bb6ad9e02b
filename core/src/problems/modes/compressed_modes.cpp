#include <madmm/modes.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>

#include "base/collective.hpp"
#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/paper_method.hpp"
#include "problems/modes/presentation.hpp"
#include "problems/modes/search.hpp"
#include "problems/modes/warm_start.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

constexpr int most_starts = 100'000;
constexpr double blocks_of_memory = 4;  // Of n×k doubles, at the least.

/// Whether aᵀWb = bᵀWa for two random vectors, which is far cheaper than a transpose.
bool symmetric(const SparseMatrix& matrix) {
  Random random(0);
  Matrix probes(matrix.rows(), 2);
  for (double& entry : probes.reshaped<Eigen::RowMajor>()) entry = random.uniform() - 0.5;
  const Matrix image = symmetric_product(matrix, probes);
  const Matrix form = gram(probes, image);
  return std::abs(form(0, 1) - form(1, 0)) <= 1e-6 * Vector::Map(image.data(), image.size()).stableNorm();
}

void validate(const Laplacian& laplacian, const ModesSettings& settings) {
  const Index size = laplacian.stiffness.rows();
  require(laplacian.stiffness.cols() == size && laplacian.mass.size() == size, "the stiffness matrix is ",
          size, " by ", laplacian.stiffness.cols(), " with ", laplacian.mass.size(),
          " masses, and all three must agree");
  require(laplacian.stiffness.isCompressed(),
          "the stiffness matrix must be compressed: call makeCompressed()");
  require(laplacian.stiffness.coeffs().allFinite(), "the stiffness matrix holds NaN or infinity");
  require(symmetric(laplacian.stiffness),
          "the stiffness matrix is not symmetric: store both of its triangles");
  require(laplacian.mass.allFinite() && (laplacian.mass.array() > 0).all(),
          "every mass must be a positive number");
  for (const int row : laplacian.row_of_vertex) {
    require(row >= -1 && row < size, "row_of_vertex names row ", row, " of a matrix with ", size, " rows");
  }
  require(settings.count <= size, "k = ", settings.count, " is more modes than the ", size,
          " vertices can hold: ask for at most ", size);
  require_memory(blocks_of_memory * sizeof(double) * size * settings.count,
                 concat("computing ", settings.count, " modes on ", size, " vertices"));
}

void describe(const Laplacian& laplacian, const ModesSettings& settings, Fingerprint& input) {
  const SparseMatrix& stiffness = laplacian.stiffness;
  input.add("k", static_cast<double>(settings.count));
  input.add("mu", settings.mu.value_or(-1));
  input.add("support", settings.support.value_or(-1));
  input.add("starts", settings.starts);
  input.add("preset", static_cast<int>(settings.preset));
  input.add_exact("vertices", std::span(stiffness.outerIndexPtr(), stiffness.outerSize() + 1));
  input.add_exact("edges", std::span(stiffness.innerIndexPtr(), stiffness.nonZeros()));
  input.add_rounded("stiffness", std::span(stiffness.valuePtr(), stiffness.nonZeros()));
  input.add_rounded("mass", std::span(laplacian.mass.data(), laplacian.mass.size()));
}

SolvedModes finish(ModesSplitting& splitting, const Options& options, RunContext& run, Summary& summary) {
  run.begin("finish", "Making the modes orthonormal");
  auto [modes, orthonormal] =
      fail_together(run.ranks(), [&] { return splitting.finish(options.tolerance, run); });
  const std::optional<StopReason> stop = run.stop_together();
  if (max_over(run.ranks(), vote(!orthonormal)) > 0) {
    summary.stop_reason = stop.value_or(StopReason::diverged);
    summary.warnings.emplace_back(stop ? "The run was stopped before the modes were quite orthonormal."
                                       : "The modes could not be made orthonormal.");
  }
  round_if_single_vertices(modes.x);
  return std::move(modes);
}

ModesIterate dense_iterate(const WarmStart& start, const Vector& root_mass) {
  const Matrix identity = Matrix::Identity(start.x.cols, start.x.cols);
  return {orthonormalised(product(start.x, identity)), root_mass.asDiagonal() * product(start.dual, identity),
          start.lambda};
}

/// Runs the loop on the finest level, from this start or from the checkpoint.
SolvedModes iterate(const ModesProblem& problem, const std::function<ModesIterate()>& start,
                    const Options& options, RunContext& run, Checkpointer& checkpoint, ModesResult& result) {
  const auto splitting =
      fail_together(run.ranks(), [&] { return std::make_unique<ModesSplitting>(problem, start()); });
  run.begin("solve", "Solving");
  constexpr Index small_size = 4000;  // Patience then costs next to nothing.
  const int patience = problem.level().size() <= small_size ? 300 : 0;
  result.summary = run_madmm(*splitting, options, run, {&checkpoint, patience});
  result.mu = splitting->mu();
  return finish(*splitting, options, run, result.summary);
}

SolvedModes iterate_as_in_paper(const Pyramid& pyramid, const Options& options, RunContext& run,
                                Checkpointer& checkpoint, ModesResult& result) {
  const ModesProblem problem = pyramid.problem(0, result.mu);
  ModesSplitting splitting(
      problem, solve_as_in_paper(problem, pyramid.count(), pyramid.start_lambda(result.mu), options, run,
                                 checkpoint, result.summary));
  splitting.set_penalty(result.summary.history.back().rho);
  return finish(splitting, options, run, result.summary);
}

/// Sets the result's μ and summary, and returns the modes in the coordinates of the finest level.
SolvedModes solve_modes(const Laplacian& laplacian, const Hierarchy& levels, std::span<const int> place,
                        const ModesSettings& settings, const Options& options, RunContext& run,
                        Checkpointer& checkpoint, ModesResult& result) {
  const bool paper = settings.preset == Preset::paper;
  if (!paper && checkpoint.holds(loop_stage)) {
    const auto blank = [&] {
      return ModesIterate{on_huge_pages<Matrix>(levels.front().size(), settings.count), {}, 0};
    };
    return iterate({levels, 0, 0, place}, blank, options, run, checkpoint, result);
  }
  const Pyramid pyramid = fail_together(run.ranks(), [&] { return Pyramid(levels, settings.count, run); });
  const auto finest_problem = [&](double mu) {
    ModesProblem problem = pyramid.problem(0, mu);
    problem.place = place;
    return problem;
  };
  if (WarmStart warm; !paper && checkpoint.load(iterate_stage, [&](const Archive& archive) {
        warm = load_warm_start(archive, laplacian, settings.count).gathered(inverse_permutation(place));
      })) {
    return iterate(
        finest_problem(warm.mu), [&] { return dense_iterate(warm, levels.front().root_mass); }, options, run,
        checkpoint, result);
  }
  run.begin("coarse", "Solving the coarse levels");
  const CoarseToFine coarse(pyramid, run);
  Search search(coarse, run, checkpoint);
  const double support = settings.support.value_or(default_support(settings.count));
  const double mu = result.mu = settings.mu ? *settings.mu : search.mu_for_support(support);
  const auto start = search.best_start(mu, settings.starts, options.seed);
  const auto stop = search.stop();
  if (stop) checkpoint.disable();

  SolvedModes x = paper ? iterate_as_in_paper(pyramid, options, run, checkpoint, result)
                        : iterate(
                              finest_problem(mu), [&] { return coarse.prepare(0, mu, start); }, options, run,
                              checkpoint, result);
  if (stop && result.summary.converged()) result.summary.stop_reason = *stop;
  return x;
}

/// The modes for μ = 0. The eigensolver is one step to the checkpoint.
SolvedModes eigenvectors(const Hierarchy& levels, Index count, const Options& options, RunContext& run,
                         Checkpointer& checkpoint) {
  const double wanted = std::min(options.tolerance, 1e-5);
  double tolerance = wanted;
  Eigenpairs pairs;
  const bool loaded = checkpoint.keep("engine/eigenvectors", [&](const Archive& archive) {
    pairs.values.resize(count);
    pairs.vectors.resize(levels.front().size(), count);
    archive("tolerance", tolerance);
    archive("values", pairs.values);
    archive("vectors", pairs.vectors);
  });
  if (!loaded || tolerance > wanted) {
    tolerance = wanted;
    pairs = fail_together(run.ranks(), [&] { return lowest_eigenpairs(levels, count, tolerance, run); });
    checkpoint.save();
  }
  run.begin("finish", "Checking the eigenvectors");
  // Where all the eigenvalues vanish, rounding is measured against the operator.
  const double lambda = std::max(2 * pairs.values.cwiseAbs().maxCoeff(), 1e-8 * levels.front().unit);
  return {to_sparse(pairs.vectors), {to_sparse(Matrix(2 * pairs.values.asDiagonal())), lambda}};
}

void find_modes(const Laplacian& laplacian, const ModesSettings& settings, const Options& options,
                RunContext& run, ModesResult& result) {
  run.begin("hierarchy", "Building the coarse levels");
  fail_together(run.ranks(), [&] {
    options.validate();
    settings.validate();
    validate(laplacian, settings);
  });
  Checkpointer checkpoint(options, run);
  checkpoint.identify("modes", [&](Fingerprint& input) { describe(laplacian, settings, input); });
  std::vector<int> place;
  const Hierarchy levels = fail_together(run.ranks(), [&] {
    place = locality_order(outer_rows(laplacian.stiffness));
    return build_hierarchy(finest_level(laplacian.stiffness, laplacian.mass, place), run);
  });

  run.begin("start", "Finding eigenvectors");
  result.summary.stop_reason = StopReason::converged;
  SolvedModes solved =
      settings.mu == 0.0 ? eigenvectors(levels, settings.count, options, run, checkpoint)
                         : solve_modes(laplacian, levels, place, settings, options, run, checkpoint, result);
  fail_together(run.ranks(), [&] { present(std::move(solved), laplacian, place, settings.dense, result); });
  result.summary.phases = run.end();
}

}  // namespace

void ModesSettings::validate() const {
  require(count >= 1, "the number of modes k must be at least 1, not ", count);
  require(!(mu && support), "give mu or a support, not both");
  if (mu) require(*mu >= 0 && std::isfinite(*mu), "mu must be zero or a positive number, not ", *mu);
  if (support)
    require(*support > 0 && *support <= 1, "the support must be a share above 0 and at most 1, not ",
            *support);
  require(starts >= 1 && starts <= most_starts, "the number of starts must be from 1 to ", most_starts,
          ", not ", starts);
  require(starts == 1 || preset == Preset::tuned, "the paper's preset takes a single start");
}

ModesResult detail::make_compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                          const Options& options, const Communicator& ranks) {
  RunContext run(options, ranks);
  ModesResult result;
  try {
    find_modes(laplacian, settings, options, run, result);
  } catch (const Stopped& stopped) {
    const double none = std::nan("");
    const Index vertices =
        laplacian.row_of_vertex.empty() ? laplacian.mass.size() : std::ssize(laplacian.row_of_vertex);
    const Vector unknown = Vector::Constant(settings.count, none);
    return {Matrix::Constant(vertices, settings.count, none),
            unknown,
            unknown,
            settings.mu.value_or(none),
            summary_without_result(stopped, run),
            none};
  }
  return result;
}

}  // namespace madmm
