#include "problems/embedding/trilateration.hpp"

#include "base/lists.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "problems/embedding/packed_cholesky.hpp"

namespace madmm::embedding {
namespace {

constexpr int reweighting_rounds = 8;
constexpr double least_relative_gain = 2;

/// The residual of a pair of point i, if that moves by `move` and its square is taken to be `move_square`.
double residual_after(const kernels::PairList& list, Index entry, const Matrix& y, Index i,
                      const double* move, double move_square) {
  double residual = move_square - list.distances[entry] * list.distances[entry];
  for (Index axis = 0; axis < y.cols(); ++axis) {
    const double e = y(i, axis) - y(list.partners[entry], axis);
    residual += e * (e + 2 * move[axis]);
  }
  return residual;
}

}  // namespace

Trilateration::Trilateration(Index points, Index dimension, const Communicator& ranks)
    : ranks_(ranks),
      votes_(points),
      moves_(points, dimension + 1),
      systems_(points, packed_size(dimension + 2) + dimension + 2) {
  suspects_.reserve(points);
}

void Trilateration::find_suspects(const kernels::PairList& list, std::span<const double> multipliers) {
  for_each_tile(list.points, 64, [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      votes_[i] = 0;
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        votes_[i] += std::abs(multipliers[entry]) == list.weight(entry) ? 2 : -1;
      }
    }
  });
  ranks_.sum(entries_of(votes_));
  suspects_.clear();
  for (int i = 0; i < list.points; ++i) {
    if (votes_[i] > 0) suspects_.push_back(i);
  }
}

// One round of reweighted least squares towards the L1 fit. The last row of the packed Gram matrix of
// [2e, 1, −residual] is the right side of the normal equations above it.
void Trilateration::refit(const kernels::PairList& list, const Vector& local_scales, double softness,
                          const Matrix& y) {
  const Index k = y.cols();
  auto systems = systems_.topRows(std::ssize(suspects_));
  systems.setZero();
  for_each_tile(systems.rows(), 64 * k, [&](Rows some) {
    for (Index s = some.begin; s < some.end; ++s) {
      const Index i = suspects_[s];
      double* row = &systems(s, packed_size(k + 2));
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        for (Index axis = 0; axis < k; ++axis) row[axis] = 2 * (y(i, axis) - y(list.partners[entry], axis));
        row[k] = 1;
        row[k + 1] = -residual_after(list, entry, y, i, &moves_(s, 0), moves_(s, k));
        const double weight = list.weight(entry) / (std::abs(row[k + 1]) + softness * local_scales[i]);
        double* sum = &systems(s, 0);
        for (Index a = 0; a < k + 2; ++a) {
          for (Index b = 0; b <= a; ++b) *sum++ += weight * row[a] * row[b];
        }
      }
    }
  });
  ranks_.sum(entries_of(systems));
  for (Index s = 0; s < systems.rows(); ++s) {
    double* right_side = &systems(s, packed_size(k + 1));
    factorise_packed(&systems(s, 0), k + 1);
    solve_packed(&systems(s, 0), k + 1, right_side);
    for (Index a = 0; a <= k; ++a) moves_(s, a) += right_side[a];
  }
}

// A move must gain clearly more on some pairs than it loses on others. Unlike the ratio of the two costs,
// this is blind to the size of the outliers.
void Trilateration::weigh_moves(const kernels::PairList& list, const Matrix& y) {
  votes_.setZero();
  for_each_tile(std::ssize(suspects_), 64, [&](Rows some) {
    for (Index s = some.begin; s < some.end; ++s) {
      const Index i = suspects_[s];
      const auto move = moves_.row(s).head(y.cols());
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        const double now = (y.row(i) - y.row(list.partners[entry])).squaredNorm() -
                           list.distances[entry] * list.distances[entry];
        const double gain =
            std::abs(now) - std::abs(residual_after(list, entry, y, i, move.data(), move.squaredNorm()));
        votes_[i] += list.weight(entry) * (gain > 0 ? gain : least_relative_gain * gain);
      }
    }
  });
  ranks_.sum(entries_of(votes_));
}

void Trilateration::relocate(const kernels::PairList& list, const Vector& local_scales,
                             std::span<double> multipliers, Matrix& y) {
  find_suspects(list, multipliers);
  if (suspects_.empty()) return;
  moves_.setZero();
  for (int round = 0; round < reweighting_rounds; ++round)
    refit(list, local_scales, std::pow(0.25, round), y);
  weigh_moves(list, y);

  for (Index s = 0; s < std::ssize(suspects_); ++s) {
    if (votes_[suspects_[s]] > 0) y.row(suspects_[s]) += moves_.row(s).head(y.cols());
  }
  for_each_tile(list.points, 64, [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        if (votes_[i] > 0 || votes_[list.partners[entry]] > 0) multipliers[entry] = 0;
      }
    }
  });
}

}  // namespace madmm::embedding
