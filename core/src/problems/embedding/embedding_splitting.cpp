#include "problems/embedding/embedding_splitting.hpp"

#include <array>

namespace madmm::embedding {
namespace {

constexpr double penalty_step = 1.5;

}  // namespace

EmbeddingSplitting::EmbeddingSplitting(PairTerms& terms, const PairSample& sample, Units units, Matrix start,
                                       Preset preset, double tolerance, const Communicator& ranks)
    : terms_(terms),
      sample_(sample),
      units_(units),
      ranks_(ranks),
      y_(std::move(start)),
      sweep_(y_.rows(), y_.cols()),
      gauss_newton_(y_.rows(), y_.cols(), preset, ranks),
      errors_(sample.pairs().size()) {
  terms_.clear_multipliers();
  double scale = 0;
  for (const Distance& pair : sample.pairs()) scale += fitted_square(y_, pair) / local_scale(pair);
  scale = std::max(scale / errors_.size(), 1.0);
  natural_rho_ = 3 / scale;
  least_noise_ = scale * std::clamp(1e-13 / tolerance, 1e-7, 1.0);
}

double EmbeddingSplitting::local_scale(Distance pair) const {
  return (terms_.local_scale(pair.a) + terms_.local_scale(pair.b)) / 2;
}

double EmbeddingSplitting::noise_level() {
  std::transform(sample_.pairs().begin(), sample_.pairs().end(), errors_.begin(), [&](Distance pair) {
    const double given = pair.value / units_.length;
    return std::abs(fitted_square(y_, pair) - given * given) / local_scale(pair);
  });
  return std::max(sample_.typical_error(errors_), least_noise_);
}

double EmbeddingSplitting::natural_penalty(int iterations_done) {
  if (iterations_done == 0) return natural_rho_;
  if (imbalance_ > 3 * change_) natural_rho_ /= penalty_step;
  if (imbalance_ < change_ / 2 && natural_rho_ * noise_ < 3) natural_rho_ *= penalty_step;
  return natural_rho_;
}

void EmbeddingSplitting::take_sweep() {
  terms_.sweep(y_, rho_, sweep_);
  gauss_newton_.factorise(sweep_);
  swept_rho_ = rho_;
}

void EmbeddingSplitting::x_step() {
  if (swept_rho_ == 0) take_sweep();
  move_ = gauss_newton_.step(terms_, sweep_, swept_rho_, rho_, y_);
}

Progress EmbeddingSplitting::z_step() {
  take_sweep();
  std::array measures{sweep_.sums.change, std::max(gauss_newton_.imbalance(sweep_), rho_ * rho_ * move_),
                      noise_level()};
  ranks_.max(measures);
  change_ = std::sqrt(measures[0] / terms_.capacity());
  imbalance_ = std::sqrt(measures[1] / terms_.capacity());
  noise_ = measures[2];
  return {.objective = sweep_.sums.cost * units_.length * units_.length * units_.weight,
          .primal = change_ / (rho_ * noise_),
          .dual = imbalance_};
}

}  // namespace madmm::embedding
