#include <algorithm>
#include <array>
#include <utility>

#include "kernels/vectors.hpp"
#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

/// Limited-memory BFGS. Its steps s and changes of gradient y stay as they were recorded, and only the
/// direction built from them is projected. That descends as surely as transporting them all, and is cheaper.
class Lbfgs final : public Minimiser {
 public:
  explicit Lbfgs(Lagrangian& function) : function_(function) {}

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

  void state(const Archive& archive) override {
    archive("stored", stored_);
    archive.check("stored", stored_ >= 0 && stored_ <= memory);
    archive("steps", steps_);
    archive("gain", gain_);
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
  static constexpr Index memory = 5;

  using Numbers = std::array<double, memory>;

  struct Pair {
    Matrix s;
    Matrix y;
    Numbers s_dot_y{};  // Of this s with the y of its own pair, and of each later one in turn.
  };

  /// The inner products of v, and of w if it is given, with one half of every pair: one pass, one exchange.
  std::array<double, 2 * memory> products(Matrix Pair::*half, const Matrix& v, const Matrix* w = nullptr) {
    const auto shares = sums_(v.size(), 1, 2 * memory, [&](Rows range, std::span<double> sum) {
      for (Index i = 0; i < stored_; ++i) {
        sum[i] += kernels::dot((pairs_[i].*half).data(), v.data(), range);
        if (w != nullptr) sum[memory + i] += kernels::dot((pairs_[i].*half).data(), w->data(), range);
      }
    });
    std::array<double, 2 * memory> totals{};
    std::copy(shares.begin(), shares.end(), totals.begin());
    function_.parts().ranks().sum(totals);
    return totals;
  }

  /// out ← a·v + Σᵢ weights[i] times one half of pair i.
  void combine(Matrix& out, double a, const Matrix& v, const Numbers& weights, Matrix Pair::*half) {
    out.resizeLike(v);
    std::array<kernels::Scaled, memory + 1> terms{{{a, v.data()}}};
    for (Index i = 0; i < stored_; ++i) terms[i + 1] = {weights[i], (pairs_[i].*half).data()};
    for_each_tile(v.size(), 1, [&](Rows range) {
      kernels::combine(std::span(terms).first(stored_ + 1), out.data(), range);
    });
  }

  /// The two-loop recursion, run on inner products so that each loop crosses the memory only twice. Pair 0 is
  /// the newest.
  void choose_direction(const Point& point) {
    Numbers weights{};
    const auto with_s = products(&Pair::s, point.gradient, &pairs_[0].y);
    for (Index i = 0; i < stored_; ++i) {
      Numbers& s_dot_y = pairs_[i].s_dot_y;
      s_dot_y[i] = with_s[memory + i];
      double product = with_s[i];
      for (Index newer = 0; newer < i; ++newer) product -= weights[newer] * s_dot_y[i - newer];
      weights[i] = product / s_dot_y[0];
    }
    combine(residual_, -1, point.gradient, weights, &Pair::y);
    function_.precondition(point, residual_, direction_);

    const auto with_y = products(&Pair::y, direction_);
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

  /// While terms still change the curvature, old pairs add less to a preconditioner than they cost. The slow
  /// tail needs them all.
  Index pairs_to_keep() const {
    const bool early = function_.has_preconditioner() && function_.parts().terms() > 0 && steps_ < 100;
    return early ? 2 : memory;
  }

  void remember(const Point& point, double t) {
    const Index kept = std::min(stored_ + 1, pairs_to_keep());
    std::rotate(pairs_.begin(), pairs_.begin() + kept - 1, pairs_.begin() + kept);
    Pair& pair = pairs_[0];
    pair.s.swap(direction_);
    if (t != 1) set_scaled(pair.s, t, pair.s);
    set_sum(pair.y, 1, next_.gradient, -1, point.gradient);
    // Scaling the preconditioner takes one more call of it, so the user's is scaled only now and then.
    if (stored_ == 0 || !function_.has_preconditioner() || ++steps_ % 10 == 0) {
      gain_ = function_.inner(pair.s, pair.y) / function_.precondition(next_, pair.y, direction_);
    }
    stored_ = kept;
  }

  Lagrangian& function_;
  std::array<Pair, memory> pairs_;
  Index stored_ = 0;
  Index steps_ = 0;
  double gain_ = 1;
  Matrix residual_;
  Matrix direction_;
  Point next_;
  TileSums sums_;
};

}  // namespace

std::unique_ptr<Minimiser> make_lbfgs(Lagrangian& function) { return std::make_unique<Lbfgs>(function); }

}  // namespace madmm
