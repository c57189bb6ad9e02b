#include "baselines/modes_baselines.hpp"

#include <cmath>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"

namespace madmm::bench {
namespace {

/// The steps that both splittings are made of. Nothing is allocated in them.
class Steps {
 public:
  Steps(const ModesProblem& problem, Index count)
      : matrix_(to_eigen(problem.level().matrix)), factor_(matrix_), overlap_(count, count), polar_(count) {}

  void factorise(double shift) { factor_.factorise(shift); }

  /// x ← (H + shift·I)⁻¹ x.
  void solve(Matrix& x) { factor_.solve_in_place(x); }

  void polar(const Matrix& y, Matrix& out) {
    kernels::gram(y, y, overlap_, sums_);
    if (polar_.compute(overlap_)) {
      kernels::multiply(y, polar_.result(), out);
    } else {
      out = orthonormal_basis(y);
    }
  }

 private:
  SparseMatrix matrix_;
  ShiftedLdlt factor_;
  Matrix overlap_;
  InverseSqrt polar_;
  TileSums sums_;
};

class Soc final : public ModesBaseline {
 public:
  Soc(const ModesProblem& problem, const Matrix& start, double r)
      : problem_(problem),
        r_(r),
        steps_(problem, start.cols()),
        x_(start),
        p_(start),
        q_(start),
        p_dual_(Matrix::Zero(start.rows(), start.cols())),
        q_dual_(p_dual_) {
    steps_.factorise(r);
  }

  void iterate() override {
    x_ = r_ / 2 * (p_ - p_dual_ + q_ - q_dual_);
    steps_.solve(x_);
    q_ = q_dual_ += x_;
    shrink(problem_, 1 / r_, q_);
    q_dual_ -= q_;
    steps_.polar(p_dual_ += x_, p_);
    p_dual_ -= p_;
  }

  const Matrix& point() const override { return p_; }

 private:
  ModesProblem problem_;
  double r_;
  Steps steps_;
  Matrix x_, p_, q_, p_dual_, q_dual_;
};

class Neumann final : public ModesBaseline {
 public:
  Neumann(const ModesProblem& problem, const Matrix& start, double rho, bool balance)
      : problem_(problem),
        rho_(rho),
        scale_(rho),
        balance_(balance),
        steps_(problem, start.cols()),
        x_(start),
        e_(start),
        s_(start),
        e_dual_(Matrix::Zero(start.rows(), start.cols())),
        s_dual_(e_dual_),
        work_(start) {
    steps_.factorise(rho / 2);
  }

  void iterate() override {
    const bool checking = balance_ && ++iterations_ % 10 == 0;
    work_ = s_ - s_dual_ + e_ - e_dual_;
    steps_.polar(work_, x_);
    if (checking) work_ = e_ + s_;
    e_ = rho_ / 2 * (e_dual_ += x_);
    steps_.solve(e_);
    e_dual_ -= e_;
    s_ = s_dual_ += x_;
    shrink(problem_, 1 / rho_, s_);
    s_dual_ -= s_;
    if (checking)
      balance(std::hypot((x_ - e_).norm(), (x_ - s_).norm()), rho_ / scale_ * (e_ + s_ - work_).norm());
  }

  const Matrix& point() const override { return x_; }

 private:
  void balance(double primal, double dual) {
    if (primal <= 10 * dual && dual <= 10 * primal) return;
    const double change = primal > dual ? 2 : 0.5;
    rho_ *= change;
    e_dual_ /= change;
    s_dual_ /= change;
    steps_.factorise(rho_ / 2);
  }

  ModesProblem problem_;
  double rho_;
  double scale_;  // Takes the units out of the dual residual.
  bool balance_;
  int iterations_ = 0;
  Steps steps_;
  Matrix x_, e_, s_, e_dual_, s_dual_, work_;
};

}  // namespace

std::unique_ptr<ModesBaseline> soc(const ModesProblem& problem, const Matrix& start, double r) {
  return std::make_unique<Soc>(problem, start, r);
}

std::unique_ptr<ModesBaseline> neumann(const ModesProblem& problem, const Matrix& start, double rho,
                                       bool balance) {
  return std::make_unique<Neumann>(problem, start, rho, balance);
}

double modes_objective(const ModesProblem& problem, const Matrix& x) {
  const Level& level = problem.level();
  return x.cwiseProduct(product(level.matrix, x)).sum() +
         problem.mu * x.cwiseAbs().rowwise().sum().dot(level.root_mass);
}

void shrink(const ModesProblem& problem, double step, Matrix& v) {
  const kernels::Thresholds thresholds{problem.level().root_mass.data(), step * problem.mu};
  for_each_tile(v.rows(), v.cols(), [&](Rows rows) {
    kernels::recombine(rows_of(v, rows), thresholds[rows], 1, 0, rows_of(v, rows));
  });
}

}  // namespace madmm::bench
