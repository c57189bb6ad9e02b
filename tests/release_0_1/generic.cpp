// Problems of one's own, through every part, option and check of release 0.1.

#include <array>
#include <atomic>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "release.hpp"

namespace release {
namespace {

using namespace madmm;

Matrix column(double a, double b, double c) { return Eigen::Vector3d(a, b, c); }

/// ½‖X − target‖².
class DistanceTo final : public Cost {
 public:
  explicit DistanceTo(Matrix target) : target_(std::move(target)) {}

  double evaluate(const Matrix& x, Matrix& gradient) const override {
    gradient = x - target_;
    return gradient.squaredNorm() / 2;
  }
  bool has_hessian() const override { return true; }
  void hessian(const Matrix& /*x*/, const Matrix& v, Matrix& out) const override { out = v; }

 private:
  Matrix target_;
};

/// The columns whose entries sum to zero.
class Balanced final : public Manifold {
 public:
  Balanced() : Manifold(Shape{3, 1}, single_process()) {}

  void place(Matrix& x) const override { x.array() -= x.mean(); }
  void project(const Matrix& /*x*/, Matrix& v) const override { place(v); }
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override {
    Manifold::retract(x, v, t, out);
  }
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override {
    Manifold::convert_hessian(x, gradient, v, product);
  }
  void precondition(const Matrix& x, Matrix& v) const override { Manifold::precondition(x, v); }
};

class Doubling final : public Map {
 public:
  Shape output_shape(Shape input) const override { return input; }
  void apply(const Matrix& x, Matrix& out) const override { out = 2 * x; }
  void adjoint(const Matrix& /*x*/, const Matrix& w, Matrix& out) const override { out = 2 * w; }
};

class HalfSquare final : public Prox {
 public:
  double value(const Matrix& z) const override { return z.squaredNorm() / 2; }
  double apply(Matrix& v, double t) const override { return value(v /= 1 + t); }
  bool couples_rows() const override { return Prox::couples_rows(); }
};

/// The proximal point of g(A(·)) at (3, −4, 0), as a problem.
Problem proximal(const Part<Prox>& g, const Part<Map>& map = Identity{}) {
  return {Euclidean{3}, DistanceTo{column(3, -4, 0)}, g, map};
}

void expect_solution(const Problem& problem, const Matrix& truth, const Method& method = {}) {
  const Result result = solve(problem, {.tolerance = 1e-7}, method);
  EXPECT(result.summary.converged());
  EXPECT((result.x - truth).norm() < 1e-4);
}

void proxes() {
  const ProxFunction own([](const Matrix& z) { return HalfSquare().value(z); },
                         [](Matrix& v, double t) { HalfSquare().apply(v, t); });
  expect_solution(proximal(L1Norm{}), column(2, -3, 0));
  expect_solution(proximal(L1Norm{2, column(1, 0.5, 1)}), column(1, -3, 0));
  expect_solution(proximal(L21Norm{1, Groups::rows}), column(2, -3, 0));
  expect_solution(proximal(L21Norm{2.5, Groups::columns}), column(1.5, -2, 0));
  expect_solution(proximal(NuclearNorm{2.5}), column(1.5, -2, 0));
  expect_solution(proximal(LInfNorm{3}), column(2, -2, 0));
  expect_solution(proximal(ElasticNet{1, 1}), column(1, -1.5, 0));
  expect_solution(proximal(Huber{1, 1}), column(2, -3, 0));
  expect_solution(proximal(Box{-1, 2}), column(2, -1, 0));
  expect_solution(proximal(NonNegative{}), column(3, 0, 0));
  expect_solution(proximal(Offset{L1Norm{10}, column(1, 1, 1)}), column(1, 1, 1));
  expect_solution(proximal(HalfSquare{}), column(1.5, -2, 0));
  expect_solution(proximal(own), column(1.5, -2, 0));
  expect_solution({Euclidean{3, 1},
                   DistanceTo{column(3, -4, 0)},
                   {Term{L1Norm{1}}, Term{.g = NonNegative{}, .map = Identity{}}}},
                  column(2, 0, 0));
}

void maps() {
  const Matrix twice = 2 * Matrix::Identity(3, 3);
  const NonlinearMap::Apply apply = [](const Matrix& x, Matrix& out) { out = 2 * x; };
  const NonlinearMap::Adjoint adjoint = [](const Matrix& /*x*/, const Matrix& w, Matrix& out) {
    out = 2 * w;
  };
  for (const Part<Map>& map :
       std::vector<Part<Map>>{DenseMap{twice}, SparseMap{twice.sparseView()}, LinearMap{{3, 1}, apply, apply},
                              NonlinearMap{{3, 1}, apply, adjoint}, Doubling{}}) {
    EXPECT((*map).output_shape({3, 1}) == shape_of(column(0, 0, 0)));
    expect_solution(proximal(L1Norm{1}, map), column(1, -2, 0));
  }
}

void manifolds() {
  const Communicator& alone = single_process();
  const Product pair{Sphere{3}, Rotations{2}};
  for (const Part<Manifold>& manifold : std::vector<Part<Manifold>>{
           Euclidean{3, 2, alone}, Oblique{3, 2}, Oblique{3, 2, Groups::columns, alone}, Sphere{3, alone},
           Stiefel{4, 2, alone}, Grassmann{4, 2, alone}, Rotations{3}, FixedRank{4, 3, 2}, FixedRankPsd{4, 2},
           PositiveDefinite{3}, pair, Product{Sphere{3}, 2},
           Product{std::vector<Part<Manifold>>{Sphere{3}, Balanced{}}}, Balanced{}}) {
    const Matrix x = manifold->random_point(1);
    EXPECT(x.rows() == manifold->shape().rows && x.cols() == manifold->shape().cols &&
           x.size() == manifold->shape().size());
    EXPECT(manifold->ranks().size() == 1);
    EXPECT(check_manifold(manifold, {.x = x, .seed = 2}).passed);
  }
  Matrix x = pair.random_point(0);
  pair.factor(x, 0) *= 2;
  EXPECT_NEAR(pair.factor(std::as_const(x), 0).norm(), 2, 1e-12);
  expect_solution({Balanced{}, DistanceTo{column(1, 2, 6)}}, column(-2, -1, 3));
  expect_solution({Sphere{3}, DistanceTo{column(3, -4, 0)}}, column(0.6, -0.8, 0));
}

void costs_and_checks() {
  const Matrix h = column(3, 1, 2).col(0).asDiagonal();
  const CostFunction::Evaluate evaluate = [&](const Matrix& x, Matrix& gradient) {
    return QuadraticForm{h}.evaluate(x, gradient);
  };
  const CostFunction::Hessian hessian = [&](const Matrix& x, const Matrix& v, Matrix& out) {
    QuadraticForm{h}.hessian(x, v, out);
  };
  for (const Part<Cost>& cost : std::vector<Part<Cost>>{
           QuadraticForm{h}, QuadraticForm{SparseMatrix(h.sparseView())}, CostFunction{evaluate, hessian}}) {
    const Problem problem{Stiefel{3, 1}, cost, L1Norm{0.01}};
    EXPECT(problem.cost->has_hessian() && problem.terms.size() == 1 && problem.manifold->shape().rows == 3);
    EXPECT(check_gradient(problem) && check_hessian(problem) && check_adjoint(problem) &&
           check_prox(problem) && check(problem, CheckSettings{}));
    EXPECT_NEAR(solve(problem, {.tolerance = 1e-6}).summary.objective, 1.01, 1e-4);
  }
  const Verdict verdict = check_hessian({Sphere{3}, CostFunction{evaluate}});
  EXPECT(!verdict && !verdict.message.empty());
  EXPECT_NEAR(solve({Sphere{3}, ZeroCost{}, L1Norm{1}}, {.tolerance = 1e-6}).summary.objective, 1, 1e-4);
}

void methods() {
  const Problem problem = proximal(L1Norm{1});
  const Matrix truth = column(2, -3, 0);
  for (const Solver solver :
       {Solver::lbfgs, Solver::conjugate_gradients, Solver::gradient_descent, Solver::trust_regions})
    expect_solution(problem, truth,
                    {.start = column(1, 1, 1), .solver = solver, .steps = 3, .eliminate_z = false});
  const Preconditioner exact = [](const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    out = v / (1 + rho);
  };
  const XStep closed = [](Matrix& x, double rho, std::span<const Matrix> targets) {
    x = (column(3, -4, 0) + rho * targets[0]) / (1 + rho);
  };
  expect_solution(problem, truth, {.preconditioner = exact});
  expect_solution(problem, truth, {.x_step = closed});

  const Result result = solve(problem, {.tolerance = 1e-7});
  const TermResult& term = result.terms.at(0);
  EXPECT(result.z == term.z && term.z(2, 0) == 0 && (term.multiplier - column(1, -1, 0)).norm() < 1e-4);
  const Start warm(result);
  EXPECT(warm.x == result.x && warm.multipliers.size() == 1);
  expect_solution(problem, truth, {.start = warm});
}

void options() {
  const Problem problem = proximal(L1Norm{1});
  for (const Penalty penalty :
       {Penalty::automatic(), Penalty::balanced(), Penalty::fixed(2), Penalty{Penalty::Rule::fixed, 2}}) {
    int calls = 0;
    std::string phase_name;
    const Summary summary =
        solve(problem, {.tolerance = 1e-6,
                        .max_iterations = 5000,
                        .time_limit = 100,
                        .penalty = penalty,
                        .seed = 3,
                        .callback =
                            [&](const Iteration& iteration) {
                              return iteration.number == ++calls ? Control::proceed : Control::stop;
                            },
                        .interrupt = nullptr,
                        .checkpoint = {},
                        .phase_callback = [&](const Phase& phase) { phase_name = phase.name; }})
            .summary;
    const Iteration& last = summary.history.back();
    EXPECT(summary.stop_reason == StopReason::converged && summary.iterations() == calls &&
           summary.warnings.empty());
    EXPECT(last.primal_residual <= 1e-6 && last.dual_residual <= 1e-6 && last.seconds >= 0);
    EXPECT(penalty.rule == Penalty::Rule::automatic || penalty.rule == Penalty::Rule::balanced ||
           last.rho == penalty.rho);
    EXPECT(summary.phases.back().name == phase_name && summary.phases.back().seconds >= 0);
    EXPECT_NEAR(last.objective, 6, 1e-4);
  }
  const std::atomic<bool> stop = true;
  EXPECT(solve(problem, {.tolerance = 1e-12, .interrupt = &stop}).summary.stop_reason ==
         StopReason::interrupted);
  EXPECT(solve(problem, {.tolerance = 1e-12, .max_iterations = 1}).summary.stop_reason ==
         StopReason::iteration_limit);
  EXPECT(to_string(StopReason::time_limit) == "time_limit" && to_string(StopReason::diverged) == "diverged" &&
         to_string(StopReason::stalled) == "stalled");
  EXPECT(refuses([] { Options{.tolerance = -1}.validate(); }));
  EXPECT(std::string(version()) == madmm_version());
}

}  // namespace

void generic_problems() {
  proxes();
  maps();
  manifolds();
  costs_and_checks();
  methods();
  options();
}

}  // namespace release
