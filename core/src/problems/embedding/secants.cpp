#include "problems/embedding/secants.hpp"

#include "problems/embedding/packed_cholesky.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {

void Secants::remember(Matrix step, Matrix change) {
  if (const double curvature = dot(step, change); curvature > 0)
    secants_.push_front({std::move(step), std::move(change), curvature});
  if (secants_.size() > most_) secants_.pop_back();
}

// The two loops of Nocedal and Wright's Algorithm 7.4.
Matrix Secants::step(const Matrix& gradient, const Matrix& blocks, std::optional<double> length) const {
  const auto solved = [&](Matrix x) {
    for (Index i = 0; i < x.rows(); ++i) solve_packed(blocks.row(i).data(), x.cols(), &x(i, 0));
    return x;
  };
  Matrix step = -gradient;
  std::vector<double> shares;
  for (const Secant& secant : secants_) {
    shares.push_back(dot(secant.step, step) / secant.curvature);
    step -= shares.back() * secant.change;
  }
  step = solved(std::move(step));
  step *= length ? *length : secants_[0].curvature / dot(secants_[0].change, solved(secants_[0].change));
  for (Index i = std::ssize(secants_) - 1; i >= 0; --i)
    step += (shares[i] - dot(secants_[i].change, step) / secants_[i].curvature) * secants_[i].step;
  return step;
}

}  // namespace madmm::embedding
