// The code of docs/tutorial.md. It exits with status 1 if a check fails.

#include <Eigen/Eigenvalues>
#include <cmath>
#include <exception>
#include <iostream>
#include <numbers>
#include <stdexcept>
#include <string>

#include <madmm/madmm.hpp>

namespace {

using madmm::Matrix;
using madmm::SparseMatrix;

constexpr int n = 399;       // Grid points.
constexpr int k = 5;         // Modes.
constexpr double dx = 0.05;  // The spacing of the grid.

Eigen::ArrayXd grid() { return Eigen::ArrayXd::LinSpaced(n, -10 + dx, 10 - dx); }

// The matrix of −½ d²/dx² + V by central differences, with zero beyond both ends.
SparseMatrix hamiltonian(const Eigen::ArrayXd& potential) {
  SparseMatrix h(n, n);
  for (int i = 0; i < n; ++i) {
    h.insert(i, i) = 1 / (dx * dx) + potential(i);
    if (i > 0) h.insert(i, i - 1) = -0.5 / (dx * dx);
    if (i < n - 1) h.insert(i, i + 1) = -0.5 / (dx * dx);
  }
  return h;
}

void expect(bool holds, const std::string& claim) {
  if (!holds) throw std::runtime_error("Failed: " + claim);
}

void compressed_modes() {
  const SparseMatrix h = hamiltonian(-(std::numbers::pi / 2 * grid()).cos());
  const double lowest = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(h).eigenvalues().head(k).sum();

  const madmm::Problem smooth{madmm::Stiefel{n, k}, madmm::QuadraticForm{h}};
  const madmm::Result plain = madmm::solve(smooth, {.tolerance = 1e-6});

  expect(plain.summary.converged(), "the smooth solve converges");
  expect(std::abs(plain.summary.objective - lowest) < 1e-8, "it reaches the sum of the eigenvalues");
  std::cout << "Sum of eigenvalues " << lowest << ", smooth minimum " << plain.summary.objective << '\n';

  const double mu = 0.03;
  const madmm::Problem problem{madmm::Stiefel{n, k}, madmm::QuadraticForm{h}, madmm::L1Norm{mu}};
  const madmm::Result result = madmm::solve(problem, {.tolerance = 1e-6});

  const Matrix& modes = result.z;
  const double defect = (modes.transpose() * modes - Matrix::Identity(k, k)).norm();
  const double energy = (modes.transpose() * (h * modes)).trace();
  const double zeros = (modes.array() == 0).cast<double>().mean();
  expect(result.summary.converged(), "the sparse solve converges");
  expect(defect < 1e-5, "the modes are orthonormal");
  expect(energy > lowest, "their energy is over the sum of the eigenvalues");
  expect(result.summary.objective < lowest + mu * plain.x.lpNorm<1>(), "they beat the smooth solution");
  expect(zeros > 0.5, "most entries are exactly zero");
  std::cout << "Compressed modes: energy " << energy << ", " << std::round(100 * zeros) << "% zeros\n";
}

void soliton() {
  const SparseMatrix t = hamiltonian(Eigen::ArrayXd::Zero(n));
  const madmm::CostFunction energy{[&](const Matrix& u, Matrix& gradient) {
    const Matrix tu = t * u;
    gradient = 2 * tu.array() - 4 / dx * u.array().cube();
    return u.cwiseProduct(tu).sum() - u.array().pow(4).sum() / dx;
  }};
  const madmm::Problem problem{madmm::Sphere{n}, energy};

  const Matrix bump = (-grid().square()).exp().matrix().normalized();
  const auto verdict = madmm::check_gradient(problem, {.x = bump});
  expect(verdict.passed, verdict.message);

  const madmm::Result result = madmm::solve(problem, {.tolerance = 1e-6}, {.start = bump});

  const Eigen::ArrayXd psi = result.x.col(0) / std::sqrt(dx);
  const double error = (psi - 1 / (std::numbers::sqrt2 * grid().cosh())).abs().maxCoeff();
  expect(result.summary.converged(), "the solve of the soliton converges");
  expect(std::abs(result.summary.objective + 1.0 / 6) < 1e-3, "its energy is -1/6");
  expect(error < 1e-3, "it has the shape of sech");
  std::cout << "Soliton: energy " << result.summary.objective << ", largest error " << error << '\n';
}

}  // namespace

int main() {
  try {
    compressed_modes();
    soliton();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
