#include <cmath>
#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/splitting.hpp"

// What a ProblemSplitting hands over: to a checkpoint, from one, and to the caller.

namespace madmm {

void ProblemSplitting::state(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  point_.state(share.part("point"));
  function_.state(share.part("lagrangian"));
  gauge_.state(share.part("gauge"));
  minimiser_->state(share.part("minimiser"));
  newton_->state(share.part("newton"));
  escape_.state(share.part("escape"));
  exchange_.state(share.part("exchange"));
  rule_.state(share.part("rule"));
  hardening_.state(share.part("hardening"));
  ridge_.state(share.part("ridge"));
  share("iterations", iterations_);
  share("stalls", stalls_);
  share("advance_multipliers", advance_multipliers_);
  share("stale", stale_);
  share("stationary", stationary_);
  share("finishing", finishing_);
  share("may_finish", may_finish_);
  share("rho", rho_);
  share("natural_penalties", natural_penalties_);
  share("primal_weight", primal_weight_);
  share("measured_size", measured_size_);
}

void ProblemSplitting::save_stable(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  Matrix& room = parts_.spare().x;
  parts_.coordinates().to_user(point_.x, room);
  share("x", parts_.coordinates().active() ? room : point_.x);
  for (Index i = 0; i < parts_.terms(); ++i) {
    room = function_.splits()[i].estimate;
    parts_.term_scales(i).scale(room);
    share(concat("multiplier ", i), room);
  }
}

Start ProblemSplitting::load_stable(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  Start start(point_.x);
  share("x", start.x);
  for (Index i = 0; i < parts_.terms(); ++i)
    share(concat("multiplier ", i), start.multipliers.emplace_back(function_.splits()[i].z));
  return start;
}

// Parts that agree at the start may differ here, as does a bound that was reached later. So all that the
// stopping test rests on is computed again.
bool ProblemSplitting::fits_loaded_state() {
  constexpr double rounding = 1e-7;  // Above that of the nuclear norm on another processor.
  if (!std::isfinite(residuals().dual)) return true;
  const Communicator& ranks = parts_.ranks();
  const Scale scale = function_.scale;
  bool fits = true;
  const auto compare = [&](double now, double saved, double size) {
    fits = fits && std::abs(now - saved) <= rounding * size;
  };
  Matrix& gradient = parts_.spare().gradient;
  const double cost = sum_over(ranks, parts_.cost(point_.x, gradient));
  set_sum(gradient, 1, gradient, function_.ridge, point_.x);
  const double saved_cost = sum_over(ranks, point_.cost);
  compare(cost, saved_cost, std::abs(saved_cost) + scale.gradient * scale.point);
  Matrix& work = parts_.spare().x;
  for (Index i = 0; i < parts_.terms(); ++i) {
    const Split& split = function_.splits()[i];
    const auto work_to_z = [&] {
      set_sum(work, 1, work, -1, split.z);
      return norm(work, ranks);
    };
    // The estimate is a subgradient of g at Z exactly if the prox brings this back to Z.
    set_sum(work, 1, split.z, 1 / split.rho, split.estimate);
    const double size = norm(work, ranks) + gauge_.gain(i) * scale.point;
    parts_.prox(i, work, 1 / split.rho);
    compare(work_to_z(), 0, size);
    parts_.map(i, point_.x, work);
    compare(work_to_z(), point_.gaps[i], size);
    parts_.adjoint(i, point_.x, split.estimate, work);
    set_sum(gradient, 1, gradient, 1, work);
  }
  const double size = norm(gradient, ranks) + scale.gradient;
  parts_.project(point_.x, gradient);
  compare(norm(gradient, ranks), point_.gradient_norm, size);
  parts_.guard().check();
  return fits;
}

Result ProblemSplitting::finish(Summary summary) {
  if (method_.x_step) parts_.require_point(point_.x, "the result of the X-step");
  restart_solvers();  // This makes room for the copies.
  Matrix room;
  if (parts_.coordinates().active()) point_.x = parts_.coordinates().to_user(point_.x, room);
  Result result{.x = std::move(point_.x), .z = {}, .terms = {}, .summary = std::move(summary)};
  for (Index i = 0; i < parts_.terms(); ++i) {
    Split& split = function_.splits()[i];
    parts_.term_scales(i).unscale(split.z);
    parts_.term_scales(i).scale(split.estimate);
    result.terms.push_back({.z = std::move(split.z), .multiplier = std::move(split.estimate)});
  }
  if (!result.terms.empty()) result.z = result.terms.front().z;
  return result;
}

}  // namespace madmm
