#include "generic/on_ranks.hpp"

#include <cmath>
#include <numbers>
#include <string>

#include <madmm/madmm.hpp>

#include "linalg/entrywise.hpp"
#include "support/memory.hpp"

namespace madmm::bench {
namespace {

/// The first of two ranks, of which the second has no rows and so adds nothing to a reduction.
class CountingRanks final : public Communicator {
 public:
  int rank() const override { return 0; }
  int size() const override { return 2; }
  void sum(std::span<double> /*values*/) const override { ++reductions; }
  void max(std::span<double> /*values*/) const override { ++reductions; }
  void broadcast(std::span<std::byte> /*bytes*/, int /*root*/) const override { ++reductions; }
  void exchange(std::span<const Outgoing> /*outgoing*/,
                std::span<const Incoming> /*incoming*/) const override {}

  mutable double reductions = 0;
};

/// −Δ + 2V, which is the gradient of the energy, without a matrix.
class Cube {
 public:
  Cube(Index side, Index wells) : side_(side), diagonal_(side * side * side) {
    constexpr double well_width = 4;
    constexpr double well_depth = 3;
    const double points_per_well = static_cast<double>(side) / static_cast<double>(wells);
    coupling_ = std::pow(points_per_well / well_width, 2);
    for (Index i = 0; i < rows(); ++i) {
      diagonal_[i] = 6 * coupling_;
      for (const Index place : {i % side, i / side % side, i / (side * side)})
        diagonal_[i] +=
            well_depth * std::cos(2 * std::numbers::pi * static_cast<double>(place) / points_per_well);
    }
  }

  Index rows() const { return diagonal_.size(); }
  const Vector& diagonal() const { return diagonal_; }

  void apply(const Matrix& x, Matrix& out) const {
    for (Index i = 0; i < rows(); ++i) {
      out.row(i) = diagonal_[i] * x.row(i);
      for (const Index stride : {Index{1}, side_, side_ * side_}) {
        const Index place = i / stride % side_;
        out.row(i) -= coupling_ * (x.row(i + stride * ((place + 1) % side_ - place)) +
                                   x.row(i + stride * ((place + side_ - 1) % side_ - place)));
      }
    }
  }

 private:
  Index side_;
  double coupling_ = 0;
  Vector diagonal_;
};

}  // namespace

void measure_on_ranks(int side, int wells, Scoreboard& board) {
  const Cube cube(side, wells);
  const Index count = Index{wells} * wells * wells;
  const double mu = 0.1 * std::pow(4.0 * wells / side, 1.5);  // The same weight on every grid.
  const Preconditioner jacobi = [&](const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    out = v.array().colwise() / (cube.diagonal().array().abs() + rho);
  };
  for (const bool preconditioned : {false, true}) {
    const CountingRanks ranks;
    double products = 0;
    const CostFunction energy{[&](const Matrix& x, Matrix& gradient) {
      ++products;
      cube.apply(x, gradient);
      return dot(x, gradient) / 2;
    }};
    const Problem problem{Stiefel{cube.rows(), count, ranks}, energy, L1Norm{mu}};
    Summary summary;
    const double before = peak_bytes([] {});
    const double peak = peak_bytes(
        [&] { summary = solve(problem, {}, {.preconditioner = preconditioned ? jacobi : nullptr}).summary; });
    const std::string name = preconditioned ? "on ranks, with Jacobi: " : "on ranks, by default: ";
    board.note(name + "objective", summary.converged() ? summary.objective : NAN);
    board.note(name + "products with the operator", products);
    board.at_most(name + "reductions for each product", ranks.reductions / products, 3);
    board.at_most(name + "copies of X at the peak",
                  (peak - before) / static_cast<double>(sizeof(double) * cube.rows() * count), 16);
  }
}

}  // namespace madmm::bench
