#pragma once

#include "kernels/pair_table.hpp"

// These kernels compare a finished map with its pairs, in the units of the input.

namespace madmm::kernels {

/// The error that a pair may have.
struct ErrorBound {
  double constant = 0;
  double share = 0;   // It multiplies the smaller of the given and the fitted distance.
  double square = 0;  // An error in the squared distance that is below this always passes.

  bool exceeded(double given, double fitted) const {
    const double error = std::abs(given - fitted);
    return std::min(error - constant - share * std::min(given, fitted), error * (given + fitted) - square) >
           0;
  }
};

/// Sums over some pairs.
struct ErrorSums {
  double cost = 0;
  double errors = 0;  // The errors and the lengths are summed as squares.
  double lengths = 0;
  double kept_errors = 0;
  double kept_lengths = 0;
  double rejected = 0;

  void add(const ErrorSums& more) {
    *this = {cost + more.cost,
             errors + more.errors,
             lengths + more.lengths,
             kept_errors + more.kept_errors,
             kept_lengths + more.kept_lengths,
             rejected + more.rejected};
  }
};

/// Returns the sums of one pair. `least` is as in nonsmooth_cost().
inline ErrorSums pair_errors(NonsmoothLoss loss, ErrorBound bound, double least, double given, double fitted,
                             double weight) {
  const double error = (fitted - given) * (fitted - given);
  const double kept = bound.exceeded(given, fitted) ? 0 : 1;
  return {weight * nonsmooth_cost(loss, fitted, given, least),
          error,
          fitted * fitted,
          kept * error,
          kept * fitted * fitted,
          1 - kept};
}

/// Returns the sums over the known pairs (i, j) with j > i of a table. `axes` has a row for each coordinate.
/// rejected[j] becomes 1 or 0.
ErrorSums row_errors(const PairTable& table, ErrorBound bound, double least, Block<const double> axes,
                     Index i, double* rejected);

}  // namespace madmm::kernels
