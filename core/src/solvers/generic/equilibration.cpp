#include "solvers/generic/equilibration.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <typeinfo>
#include <utility>
#include <vector>

#include "base/require.hpp"
#include "base/shapes.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/diagonal_estimates.hpp"
#include "solvers/generic/parts.hpp"
#include "solvers/generic/tuning.hpp"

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

/// Evens out the curvature of f, if that binds every free row, and otherwise that of the maps.
class Equilibration {
 public:
  Equilibration(Parts& parts, const Matrix& x, std::uint64_t seed)
      : parts_(parts), x_(x), seed_(seed), free_(Vector::Zero(x.rows())) {
    for (const auto& [manifold, offset] : parts.factors()) {
      if (typeid(*manifold) == typeid(Euclidean))
        free_.segment(offset / x.cols(), manifold->shape().size() / x.cols()).setOnes();
    }
  }

  void run() {
    if (sum_over(parts_.ranks(), free_.sum()) == 0) return;
    Vector rows = curvature();
    by_cost_ = max_over(parts_.ranks(), vote((free_.array() > 0 && rows.array() == 0).any())) == 0;
    if (!by_cost_) rows = curvature();
    const double entries = free_.sum() * static_cast<double>(x_.cols());
    if (parts_.ranks().size() == 1 && entries <= tuning::most_mixed_entries &&
        entries * static_cast<double>(x_.size()) <= tuning::most_mixing_work && mix(rows)) {
      rows = curvature();
    }
    double most_ratio =
        by_cost_ && !parts_.coordinates().mixed() ? tuning::uneven_cost : sampling_spread(parts_);
    for (int round = 0; round < (by_cost_ ? tuning::scaling_rounds : 1) && scale(rows, most_ratio); ++round) {
      if (by_cost_) rows = curvature();
      most_ratio = tuning::even_enough;
    }
  }

 private:
  bool has_map(Index term) const {
    return dynamic_cast<const Identity*>(&*parts_.problem().terms[term].map) == nullptr;
  }

  /// The curvature of each row, in the present coordinates. The maps count alike, whatever their own units
  /// are.
  Vector curvature() {
    const Matrix y = parts_.coordinates().from_user(x_);
    if (by_cost_) return cost_response(parts_, y, Vector::Ones(y.rows()), seed_);
    Vector total = Vector::Zero(y.rows());
    map_weights_.resize(parts_.terms());
    for (Index i = 0; i < parts_.terms(); ++i) {
      if (!has_map(i)) continue;
      const Vector rows = map_diagonal(parts_, i, y, seed_);
      if (const double sum = sum_over(parts_.ranks(), rows.sum()); sum > 0 && map_weights_[i] == 0)
        map_weights_[i] = 1 / sum;
      total += map_weights_[i] * rows;
    }
    return total;
  }

  double constrained(const Vector& rows) const {
    return sum_over(parts_.ranks(), rows.dot(Vector::Ones(rows.size()) - free_)) /
           std::max(1.0, sum_over(parts_.ranks(), static_cast<double>(rows.size()) - free_.sum()));
  }

  /// Brings the free rows to the curvature of the others, if any is further from it than `most_ratio`.
  bool scale(const Vector& rows, double most_ratio) {
    const Spread spread = spread_of(rows.cwiseProduct(free_), parts_.ranks());
    double goal = constrained(rows);
    if (goal == 0) goal = spread.typical;
    if (!(std::max(spread.most, goal) > most_ratio * std::min(spread.least, goal)) || spread.most == 0)
      return false;
    parts_.coordinates().scale_rows(
        (free_.array() * rows.array() > 0).select((goal / rows.array()).sqrt(), 1));
    return true;
  }

  /// The rows for these entries of the Hessian of f, or of a sketch of Σ A′ᵀA′.
  Matrix hessian_rows(const std::vector<Index>& entries) {
    constexpr double relative_step = 1e-3;
    const Index count = std::ssize(entries);
    Matrix rows = Matrix::Zero(count, x_.size());
    Matrix base;
    Matrix sample;
    const auto flat = [&] { return Matrix::Map(sample.data(), 1, sample.size()); };
    if (by_cost_) {
      parts_.cost(x_, base);
      const double size = x_.isZero(0) ? 1 : x_.cwiseAbs().maxCoeff();
      for (Index e = 0; e < count; ++e) {
        Matrix moved = x_;
        moved(entries[e]) += relative_step * size;
        if (!std::isfinite(parts_.cost(moved, sample))) return 0 * rows;
        sample -= base;
        rows.row(e) = flat() / (moved(entries[e]) - x_(entries[e]));
      }
    }
    for (Index i = 0; i < parts_.terms() && !by_cost_; ++i) {
      for (Index probe = 0; probe < 4 * count + 16 && has_map(i); ++probe) {
        parts_.adjoint(i, x_, gaussian_rows(parts_.term_shape(i), seed_ + probe), sample);
        for (Index e = 0; e < count; ++e) rows.row(e) += map_weights_[i] * sample(entries[e]) * flat();
      }
    }
    return rows;
  }

  // With H split into free and constrained entries, the shear −H_ff⁻¹H_fc lets the free ones follow the
  // others, as a translation must follow the rotation of a distant cloud. H_ff^-½ parts free entries that act
  // alike.
  bool mix(const Vector& curvature_before) {
    std::vector<Index> entries;
    for (Index e = 0; e < x_.size(); ++e) {
      if (free_[e / x_.cols()] > 0) entries.push_back(e);
    }
    const Index count = std::ssize(entries);
    const Matrix rows = hessian_rows(entries);
    Matrix own(count, count);
    for (Index e = 0; e < count; ++e) own.col(e) = rows.col(entries[e]);
    if (!rows.allFinite() || !(own.diagonal().minCoeff() > 0)) return false;
    const Vector units = own.diagonal().cwiseSqrt().cwiseInverse();
    const auto [values, axes] = symmetric_eigenpairs(units.asDiagonal() * own * units.asDiagonal());
    if (values[0] < tuning::singular_share * values[count - 1]) return false;
    const Matrix whitening = units.asDiagonal() * axes * values.cwiseSqrt().cwiseInverse().asDiagonal();
    Matrix mixing = -product(whitening, gram(whitening, rows));
    const auto try_with = [&](const Matrix& block, const Matrix& inverse) {
      for (Index e = 0; e < count; ++e) mixing.col(entries[e]) = block.col(e);
      parts_.coordinates().mix(entries, mixing, inverse);
    };
    // A term that f did not take into account could be made as stiff as f was.
    bool whiten = values[count - 1] > tuning::worthwhile_whitening * values[0];
    for (Index i = 0; i < parts_.terms(); ++i) whiten = whiten && !by_cost_ && has_map(i);
    if (whiten) {
      try_with(whitening,
               values.cwiseSqrt().asDiagonal() * axes.transpose() * units.cwiseInverse().asDiagonal());
      return true;
    }
    if (count == x_.size()) return false;
    try_with(Matrix::Identity(count, count), Matrix::Identity(count, count));
    if (tuning::worthwhile_shear * constrained(curvature()) < constrained(curvature_before)) return true;
    parts_.coordinates() = {};
    return false;
  }

  Parts& parts_;
  const Matrix& x_;
  std::uint64_t seed_;
  Vector free_;  // 1 for each row without a constraint.
  bool by_cost_ = true;
  std::vector<double> map_weights_;
};

/// For each row of A(X), the root mean square of its change under a random step as long as X.
Vector row_sensitivities(Parts& parts, Index term, const Matrix& x, const Matrix& image, std::uint64_t seed) {
  constexpr double relative_step = 1e-3;
  constexpr int probes = 16;
  Vector squares = Vector::Zero(image.rows());
  Matrix neighbour;
  Matrix change;
  for (int probe = 0; probe < probes; ++probe) {
    Matrix v = gaussian_rows(parts.shape(), seed + probe);
    const double t = relative_step * (x.isZero(0) ? 1 : norm(x)) / norm(v);
    parts.project(x, v);
    parts.retract(x, v, t, neighbour);
    parts.map(term, neighbour, change);
    change -= image;
    squares += group_dots(change, change, Groups::rows);
  }
  return (squares / probes).cwiseSqrt() / relative_step;
}

/// Whether the prox treats each row alone, as far as a change in the others can tell.
bool separates_rows(Parts& parts, Index term, const Matrix& v, double t) {
  if (parts.problem().terms[term].g->couples_rows()) return false;
  Matrix one = v;
  parts.prox(term, one, t);
  for (const Index parity : {0, 1}) {
    Matrix other = v;
    for (Index i = 1 - parity; i < v.rows(); i += 2) other.row(i) *= -3;
    parts.prox(term, other, t);
    for (Index i = parity; i < v.rows(); i += 2) {
      if (other.row(i) != one.row(i)) return false;
    }
  }
  return true;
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

void equilibrate(Parts& parts, const Matrix& x, std::uint64_t seed) { Equilibration(parts, x, seed).run(); }

// The natural penalty of a row is the growth of g over a step, divided by its length squared. All rows of a
// constraint count alike.
void equilibrate_term(Parts& parts, Index term, const Matrix& x, std::uint64_t seed) {
  constexpr double far = 30;  // So many steps away, g grows as it does at infinity.
  if (parts.ranks().size() > 1 || parts.is_identity(term)) return;
  if (spread_of(map_diagonal(parts, term, x, seed), parts.ranks()).ratio() < tuning::uneven_map) return;
  Matrix image;
  parts.map(term, x, image);
  const Vector sensitivities = row_sensitivities(parts, term, x, image, seed);
  const Spread spread = spread_of(sensitivities, parts.ranks());
  if (!sensitivities.allFinite() || spread.ratio() * spread.ratio() < tuning::uneven_map) return;
  std::map<int, std::vector<Index>> levels;
  for (Index i = 0; i < sensitivities.size(); ++i) {
    levels[std::ilogb(std::max(sensitivities[i], spread.least) / spread.least) / tuning::octaves_per_level]
        .push_back(i);
  }
  const Matrix signs = gaussian_rows(shape_of(image), seed).cwiseSign();
  Matrix scattered = image + far * sensitivities.asDiagonal() * signs;
  const double value = parts.term_value(term, scattered);
  Vector scales(sensitivities.size());
  for (const auto& [level, rows] : levels) {
    const auto count = static_cast<double>(rows.size());
    double sensitivity = 0;
    Matrix further = scattered;
    for (const Index i : rows) {
      sensitivity += std::max(sensitivities[i], spread.least) / count;
      further.row(i) += far * sensitivities[i] * signs.row(i);
    }
    const double growth = std::isfinite(value) ? (parts.term_value(term, further) - value) / count : 1;
    if (!(growth > 0 && std::isfinite(growth)) ||
        !separates_rows(parts, term, scattered, sensitivity * sensitivity / growth))
      return;
    for (const Index i : rows) scales[i] = std::ldexp(1.0, std::ilogb(std::sqrt(growth) / sensitivity));
  }
  parts.term_scales(term) = TermScales(scales);
}

}  // namespace madmm
