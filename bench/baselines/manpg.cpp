#include <algorithm>
#include <cmath>

#include "baselines/modes_baselines.hpp"
#include "kernels/dense.hpp"
#include "linalg/dense.hpp"

namespace madmm::bench {
namespace {

Matrix symmetric_sum(const Matrix& square) { return square + square.transpose(); }

class Manpg final : public ModesBaseline {
 public:
  Manpg(const ModesProblem& problem, const Matrix& start, double growth)
      : problem_(problem), growth_(growth), x_(start), objective_(modes_objective(problem, start)) {
    Matrix rough = Vector::LinSpaced(start.rows(), 0, start.rows()).array().square().sin();
    for (int round = 0; round < 30; ++round)
      rough = product(problem.level().matrix, Matrix(rough.normalized()));
    step_ = least_step_ = 1 / (2 * rough.norm());
    multiplier_ = symmetric_sum(gram(x_, product(problem.level().matrix, x_))) / 2;
  }

  void iterate() override {
    const Matrix direction = proximal_direction();
    const double promise = direction.squaredNorm() / (2 * step_);
    for (double share = 1; share > 1e-4; share /= 2) {
      const Matrix moved = x_ + share * direction;
      if (!polar_.compute(gram(moved, moved))) continue;
      Matrix trial = product(moved, polar_.result());
      const double objective = modes_objective(problem_, trial);
      if (objective > objective_ - share * promise) continue;
      x_.swap(trial);
      objective_ = objective;
      step_ = std::max(least_step_, share == 1 ? step_ * growth_ : step_ / growth_);
      return;
    }
    step_ = least_step_;
  }

  const Matrix& point() const override { return x_; }

 private:
  /// The tangent D that minimises ⟨∇f, D⟩ + ‖D‖²/2t + g(X + D). It is prox(X − t(∇f − 2XΛ)) − X for the Λ at
  /// which XᵀD + DᵀX = 0, and semismooth Newton finds that Λ.
  Matrix proximal_direction() {
    const Matrix descended = x_ - 2 * step_ * product(problem_.level().matrix, x_);
    Matrix point;
    const auto defect_at = [&](const Matrix& multiplier) {
      point = descended;
      kernels::multiply_add(x_, Matrix(2 * step_ * multiplier), point);
      shrink(problem_, step_, point);
      return Matrix(symmetric_sum(gram(x_, point)) - 2 * Matrix::Identity(x_.cols(), x_.cols()));
    };
    Matrix defect = defect_at(multiplier_);
    for (int round = 0; round < 20 && defect.norm() > 1e-2 * (point - x_).norm(); ++round) {
      const Matrix update = newton_update(point, defect);
      const double before = defect.norm();
      double share = 1;
      while ((defect = defect_at(multiplier_ + share * update)).norm() > before && share > 1e-2) share /= 2;
      multiplier_ += share * update;
    }
    return point - x_;
  }

  /// Conjugate gradients on the regularised generalised Jacobian, Λ ↦ 2t·2sym(Xᵀ(support ∘ XΛ)).
  Matrix newton_update(const Matrix& point, const Matrix& defect) const {
    const Matrix support = (point.array() != 0).cast<double>();
    const double damping = std::clamp(defect.norm(), 1e-4, 0.1);
    Matrix solution = Matrix::Zero(defect.rows(), defect.cols());
    Matrix residual = -defect;
    Matrix search = residual;
    for (int round = 0; round < 30 && residual.norm() > 0.1 * defect.norm(); ++round) {
      const Matrix image =
          symmetric_sum(gram(x_, product(x_, search).cwiseProduct(support))) + damping * search;
      const double square = residual.squaredNorm();
      const double length = square / search.cwiseProduct(image).sum();
      solution += length * search;
      residual -= length * image;
      search = residual + residual.squaredNorm() / square * search;
    }
    return solution / (2 * step_);
  }

  ModesProblem problem_;
  double growth_;
  Matrix x_;
  double objective_;
  Matrix multiplier_;
  double least_step_ = 0;
  double step_ = 0;
  InverseSqrt polar_{x_.cols()};
};

}  // namespace

std::unique_ptr<ModesBaseline> manpg(const ModesProblem& problem, const Matrix& start, double growth) {
  return std::make_unique<Manpg>(problem, start, growth);
}

}  // namespace madmm::bench
