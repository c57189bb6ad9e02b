#include <madmm/prox.hpp>

#include <algorithm>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"
#include "prox/weight.hpp"

// Norms that couple the entries.

namespace madmm {
namespace {

Vector group_lengths(const Matrix& z, Groups groups) { return group_dots(z, z, groups).cwiseSqrt(); }

/// Shortens each group by `step`, or to zero, and returns the sum of the new lengths.
double shrink_groups(Matrix& v, Groups groups, double step) {
  Vector factors = group_lengths(v, groups);
  double sum = 0;
  for (double& length : factors) {
    const double kept = std::max(length - step, 0.0);
    sum += kept;
    length = kept > 0 ? kept / length : 0;
  }
  scale_groups(v, factors, groups);
  return sum;
}

/// The right singular vectors W of a tall matrix V. The lengths of the columns of VW are its singular values,
/// and are more accurate than the roots of the eigenvalues of VᵀV.
Matrix right_singular_vectors(const Matrix& tall) { return symmetric_eigenpairs(gram(tall, tall)).vectors; }

/// The level at which the parts of |v| above it sum to `excess`, or zero if all of |v| sums to less. Each
/// round drops the entries under a level that can only rise (Michelot).
double clipping_level(const Matrix& v, double excess) {
  std::vector<double> above(v.data(), v.data() + v.size());
  for (double& entry : above) entry = std::abs(entry);
  double level = 0;
  while (!above.empty()) {
    double sum = 0;
    for (const double entry : above) sum += entry;
    level = (sum - excess) / static_cast<double>(above.size());
    if (std::erase_if(above, [&](double entry) { return entry < level; }) == 0) break;
  }
  return std::max(level, 0.0);
}

}  // namespace

L21Norm::L21Norm(double mu, Groups groups)
    : mu_(checked_weight(mu, "the weight of an L2,1 norm")), groups_(groups) {}

double L21Norm::value(const Matrix& z) const { return mu_ * group_lengths(z, groups_).sum(); }

double L21Norm::apply(Matrix& v, double t) const { return mu_ * shrink_groups(v, groups_, t * mu_); }

bool L21Norm::couples_rows() const { return groups_ == Groups::columns; }

NuclearNorm::NuclearNorm(double mu) : mu_(checked_weight(mu, "the weight of a nuclear norm")) {}

double NuclearNorm::value(const Matrix& z) const {
  if (z.size() == 0) return 0;
  if (z.rows() < z.cols()) return value(z.transpose());
  return mu_ * group_lengths(product(z, right_singular_vectors(z)), Groups::columns).sum();
}

double NuclearNorm::apply(Matrix& v, double t) const {
  if (v.size() == 0) return 0;
  if (v.rows() < v.cols()) {
    Matrix tall = v.transpose();
    const double result = apply(tall, t);
    v = tall.transpose();
    return result;
  }
  const Matrix axes = right_singular_vectors(v);
  Matrix turned = product(v, axes);
  const double sum = shrink_groups(turned, Groups::columns, t * mu_);
  v = product(turned, axes.transpose());
  return mu_ * sum;
}

bool NuclearNorm::couples_rows() const { return true; }

LInfNorm::LInfNorm(double mu) : mu_(checked_weight(mu, "the weight of an L-infinity norm")) {}

double LInfNorm::value(const Matrix& z) const { return z.size() == 0 ? 0 : mu_ * z.cwiseAbs().maxCoeff(); }

double LInfNorm::apply(Matrix& v, double t) const {
  const double level = clipping_level(v, t * mu_);
  for_entries(v, [&](Entries run) { run(v) = run(v).max(-level).min(level); });
  return mu_ * level;
}

bool LInfNorm::couples_rows() const { return true; }

}  // namespace madmm
