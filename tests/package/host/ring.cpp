#include <cmath>
#include <cstdio>
#include <vector>

#include <Eigen/Dense>

#include <madmm/madmm.hpp>

// A host that is compiled for its own processor and uses Eigen itself.

namespace {

constexpr int n = 128;
constexpr int k = 4;
constexpr double mu = 0.1;
constexpr double reference = 1.884677;

/// −½ d²/dx² on a periodic line of length 50.
Eigen::SparseMatrix<double> ring() {
  const double weight = 0.5 * n * n / (50.0 * 50.0);
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, i, 2 * weight);
    entries.emplace_back(i, (i + 1) % n, -weight);
    entries.emplace_back((i + 1) % n, i, -weight);
  }
  Eigen::SparseMatrix<double> h(n, n);
  h.setFromTriplets(entries.begin(), entries.end());
  return h;
}

/// Judged with Eigen's aligned matrices, whose code a linker would like to share with the library.
bool is_solution(const char* name, const Eigen::SparseMatrix<double>& h, const Eigen::MatrixXd& x) {
  const Eigen::MatrixXd gram = x.transpose() * x;
  const Eigen::MatrixXd product = h * x;
  const double objective = x.cwiseProduct(product).sum() + mu * x.cwiseAbs().sum();
  std::printf("%s: %.6f\n", name, objective);
  return std::abs(objective / reference - 1) < 1e-3 && gram.isIdentity(1e-5);
}

/// Sparse matrices that the library made are resized, copied and freed here.
bool owns_sparse_matrices(const Eigen::SparseMatrix<double>& h) {
  madmm::Laplacian laplacian = madmm::operator_laplacian(h);
  laplacian.stiffness += h * h;
  const madmm::SparseMap map(laplacian.stiffness);
  const madmm::Part<madmm::Map> copy = map;
  const madmm::Matrix x = madmm::Matrix::Identity(n, k);
  madmm::Matrix product;
  copy->apply(x, product);
  return product.isApprox(h * x + h * (h * x));
}

}  // namespace

int main() {
  const Eigen::SparseMatrix<double> h = ring();

  if (!owns_sparse_matrices(h)) return 1;

  const madmm::Problem problem{madmm::Stiefel{n, k}, madmm::QuadraticForm{h}, madmm::L1Norm{mu}};
  const madmm::Result result = madmm::solve(problem, {.tolerance = 1e-4});
  if (!result.summary.converged() || !is_solution("solve", h, result.x)) return 1;

  const madmm::ModesResult modes =
      madmm::compressed_modes(madmm::operator_laplacian(h), {.count = k, .mu = mu});
  if (!is_solution("compressed_modes", h, modes.modes)) return 1;

  try {
    madmm::solve(problem, {.tolerance = -1});
  } catch (const madmm::InputError&) {
    return 0;
  }
  return 1;
}
