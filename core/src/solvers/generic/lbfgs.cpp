#include <algorithm>
#include <utility>
#include <vector>

#include "kernels/vectors.hpp"
#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

constexpr Index least_pairs = 5;

/// Where X is small, so are the pairs, and many of them make the steps nearly independent of its scales.
Index pairs_for(Parts& parts) {
  constexpr double most_pairs = 30;
  constexpr double cheap_entries = 16384;  // Of all the s together, which then stay in cache.
  const double entries = sum_over(parts.ranks(), static_cast<double>(parts.shape().size()));
  return static_cast<Index>(
      std::clamp<double>(std::min(cheap_entries / entries, 2 * entries), least_pairs, most_pairs));
}

/// Limited-memory BFGS. Its steps s and changes of gradient y stay as they were recorded, and only the
/// direction built from them is projected. That descends as surely as transporting them all, and is cheaper.
class Lbfgs final : public Minimiser {
 public:
  explicit Lbfgs(Lagrangian& function)
      : function_(function), memory_(pairs_for(function.parts())), pairs_(memory_) {
    for (Pair& pair : pairs_) pair.s_dot_y.resize(memory_);
  }

  bool step(Point& point) override {
    choose_direction(point);
    const Ray ray = make_ray(function_, point, direction_);
    const Step taken = stored_ > 0 ? search_line(function_, ray, 1, 0.9, next_)
                                   : search_line(function_, ray, first_guess(function_, ray), 0.5, next_);
    if (taken.t == 0) return std::exchange(stored_, 0) > 0 && step(point);
    // The slopes at both ends give ⟨s, y⟩.
    if (taken.slope > ray.slope) remember(point, taken.t);
    std::swap(point, next_);
    return true;
  }

  void rescaled() override { rescaled_ = true; }

  void state(const Archive& archive) override {
    archive("stored", stored_);
    archive.check("stored", stored_ >= 0 && stored_ <= memory_);
    archive("steps", steps_);
    archive("gain", gain_);
    archive("rescaled", rescaled_);
    const Shape shape = function_.parts().shape();
    for (Index i = 0; i < stored_; ++i) {
      const Archive pair = archive.part(concat("pair ", i));
      pairs_[i].s.resize(shape.rows, shape.cols);
      pairs_[i].y.resize(shape.rows, shape.cols);
      pair("s", pairs_[i].s);
      pair("y", pairs_[i].y);
      pair("s_dot_y", pairs_[i].s_dot_y);
    }
  }

 private:
  using Numbers = std::vector<double>;

  struct Pair {
    Matrix s;
    Matrix y;
    Numbers s_dot_y;  // Of this s with the y of its own pair, and of each later one in turn.
  };

  /// The inner products of v, and of w if it is given, with one half of every pair: one pass, one exchange.
  const Numbers& products(Matrix Pair::*half, const Matrix& v, const Matrix* w = nullptr) {
    const auto shares = sums_(v.size(), 1, 2 * memory_, [&](Rows range, std::span<double> sum) {
      for (Index i = 0; i < stored_; ++i) {
        sum[i] += kernels::dot((pairs_[i].*half).data(), v.data(), range);
        if (w != nullptr) sum[memory_ + i] += kernels::dot((pairs_[i].*half).data(), w->data(), range);
      }
    });
    totals_.assign(shares.begin(), shares.end());
    function_.parts().ranks().sum(totals_);
    return totals_;
  }

  /// out ← a·v + Σᵢ weights[i] times one half of pair i.
  void combine(Matrix& out, double a, const Matrix& v, const Numbers& weights, Matrix Pair::*half) {
    out.resizeLike(v);
    terms_.assign(1, {a, v.data()});
    for (Index i = 0; i < stored_; ++i) terms_.push_back({weights[i], (pairs_[i].*half).data()});
    for_each_tile(v.size(), 1, [&](Rows range) { kernels::combine(terms_, out.data(), range); });
  }

  /// The two-loop recursion, run on inner products so that each loop crosses the memory only twice. Pair 0 is
  /// the newest.
  void choose_direction(const Point& point) {
    if (std::exchange(rescaled_, false) && stored_ > 0) set_gain(point);
    Numbers& weights = weights_;
    weights.assign(memory_, 0);
    const Numbers& with_s = products(&Pair::s, point.gradient, &pairs_[0].y);
    for (Index i = 0; i < stored_; ++i) {
      Numbers& s_dot_y = pairs_[i].s_dot_y;
      s_dot_y[i] = with_s[memory_ + i];
      double product = with_s[i];
      for (Index newer = 0; newer < i; ++newer) product -= weights[newer] * s_dot_y[i - newer];
      weights[i] = product / s_dot_y[0];
    }
    combine(residual_, -1, point.gradient, weights, &Pair::y);
    function_.metric().apply(point, residual_, direction_);

    const Numbers& with_y = products(&Pair::y, direction_);
    for (Index i = stored_ - 1; i >= 0; --i) {
      double product = gain_ * with_y[i];
      for (Index older = i + 1; older < stored_; ++older) {
        product += weights[older] * pairs_[older].s_dot_y[older - i];
      }
      weights[i] = -weights[i] - product / pairs_[i].s_dot_y[0];
    }
    combine(direction_, stored_ > 0 ? gain_ : 1, direction_, weights, &Pair::s);
    function_.parts().project(point.x, direction_);
  }

  /// Scales the preconditioner to the newest pair.
  void set_gain(const Point& point) {
    gain_ =
        function_.inner(pairs_[0].s, pairs_[0].y) / function_.metric().apply(point, pairs_[0].y, direction_);
  }

  void remember(const Point& point, double t) {
    const Index kept = std::min(stored_ + 1, memory_);
    std::rotate(pairs_.begin(), pairs_.begin() + kept - 1, pairs_.begin() + kept);
    Pair& pair = pairs_[0];
    pair.s.swap(direction_);
    if (t != 1) set_scaled(pair.s, t, pair.s);
    set_sum(pair.y, 1, next_.gradient, -1, point.gradient);
    // Scaling the preconditioner takes one more call of it, so a dear one is scaled only now and then.
    if (stored_ == 0 || !function_.metric().is_dear() || ++steps_ % 10 == 0) set_gain(next_);
    stored_ = kept;
  }

  Lagrangian& function_;
  Index memory_;
  std::vector<Pair> pairs_;
  Index stored_ = 0;
  Index steps_ = 0;
  double gain_ = 1;
  bool rescaled_ = false;
  Numbers totals_;
  Numbers weights_;
  std::vector<kernels::Scaled> terms_;
  Matrix residual_;
  Matrix direction_;
  Point next_;
  TileSums sums_;
};

}  // namespace

std::unique_ptr<Minimiser> make_lbfgs(Lagrangian& function) { return std::make_unique<Lbfgs>(function); }

}  // namespace madmm
