// The lowest eigenvectors by Spectra's shift-invert Lanczos on CHOLMOD's supernodal factor.
//
//     bench_spectra MATRIX VECTORS COUNT PATIENCE
//
// eigensolvers.py runs it, and describes the arguments.

#include <Spectra/SymEigsShiftSolver.h>
#include <unistd.h>

#include <Eigen/CholmodSupport>
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <stdexcept>
#include <string>

#include "base/stopwatch.hpp"

namespace {

using Sparse = Eigen::SparseMatrix<double>;

constexpr double shift = -1;  // Below the spectrum, and near it: at unit area, λₖ is about 4πk.
constexpr double tolerance = 1e-5;

Sparse read_matrix(const char* path) {
  std::ifstream file;
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file.open(path, std::ios::binary);
  const auto read = [&](auto* data, Eigen::Index count) {
    file.read(reinterpret_cast<char*>(data), count * static_cast<Eigen::Index>(sizeof *data));
  };
  int rows = 0;
  read(&rows, 1);
  Sparse matrix(rows, rows);
  read(matrix.outerIndexPtr(), rows + 1);
  matrix.resizeNonZeros(matrix.outerIndexPtr()[rows]);
  read(matrix.innerIndexPtr(), matrix.nonZeros());
  read(matrix.valuePtr(), matrix.nonZeros());
  return matrix;
}

class CholmodInverse {
 public:
  using Scalar = double;

  explicit CholmodInverse(const Sparse& matrix) : matrix_(matrix) {
    cholmod_common& settings = factor_.cholmod();
    // On a surface, METIS takes longer to order than it saves.
    settings.nmethods = 1;
    settings.method[0].ordering = CHOLMOD_AMD;
    // Supernodes factorise faster, but one vector is solved faster by plain columns without their padding.
    settings.final_asis = 0;
    settings.final_super = 0;
    settings.final_resymbol = 1;
  }

  Eigen::Index rows() const { return matrix_.rows(); }
  Eigen::Index cols() const { return matrix_.cols(); }
  void set_shift(double sigma) {
    factor_.setShift(-sigma).compute(matrix_);
    if (factor_.info() != Eigen::Success) throw std::runtime_error("the matrix is not semidefinite");
  }
  void perform_op(const double* in, double* out) const {
    Eigen::Map<Eigen::VectorXd>(out, rows()) = factor_.solve(Eigen::Map<const Eigen::VectorXd>(in, rows()));
  }

 private:
  const Sparse& matrix_;
  Eigen::CholmodSupernodalLLT<Sparse> factor_;
};

Eigen::MatrixXd lowest_eigenvectors(const Sparse& matrix, Eigen::Index count) {
  CholmodInverse inverse(matrix);
  const Eigen::Index basis = std::min(std::max(2 * count, count + 10), matrix.rows());
  Spectra::SymEigsShiftSolver<CholmodInverse> solver(inverse, count, basis, shift);
  solver.init();
  solver.compute(Spectra::SortRule::LargestMagn, 1000, tolerance);
  if (solver.info() != Spectra::CompInfo::Successful) throw std::runtime_error("it did not converge");
  return solver.eigenvectors();
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 5) throw std::invalid_argument("the arguments are MATRIX VECTORS COUNT PATIENCE");
    const Sparse matrix = read_matrix(argv[1]);
    alarm(static_cast<unsigned>(std::ceil(std::stod(argv[4]))));
    const madmm::Stopwatch clock;
    const Eigen::MatrixXd vectors = lowest_eigenvectors(matrix, std::stoi(argv[3]));
    std::printf("%.6f\n", clock.seconds());
    alarm(0);

    std::ofstream file;
    file.exceptions(std::ios::failbit | std::ios::badbit);
    file.open(argv[2], std::ios::binary);
    file.write(reinterpret_cast<const char*>(vectors.data()), vectors.size() * Eigen::Index{sizeof(double)});
    file.close();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "bench_spectra: %s\n", error.what());
    return 1;
  }
}
