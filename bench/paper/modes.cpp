#include <madmm/modes.hpp>
#include <madmm/solve.hpp>

#include "base/random.hpp"
#include "base/require.hpp"
#include "baselines/modes_baselines.hpp"
#include "paper/experiments.hpp"
#include "support/meshes.hpp"
#include "support/poses.hpp"

namespace madmm::bench {
namespace {

constexpr Index mode_count = 10;
constexpr double ring_mu = 0.02;
constexpr double ring_rho = 2;
constexpr double mesh_mu = 300;

/// −d²/dx² on a periodic line. The paper gives no units; its objective comes out at 500 points a tenth apart.
Laplacian ring(Index n) {
  std::vector<Eigen::Triplet<double>> entries;
  for (Index i = 0; i < n; ++i) {
    entries.emplace_back(i, i, 200);
    entries.emplace_back(i, (i + 1) % n, -100);
    entries.emplace_back((i + 1) % n, i, -100);
  }
  SparseMatrix matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return operator_laplacian(matrix);
}

Matrix random_start(const ModesProblem& problem, std::uint64_t seed) {
  return orthonormalised(Random(seed).normal<Matrix>(problem.level().size(), mode_count));
}

/// The paper's algorithm, with three conjugate-gradient steps unless `method` has others.
Json paper_madmm(const ModesProblem& problem, double rho, Options options, Method method,
                 double budget = 1e9) {
  const Level& level = problem.level();
  const Problem statement{Stiefel{level.size(), mode_count}, QuadraticForm{to_eigen(level.matrix)},
                          L1Norm{problem.mu, Matrix(level.root_mass)}};
  method.start = random_start(problem, options.seed);
  method.eliminate_z = false;
  options.penalty = Penalty::fixed(rho);
  Trace trace;
  const bool converged = solve(statement, trace.watching(options, budget), method).summary.converged();
  return trace.json(converged);
}

Method three_steps() { return {.solver = Solver::conjugate_gradients, .steps = 3}; }

/// From the call to its end, which is the last entry.
Json default_madmm(const Laplacian& laplacian, double mu, Matrix* modes = nullptr) {
  Trace trace;
  ModesResult result = compressed_modes(laplacian, {.count = mode_count, .mu = mu}, trace.watching({}));
  trace.record([&] { return result.summary.objective; });
  if (modes != nullptr) *modes = std::move(result.modes);
  return trace.json(result.summary.converged());
}

/// The paper's three methods from one random start, each for as many iterations or seconds.
Json three_methods(const ModesProblem& problem, double rho, int iterations, double budget) {
  const Matrix start = random_start(problem, 0);
  const auto follow = [&](const auto& make) {
    Trace trace;
    const std::unique_ptr<ModesBaseline> baseline = make();
    for (int done = 0; done < iterations && trace.seconds() < budget; ++done) {
      baseline->iterate();
      trace.record([&] { return modes_objective(problem, baseline->point()); });
    }
    return trace.json();
  };
  return {{"MADMM", paper_madmm(problem, rho, {.tolerance = 1e-9, .max_iterations = iterations},
                                three_steps(), budget)},
          {"Lai and Osher", follow([&] { return soc(problem, start, rho); })},
          {"Neumann et al.", follow([&] { return neumann(problem, start, rho, false); })}};
}

Json on_the_ring() {
  const Laplacian laplacian = ring(500);
  const OneLevel given(laplacian, mode_count, ring_mu);
  const auto options = [](std::uint64_t seed) { return Options{.max_iterations = 4000, .seed = seed}; };
  Json json = {{"default", default_madmm(laplacian, ring_mu)}};
  for (std::uint64_t seed = 0; seed < 8; ++seed)
    json["starts"].push_back(paper_madmm(given.problem, ring_rho, options(seed), three_steps()));
  for (const auto& [name, solver] : {std::pair{"conjugate gradients", Solver::conjugate_gradients},
                                     {"trust regions", Solver::trust_regions}}) {
    for (const int steps : {1, 3, 5}) {
      json["solvers"][concat(name, ", ", steps)] =
          paper_madmm(given.problem, ring_rho, options(0), {.solver = solver, .steps = steps}, 3);
    }
  }
  for (const double rho : {0.2, 0.5, 2.0, 20.0, 200.0})
    json["penalties"][concat(rho)] = paper_madmm(given.problem, rho, options(0), three_steps());
  return json;
}

/// The spacing stays, so that the operator's norm does not grow with n.
Json time_per_iteration() {
  Json json;
  for (Index n = 500; n <= 128'000; n *= 4) {
    const Laplacian laplacian = ring(n);
    const ModesDomain domain = OneLevel::without_coarse_levels({laplacian.stiffness, laplacian.mass, 0});
    json[concat(n)] = three_methods({domain, 0, ring_mu, 0}, ring_rho, 20, 1e9);
  }
  return json;
}

Json on_the_human() {
  NamedMesh human = real_or_generated("human_neutral.obj", 100);
  if (human.name == "generated") human = {"the generated figure", generate_poses(1, 8000, 0).meshes[0]};
  const Laplacian laplacian = mesh_laplacian(human.mesh);
  Matrix modes;
  Json json = {{"name", human.name}, {"default", default_madmm(laplacian, mesh_mu, &modes)}};
  json["mesh"] = {{"vertices", human.mesh.vertices}, {"triangles", human.mesh.triangles}};
  json["modes"] = rows_json(modes.leftCols(6));
  const OneLevel given(laplacian, mode_count, mesh_mu);
  for (const double factor : {2, 8, 32}) {
    const double rho = factor * given.start.lambda;
    Json& runs = json["methods"][concat(factor)] = three_methods(given.problem, rho, 1'000'000, 3);
    runs["MADMM by trust regions"] =
        paper_madmm(given.problem, rho, {}, {.solver = Solver::trust_regions, .steps = 1}, 3);
  }
  return json;
}

/// A ring has one minimum but for turns and orders of the modes. A surface has many.
Json starts_on_a_surface() {
  const Laplacian laplacian = mesh_laplacian(lumpy_torus(600));
  const OneLevel given(laplacian, mode_count, mesh_mu);
  Json runs;
  for (std::uint64_t seed = 0; seed < 8; ++seed)
    runs.push_back(paper_madmm(given.problem, 2 * given.start.lambda, {.max_iterations = 4000, .seed = seed},
                               three_steps()));
  return runs;
}

}  // namespace

Json modes_experiments() {
  return {{"ring", on_the_ring()},
          {"surface_starts", starts_on_a_surface()},
          {"scaling", time_per_iteration()},
          {"human", on_the_human()}};
}

}  // namespace madmm::bench
