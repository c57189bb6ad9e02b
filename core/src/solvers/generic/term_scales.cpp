#include "solvers/generic/term_scales.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/require.hpp"
#include "base/shapes.hpp"
#include "linalg/groups.hpp"

namespace madmm {

TermScales::TermScales(Vector of_rows) : rows_(std::move(of_rows)) {
  for (const double level : rows_) {
    if (std::ranges::find(levels_, level) == levels_.end()) levels_.push_back(level);
  }
}

void TermScales::scale(Matrix& m) const {
  if (active()) scale_groups(m, rows_, Groups::rows);
}

void TermScales::unscale(Matrix& m) const {
  if (active()) scale_groups(m, rows_.cwiseInverse(), Groups::rows);
}

double TermScales::value(const Prox& g, const Matrix& z) const {
  if (!active()) return g.value(z);
  Matrix plain = z;
  unscale(plain);
  return g.value(plain);
}

// A prox takes one step for all rows, so it is called once for each level.
double TermScales::apply(const Prox& g, Matrix& v, double t) const {
  if (!active()) return g.apply(v, t);
  unscale(v);
  const Matrix given = v;
  Matrix moved;
  for (const double level : levels_) {
    moved = given;
    g.apply(moved, t / (level * level));
    require(shape_of(moved) == shape_of(v), "it returned a matrix of ", shape_of(moved), " instead of ",
            shape_of(v));
    for (Index i = 0; i < v.rows(); ++i) {
      if (rows_[i] == level) v.row(i) = moved.row(i);
    }
  }
  // A projection may land a rounding error outside its constraint.
  const double result = g.value(v);
  scale(v);
  return std::isinf(result) ? 0 : result;
}

}  // namespace madmm
