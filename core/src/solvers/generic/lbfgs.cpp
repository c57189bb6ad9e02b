#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "kernels/dense.hpp"
#include "kernels/vectors.hpp"
#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

Index pairs_for(const Parts& parts) {
  const Index entries = parts.all_rows() * parts.shape().cols;
  if (entries >= tuning::large_entries) return tuning::pairs_when_large;
  return std::clamp<Index>(std::min(tuning::cached_pair_entries / entries, 2 * entries), tuning::least_pairs,
                           tuning::most_pairs);
}

/// Limited-memory BFGS. Its steps s and changes of gradient y stay as they were recorded, and only the
/// direction built from them is projected. That descends as surely as transporting them all, and is cheaper.
///
/// The two-loop recursion runs on inner products. Those of the first loop come with the evaluation, and those
/// of the second with the projection, so that a step on a frame takes three reductions, with the
/// retraction's.
class Lbfgs final : public Minimiser {
 public:
  explicit Lbfgs(Lagrangian& function)
      : function_(function), memory_(pairs_for(function.parts())), pairs_(memory_) {
    for (Pair& pair : pairs_) pair.s_dot_y.resize(memory_);
  }

  bool step(Point& point) override {
    const bool has_pairs = stored_ > 0;
    const Ray ray = choose_ray(point);
    Point& next = function_.parts().spare();
    const Step taken =
        has_pairs ? search_line(function_, ray, 1, tuning::quasi_newton_slope, next)
                  : search_line(function_, ray, first_guess(function_, ray), tuning::first_step_slope, next);
    if (taken.t == 0) {
      stored_ = 0;
      return has_pairs && step(point);
    }
    // The slopes at both ends give ⟨s, y⟩.
    taken.slope > ray.slope ? remember(ray, next, taken.t) : forget_direction();
    std::swap(point, next);
    return true;
  }

  void shift(Point& point) override {
    function_.reassemble(point, stored_steps());
    slopes_ = function_.slopes();
  }

  void rescaled() override { scaling_is_due_ = true; }

  void state(const Archive& archive) override {
    archive("stored", stored_);
    archive.check("stored", stored_ >= 0 && stored_ <= memory_);
    archive("steps", steps_);
    archive("gain", scaling_);
    archive("gain_is_due", scaling_is_due_);
    slopes_.resize(stored_);
    const Shape shape = function_.parts().shape();
    for (Index i = 0; i < stored_; ++i) {
      const Archive pair = archive.part(concat("pair ", i));
      pairs_[i].s.resize(shape.rows, shape.cols);
      pairs_[i].y.resize(shape.rows, shape.cols);
      pair("s", pairs_[i].s);
      pair("y", pairs_[i].y);
      pair("s_dot_y", pairs_[i].s_dot_y);
      pair("length", pairs_[i].length);
      pair("slope", slopes_[i]);
    }
  }

 private:
  using Numbers = std::vector<double>;

  /// Pair 0 is the newest.
  struct Pair {
    Matrix s;
    Matrix y;
    Numbers s_dot_y;    // ⟨s, y⟩ for the y of this pair, and then for each newer one.
    double length = 0;  // ‖s‖.
  };

  /// The places in products_. Those of r with each y come last, and y₀'s energy is under the preconditioner.
  enum Place : std::uint8_t { r_r, r_gradient, r_q, s0_s0, y0_energy, r_y };

  Directions stored_steps() {
    directions_.clear();
    for (Index i = 0; i < stored_; ++i) directions_.push_back(&pairs_[i].s);
    return directions_;
  }

  /// Lists a·v + Σᵢ weights[i] times one half of pair i.
  void list_terms(double a, const Matrix& v, Matrix Pair::*half) {
    terms_.assign(1, {a, v.data()});
    for (Index i = 0; i < stored_; ++i) terms_.push_back({weights_[i], (pairs_[i].*half).data()});
  }

  /// q ← Σ αᵢyᵢ − gradient, with the α left as the weights.
  void first_loop(const Point& point, Matrix& q) {
    weights_.assign(stored_, 0);
    for (Index i = 0; i < stored_; ++i) {
      double product = slopes_[i];
      for (Index newer = 0; newer < i; ++newer) product -= weights_[newer] * pairs_[i].s_dot_y[i - newer];
      weights_[i] = product / pairs_[i].s_dot_y[0];
    }
    q.resizeLike(point.x);
    list_terms(-1, point.gradient, &Pair::y);
    for_each_tile(q.size(), 1, [&](Rows range) { kernels::combine(terms_, q.data(), range); });
  }

  /// Turns the weights into those of the s in the direction.
  void second_loop() {
    for (Index i = stored_ - 1; i >= 0; --i) {
      double product = scaling_ * products_[r_y + i];
      for (Index older = i + 1; older < stored_; ++older) {
        product += weights_[older] * pairs_[older].s_dot_y[older - i];
      }
      weights_[i] = -weights_[i] - product / pairs_[i].s_dot_y[0];
    }
  }

  /// Sums the products of r over the ranks, and on a frame finds its normal part.
  void measure(const Point& point, const Matrix& q, const Matrix& r, double energy_of_y) {
    const Projector& projector = function_.projector();
    const Index count = r_y + stored_ + projector.overlap_size();
    const auto shares = sums_(r.rows(), r.cols(), count, [&](Rows rows, std::span<double> sum) {
      projector.add_overlap(point.x, r, rows, sum);
      const Rows range{rows.begin * r.cols(), rows.end * r.cols()};
      sum[r_r] += kernels::dot(r.data(), r.data(), range);
      sum[r_gradient] += kernels::dot(r.data(), point.gradient.data(), range);
      sum[r_q] += kernels::dot(r.data(), q.data(), range);
      if (stored_ > 0) sum[s0_s0] += kernels::dot(pairs_[0].s.data(), pairs_[0].s.data(), range);
      for (Index i = 0; i < stored_; ++i) sum[r_y + i] += kernels::dot(r.data(), pairs_[i].y.data(), range);
    });
    products_.assign(shares.begin(), shares.end());
    products_[y0_energy] = energy_of_y;
    function_.parts().ranks().sum(products_);
    projector.normal_part(products_, normal_);
  }

  /// r ← the preconditioner times q, with its products. The scaling γ fits the preconditioner to the newest
  /// pair.
  void precondition(const Point& point, const Matrix& q, Matrix& r) {
    InverseHessian& preconditioner = function_.preconditioner();
    const bool rescale = std::exchange(scaling_is_due_, false) && stored_ > 0;
    if (rescale) preconditioner.apply_unchecked(point, pairs_[0].y, r);
    const double share = rescale ? dot(pairs_[0].y, r) : 0;
    preconditioner.apply_unchecked(point, q, r);
    measure(point, q, r, share);
    double energy = products_[y0_energy];
    if (!(products_[r_q] > 0) || (rescale && !(energy > 0))) {
      if (rescale) energy = preconditioner.apply(point, pairs_[0].y, r);
      preconditioner.apply(point, q, r);
      measure(point, q, r, 0);
    }
    if (rescale) scaling_ = pairs_[0].s_dot_y[0] / energy;
    if (stored_ == 0) scaling_ = 1;
  }

  /// The direction is built in the room of the oldest pair, and becomes the s of pair 0.
  Ray choose_ray(const Point& point) {
    Matrix& q = function_.parts().spare().gradient;
    Matrix& r = function_.parts().spare().x;
    first_loop(point, q);
    precondition(point, q, r);
    second_loop();
    pairs_[0].length = std::sqrt(products_[s0_s0]);

    const bool on_frame = function_.projector().on_frame();
    double slope = scaling_ * products_[r_gradient];
    double bound = scaling_ * std::sqrt(std::abs(products_[r_r] - normal_.squaredNorm()));
    for (Index i = 0; i < stored_; ++i) {
      slope += weights_[i] * slopes_[i];
      bound += std::abs(weights_[i]) * pairs_[i].length;
    }
    const Index kept = std::min(stored_, memory_ - 1);
    Matrix& direction = pairs_[kept].s;
    direction.resizeLike(r);
    list_terms(scaling_, r, &Pair::s);
    normal_ *= -scaling_;
    const Index cols = r.cols();
    for_each_tile(r.rows(), cols, [&](Rows rows) {
      kernels::combine(terms_, direction.data(), {rows.begin * cols, rows.end * cols});
      if (on_frame) kernels::multiply_add(rows_of(point.x, rows), normal_, rows_of(direction, rows));
    });
    std::rotate(pairs_.begin(), pairs_.begin() + kept, pairs_.begin() + kept + 1);
    stored_ = kept + 1;

    const Directions older = stored_steps().subspan(1);
    if (on_frame && kept > 0 && bound < tuning::short_frame_step)
      return {point, pairs_[0].s, slope, bound, older};
    function_.parts().project(point.x, pairs_[0].s);
    return make_ray(function_, point, pairs_[0].s, older);
  }

  /// Completes pair 0. Its products with the steps are the changes of their slopes.
  void remember(const Ray& ray, const Point& next, double t) {
    const Numbers& after = function_.slopes();
    Pair& pair = pairs_[0];
    pair.s_dot_y[0] = t * (after[0] - ray.slope);
    for (Index i = 1; i < stored_; ++i) pairs_[i].s_dot_y[i] = after[i] - slopes_[i - 1];
    slopes_ = after;
    slopes_[0] *= t;
    if (t != 1) set_scaled(pair.s, t, pair.s);
    set_sum(pair.y, 1, next.gradient, -1, ray.from.gradient);
    scaling_is_due_ = stored_ == 1 || !function_.preconditioner().is_expensive() ||
                      ++steps_ % tuning::steps_per_scaling == 0;
  }

  void forget_direction() {
    std::rotate(pairs_.begin(), pairs_.begin() + 1, pairs_.begin() + stored_--);
    slopes_.assign(function_.slopes().begin() + 1, function_.slopes().end());
  }

  Lagrangian& function_;
  Index memory_;
  std::vector<Pair> pairs_;
  Index stored_ = 0;
  Numbers slopes_;  // ⟨gradient, s⟩ for each pair.
  Index steps_ = 0;
  double scaling_ = 1;
  bool scaling_is_due_ = false;
  Numbers products_;
  Numbers weights_;
  Matrix normal_;  // On a frame, the N of the normal part XN of r.
  std::vector<const Matrix*> directions_;
  std::vector<kernels::Scaled> terms_;
  TileSums sums_;
};

}  // namespace

std::unique_ptr<Minimiser> make_lbfgs(Lagrangian& function) { return std::make_unique<Lbfgs>(function); }

}  // namespace madmm
