#include "solvers/generic/coordinates.hpp"

#include <utility>

#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"

namespace madmm {
namespace {

Eigen::Map<Vector> as_column(Matrix& x) { return {x.data(), x.size()}; }

/// Takes these entries out of x, and leaves zeros.
Vector extract(Matrix& x, const std::vector<Index>& entries) {
  Vector values(entries.size());
  for (Index i = 0; i < values.size(); ++i) values[i] = std::exchange(x(entries[i]), 0);
  return values;
}

void insert(Matrix& x, const std::vector<Index>& entries, const Vector& values) {
  for (Index i = 0; i < values.size(); ++i) x(entries[i]) = values[i];
}

}  // namespace

void Coordinates::scale_rows(const Vector& factors) {
  row_scales_ = std::exchange(scaled_, true) ? Vector(row_scales_.cwiseProduct(factors)) : factors;
}

void Coordinates::mix(std::vector<Index> entries, Matrix rows, Matrix inverse) {
  mixed_entries_ = std::move(entries);
  mixing_rows_ = std::move(rows);
  inverse_ = std::move(inverse);
}

const Matrix& Coordinates::to_user(const Matrix& y, Matrix& room) const {
  if (!active()) return y;
  set_scaled(room, 1, y);
  if (scaled_) scale_groups(room, row_scales_, Groups::rows);
  if (mixed()) insert(room, mixed_entries_, mixing_rows_.lazyProduct(as_column(room)));
  return room;
}

Matrix Coordinates::from_user(Matrix x) const {
  if (mixed()) {
    Vector own = extract(x, mixed_entries_);
    own -= mixing_rows_.lazyProduct(as_column(x));
    insert(x, mixed_entries_, inverse_.lazyProduct(own));
  }
  if (scaled_) scale_groups(x, row_scales_.cwiseInverse(), Groups::rows);
  return x;
}

void Coordinates::pull_back(Matrix& gradient) const {
  if (mixed()) {
    const Vector own = extract(gradient, mixed_entries_);
    as_column(gradient) += mixing_rows_.transpose().lazyProduct(own);
  }
  if (scaled_) scale_groups(gradient, row_scales_, Groups::rows);
}

}  // namespace madmm
