#include "problems/orbitals/real_gauge.hpp"

#include <queue>
#include <tuple>
#include <vector>

#include "hermitian/operators.hpp"

namespace madmm {
namespace {

/// Calls use(row, entry) along a column of a complex matrix, given its real form.
template <class Use>
void for_each_in_column(const SparseMatrix& form, Index column, const Use& use) {
  for (SparseMatrix::InnerIterator part(form, 2 * column); part;) {
    const Index row = part.row() / 2;
    Complex entry = 0;
    for (; part && part.row() / 2 == row; ++part)
      entry += part.row() % 2 == 0 ? part.value() : Complex(0, part.value());
    if (entry != 0.0) use(row, entry);
  }
}

/// Fixes the phases along a spanning tree of the strongest couplings, whose phases have the most digits. The
/// tree is grown by Prim's method.
ComplexMatrix phases_along_tree(const SparseMatrix& form) {
  const Index n = form.cols() / 2;
  ComplexMatrix phases = ComplexMatrix::Zero(n, 1);
  // An entry of the queue is a coupling, its row, and the angle there.
  std::priority_queue<std::tuple<double, Index, double>> frontier;
  for (Index root = 0; root < n; ++root) {
    for (frontier.emplace(0, root, 0); !frontier.empty();) {
      const Index row = std::get<1>(frontier.top());
      const Complex phase = std::polar(1.0, std::get<2>(frontier.top()));
      frontier.pop();
      if (phases(row) != 0.0) continue;
      phases(row) = phase;
      for_each_in_column(form, row, [&](Index other, Complex entry) {
        if (phases(other) == 0.0) frontier.emplace(std::abs(entry), other, std::arg(-entry * phase));
      });
    }
  }
  return phases;
}

/// Returns DᴴAD, if that is real.
std::optional<SparseMatrix> real_in_gauge(const SparseMatrix& form, const ComplexMatrix& phases) {
  constexpr double rounding = 1e-11;
  std::vector<Eigen::Triplet<double>> entries;
  bool is_real = true;
  for (Index j = 0; j < phases.size() && is_real; ++j) {
    double size = 0;
    double imaginary = 0;
    for_each_in_column(form, j, [&](Index i, Complex entry) {
      const Complex turned = std::conj(phases(i)) * entry * phases(j);
      entries.emplace_back(i, j, turned.real());
      imaginary += std::abs(turned.imag());
      if (i != j) size += std::abs(turned.real());
    });
    is_real = imaginary <= rounding * size;
  }
  if (!is_real) return std::nullopt;
  SparseMatrix real(phases.size(), phases.size());
  real.setFromTriplets(entries.begin(), entries.end());
  return real;
}

}  // namespace

std::optional<RealGauge> real_gauge(const Hamiltonian& hamiltonian) {
  const auto& [w, s, mass] = hamiltonian;
  const Index n = w.rows();
  if (w.scalars() == Scalars::real || w.cols() != n || (!s.empty() && (s.rows() != n || s.cols() != n)))
    return std::nullopt;
  const Field field(Scalars::complex);
  const SparseMatrix form = real_form_in(field, w);
  if (!form.coeffs().allFinite()) return std::nullopt;
  RealGauge gauge{.phases = phases_along_tree(form), .real = {.matrix = {}, .mass = mass}};
  const std::optional<SparseMatrix> real_w = real_in_gauge(form, gauge.phases);
  if (!real_w) return std::nullopt;
  gauge.real.matrix = *real_w;
  if (s.empty()) return gauge;
  const std::optional<SparseMatrix> real_s = real_in_gauge(real_form_in(field, s), gauge.phases);
  if (!real_s) return std::nullopt;
  gauge.real.overlap = *real_s;
  return gauge;
}

}  // namespace madmm
