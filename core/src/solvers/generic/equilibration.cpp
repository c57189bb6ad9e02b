#include "solvers/generic/equilibration.hpp"

#include <cmath>
#include <map>
#include <typeinfo>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/curvature.hpp"

namespace madmm {
namespace {

// The curvature of f changes from place to place, so it must be very uneven before it counts as units.
constexpr double uneven_cost = 1e3;
constexpr double even_enough = 8;
// Each round of Ruiz's scaling takes the root of the spread, so these suffice for any.
constexpr int scaling_rounds = 7;

constexpr Index most_mixed_entries = 64;  // Each costs a probe, and a pass over X in every evaluation.
constexpr double largest_mixing = 1e5;    // Of entries of U.
constexpr double worthwhile_shear = 30;   // The factor by which it must lower the other entries' curvature.
constexpr double worthwhile_whitening = 1e4;  // The condition number from which it is taken.
constexpr double singular = 1e-13;            // Smaller eigenvalues, beside the largest, are rounding.

/// The curvature of f, if it binds every free row, and otherwise that of the maps.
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
    if (parts_.ranks().size() == 1 && entries <= most_mixed_entries &&
        entries * static_cast<double>(x_.size()) <= largest_mixing && mix(rows)) {
      rows = curvature();
    }
    double bearable = by_cost_ && !parts_.coordinates().mixed() ? uneven_cost : sampling_spread(parts_);
    for (int round = 0; round < (by_cost_ ? scaling_rounds : 1) && scale(rows, bearable); ++round) {
      if (by_cost_) rows = curvature();
      bearable = even_enough;
    }
  }

 private:
  bool has_map(Index term) const {
    return dynamic_cast<const Identity*>(&*parts_.problem().terms[term].map) == nullptr;
  }

  /// Of each row, in the present coordinates. The maps count alike, whatever their own units are.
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

  /// Brings the free rows to the curvature of the others, if any is further from it than `bearable`.
  bool scale(const Vector& rows, double bearable) {
    const Spread spread = spread_of(rows.cwiseProduct(free_), parts_.ranks());
    double goal = constrained(rows);
    if (goal == 0) goal = spread.typical;
    if (!(std::max(spread.most, goal) > bearable * std::min(spread.least, goal)) || spread.most == 0)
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
    if (values[0] < singular * values[count - 1]) return false;
    const Matrix whitening = units.asDiagonal() * axes * values.cwiseSqrt().cwiseInverse().asDiagonal();
    Matrix mixing = -product(whitening, gram(whitening, rows));
    const auto try_with = [&](const Matrix& block, const Matrix& inverse) {
      for (Index e = 0; e < count; ++e) mixing.col(entries[e]) = block.col(e);
      parts_.coordinates().mix(entries, mixing, inverse);
    };
    // A term that f did not take into account could be made as stiff as f was.
    bool whiten = values[count - 1] > worthwhile_whitening * values[0];
    for (Index i = 0; i < parts_.terms(); ++i) whiten = whiten && !by_cost_ && has_map(i);
    if (whiten) {
      try_with(whitening,
               values.cwiseSqrt().asDiagonal() * axes.transpose() * units.cwiseInverse().asDiagonal());
      return true;
    }
    if (count == x_.size()) return false;
    try_with(Matrix::Identity(count, count), Matrix::Identity(count, count));
    if (worthwhile_shear * constrained(curvature()) < constrained(curvature_before)) return true;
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

constexpr double uneven_map = 1e5;  // Of the diagonal of AᵀA. Under it, one penalty serves all rows.
constexpr int octaves_per_level = 3;

/// For each row of A(X), the root mean square of its change under a random step as long as X.
Vector row_reaches(Parts& parts, Index term, const Matrix& x, const Matrix& image, std::uint64_t seed) {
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

void equilibrate(Parts& parts, const Matrix& x, std::uint64_t seed) { Equilibration(parts, x, seed).run(); }

// The natural penalty of a row is the worth of a step over its length squared. All rows of a constraint are
// worth the same.
void equilibrate_term(Parts& parts, Index term, const Matrix& x, std::uint64_t seed) {
  constexpr double far = 30;  // In reaches. There g grows as it does without bound.
  if (parts.ranks().size() > 1 || parts.is_identity(term)) return;
  if (spread_of(map_diagonal(parts, term, x, seed), parts.ranks()).ratio() < uneven_map) return;
  Matrix image;
  parts.map(term, x, image);
  const Vector reaches = row_reaches(parts, term, x, image, seed);
  const Spread spread = spread_of(reaches, parts.ranks());
  if (!reaches.allFinite() || spread.ratio() * spread.ratio() < uneven_map) return;
  std::map<int, std::vector<Index>> levels;
  for (Index i = 0; i < reaches.size(); ++i) {
    levels[std::ilogb(std::max(reaches[i], spread.least) / spread.least) / octaves_per_level].push_back(i);
  }
  const Matrix signs = gaussian_rows(shape_of(image), seed).cwiseSign();
  Matrix scattered = image + far * reaches.asDiagonal() * signs;
  const double value = parts.term_value(term, scattered);
  Vector scales(reaches.size());
  for (const auto& [level, rows] : levels) {
    const auto count = static_cast<double>(rows.size());
    double reach = 0;
    Matrix further = scattered;
    for (const Index i : rows) {
      reach += std::max(reaches[i], spread.least) / count;
      further.row(i) += far * reaches[i] * signs.row(i);
    }
    const double worth = std::isfinite(value) ? (parts.term_value(term, further) - value) / count : 1;
    if (!(worth > 0 && std::isfinite(worth)) ||
        !separates_rows(parts, term, scattered, reach * reach / worth))
      return;
    for (const Index i : rows) scales[i] = std::ldexp(1.0, std::ilogb(std::sqrt(worth) / reach));
  }
  parts.term_scales(term) = TermScales(scales);
}

}  // namespace madmm
