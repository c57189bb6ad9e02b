#include <madmm/operator.hpp>

#include <utility>
#include <vector>

#include "base/memory.hpp"
#include "base/require.hpp"

namespace madmm {
namespace {

// A sparse product takes about this many times as long for each entry as a dense one.
constexpr Index sparse_overhead = 4;
// A dense matrix is stored sparse only where that pays well, so that small ones stay as they came.
constexpr Index least_entries_to_thin = 100'000;
constexpr Index zeros_per_entry_to_thin = 20;

template <class Parts>
void require_like_parts(const Parts& real, const Parts& imaginary) {
  require(real.rows() == imaginary.rows() && real.cols() == imaginary.cols(), "the real part is ",
          real.rows(), " x ", real.cols(), ", and the imaginary part ", imaginary.rows(), " x ",
          imaginary.cols());
}

}  // namespace

Operator::Operator(Index form_rows, Index form_cols, Scalars scalars) : scalars_(scalars) {
  const Index block = scalars == Scalars::complex ? 2 : 1;
  require(form_rows % block == 0 && form_cols % block == 0,
          "the real form of a complex matrix has even sizes, not ", form_rows, " x ", form_cols);
  rows_ = form_rows / block;
  cols_ = form_cols / block;
}

Operator Operator::from_real_form(Matrix form, Scalars scalars) {
  if (form.size() >= least_entries_to_thin &&
      zeros_per_entry_to_thin * (form.array() != 0).count() < form.size()) {
    return from_real_form(SparseMatrix(form.sparseView()), scalars);
  }
  Operator result(form.rows(), form.cols(), scalars);
  result.dense_ = std::make_shared<const Matrix>(std::move(form));
  return result;
}

Operator Operator::from_real_form(const SparseMatrix& form, Scalars scalars) {
  Operator result(form.rows(), form.cols(), scalars);
  if (sparse_overhead * form.nonZeros() > form.size()) {
    result.dense_ = std::make_shared<const Matrix>(form);
  } else {
    auto copy = std::make_shared<SparseMatrix>(form);
    copy->makeCompressed();
    result.sparse_ = std::move(copy);
  }
  return result;
}

Operator Operator::from_parts(const Matrix& real, const Matrix& imaginary) {
  require_like_parts(real, imaginary);
  require_memory(4.0 * sizeof(double) * static_cast<double>(real.size()), "a dense complex matrix");
  Matrix form(2 * real.rows(), 2 * real.cols());
  for (Index i = 0; i < real.rows(); ++i) {
    for (Index j = 0; j < real.cols(); ++j) {
      form(2 * i, 2 * j) = form(2 * i + 1, 2 * j + 1) = real(i, j);
      form(2 * i + 1, 2 * j) = imaginary(i, j);
      form(2 * i, 2 * j + 1) = -imaginary(i, j);
    }
  }
  return from_real_form(std::move(form), Scalars::complex);
}

Operator Operator::from_parts(const SparseMatrix& real, const SparseMatrix& imaginary) {
  require_like_parts(real, imaginary);
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(2 * (real.nonZeros() + imaginary.nonZeros()));
  for (Index j = 0; j < real.cols(); ++j) {
    for (SparseMatrix::InnerIterator a(real, j); a; ++a) {
      if (a.value() == 0) continue;
      entries.emplace_back(2 * a.row(), 2 * j, a.value());
      entries.emplace_back(2 * a.row() + 1, 2 * j + 1, a.value());
    }
    for (SparseMatrix::InnerIterator b(imaginary, j); b; ++b) {
      if (b.value() == 0) continue;
      entries.emplace_back(2 * b.row() + 1, 2 * j, b.value());
      entries.emplace_back(2 * b.row(), 2 * j + 1, -b.value());
    }
  }
  SparseMatrix form(2 * real.rows(), 2 * real.cols());
  form.setFromTriplets(entries.begin(), entries.end());
  return from_real_form(form, Scalars::complex);
}

}  // namespace madmm
