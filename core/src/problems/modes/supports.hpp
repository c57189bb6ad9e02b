#pragma once

#include <span>
#include <vector>

#include <madmm/matrix.hpp>

#include "kernels/shrink.hpp"

namespace madmm {

/// The n·k² products of an iteration, at a cost that follows the modes' supports. Among many modes, only a
/// few are not zero on any one strip of rows. X̃ stands for X in those columns of each strip, and zero in the
/// rest. It tends to X as X tends to Z, so with X̃ for one factor of a product the iteration keeps its fixed
/// points.
///
/// Each call takes one tile, with those rows of each block, and runs on the calling thread. While `sparse` is
/// false, X̃ is X.
class Supports {
 public:
  Supports(Index rows, Index cols);

  /// Notes in which columns V exceeds its thresholds, so that Z is not zero.
  void find(Rows rows, Block<const double> v, kernels::Thresholds thresholds);
  /// Whether those are few enough for sparse products to pay.
  bool are_small() const;

  /// out ← out + X̃ · small
  void multiply_add(Rows rows, Block<const double> x, const Matrix& small, Block<double> out) const;
  /// sum ← sum + X̃ᵀb
  void add_gram(Rows rows, Block<const double> x, Block<const double> b, std::span<double> sum) const;
  /// Adds to a sum that complete_self_gram() turns into XᵀX − (X − X̃)ᵀ(X − X̃). It leaves x as it was.
  void add_self_gram(Rows rows, Block<double> x, std::span<double> sum) const;
  void complete_self_gram(std::span<const double> sum, Matrix& gram) const;

  bool sparse = false;

 private:
  template <class Visit>
  void for_each_strip(Rows rows, const Visit& visit) const;

  Index cols_;
  std::vector<int> counts_;   // Of each strip's columns. Empty where the modes are too few to bother.
  std::vector<int> columns_;  // With room for all in each strip.
};

}  // namespace madmm
