#include "problems/correspondence/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/lists.hpp"
#include "checkpoint/pauses.hpp"
#include "geometry/nearest_rows.hpp"
#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/descriptors.hpp"

namespace madmm {
namespace {

constexpr double basis_growth = 1.1;     // In a round.
constexpr double relief_weight = 0.2;    // Against the norm of the spectral coordinates.
constexpr double landmark_weight = 0.5;  // Of all landmarks of a shape, against all its matched samples.
constexpr double landmark_gap = 0.4;     // The relative gap beyond which a landmark sits a round out.
constexpr int landmark_sweeps = 3;
constexpr double full_weight_eigenvalue = 50;  // About the fifth on a surface of unit area.

/// The samples of a shape.
struct Sampled {
  Matrix basis;
  Matrix relief;
};

/// The normal equations of a shape's fit.
struct Fit {
  Matrix gram;
  Matrix target;
  Matrix inverse;
  Matrix anchors;             // The basis at the landmarks of all sides.
  std::vector<bool> trusted;  // For each of them.
};

class Refinement {
 public:
  Refinement(const CoupledProblem& problem, const Blocks& rotations, Index reference, Index size,
             Checkpointer& checkpoint)
      : problem_(problem),
        network_(problem.network),
        reference_(reference),
        samples_(refinement_samples(size)),
        maps_(network_.shapes()),
        reliefs_(network_.shapes()),
        fits_(network_.shapes()),
        landmark_images_(network_.side_slots()),
        across_links_(network_.between_sides()) {
    network_.for_own_together([&](Index shape) { reliefs_[shape] = relief(problem.shapes[shape]); });
    const Matrix back = share_reference(rotations, size).transpose();
    network_.for_own_together([&](Index shape) { maps_[shape] = product(rotations[shape], back); });
    checkpoint.keep("engine/refinement", [this](const Archive& archive) { state(archive); });
    network_.for_own_together([&](Index shape) { place_landmarks(shape); });
    across_links_.deliver(landmark_images_);
  }

  Index rounds() const { return rounds_; }

  /// One round, which leaves maps between `size` eigenfunctions.
  void grow(Index size) {
    std::optional<Target> target;
    fail_together(network_.ranks(), [&] { target.emplace(*this); });
    network_.for_own_together([&](Index shape) {
      if (shape == reference_) return;
      match_samples(shape, *target, size);
      judge_landmarks(shape, size);
    });
    size_ = size;
    ++rounds_;
    // Block Jacobi on the coupled least squares, from the fit without landmarks.
    for (int sweep = 0; sweep <= landmark_sweeps; ++sweep) {
      network_.for_own_together([&](Index shape) { solve(shape, sweep); });
      network_.for_own_together([&](Index shape) { place_landmarks(shape); });
      sweep == 0 ? across_links_.deliver(landmark_images_) : across_links_.refresh(landmark_images_);
    }
  }

  FloatMatrix coordinates(Index shape) const {
    return coordinates(problem_.shapes[shape].basis, maps_[shape], reliefs_[shape]);
  }

 private:
  /// The reference's samples in the joint coordinates of a round.
  struct Target {
    explicit Target(const Refinement& r)
        : points(r.coordinates(r.reference_samples_.basis, Matrix::Identity(r.size_, r.size_),
                               r.reference_samples_.relief)),
          index(points) {}

    FloatMatrix points;
    NearestRows index;
  };

  void state(const Archive& archive) {
    archive("rounds", rounds_);
    archive("size", size_);
    archive.check("size", size_ >= problem_.k() && size_ <= weights_.size());
    for (const Index shape : network_.own()) {
      maps_[shape].resize(size_, size_);
      archive.own_part(shape_part(shape))("map", maps_[shape]);
    }
  }

  /// Gives all ranks the reference's samples and spectrum, and returns its rotation.
  Matrix share_reference(const Blocks& rotations, Index size) {
    const int owner = network_.owner(reference_);
    const Index count = std::min(samples_, problem_.sizes[reference_]);
    size_ = problem_.k();
    Matrix rotation;
    Matrix eigenvalues;
    fail_together(network_.ranks(), [&] {
      if (owner == network_.ranks().rank()) {
        rotation = rotations[reference_];
        eigenvalues = problem_.shapes[reference_].eigenvalues.head(size);
        reference_samples_ = sampled(reference_, size);
      } else {
        rotation.resize(size_, size_);
        eigenvalues.resize(size, 1);
        reference_samples_ = {Matrix(count, size), Matrix(count, relief_scales)};
      }
    });
    for (Matrix* block : {&rotation, &eigenvalues, &reference_samples_.basis, &reference_samples_.relief}) {
      network_.ranks().broadcast(std::as_writable_bytes(std::span(block->data(), block->size())), owner);
    }
    // Weights as in the commute-time distance: high frequencies place a point finely, but match less surely.
    weights_ = (1 + eigenvalues.array() / full_weight_eigenvalue).rsqrt();
    return rotation;
  }

  Sampled sampled(Index shape, Index size) const {
    const std::span<const int> rows = problem_.shapes[shape].first_samples(samples_);
    return {gathered_rows(problem_.shapes[shape].basis, rows, size),
            gathered_rows(reliefs_[shape], rows, relief_scales)};
  }

  FloatMatrix coordinates(const Matrix& basis, const Matrix& map, const Matrix& relief) const {
    const auto weights = weights_.head(size_);
    Matrix weighted = Matrix::Zero(basis.cols(), size_);
    weighted.topRows(size_) = map * weights.asDiagonal();
    FloatMatrix result(basis.rows(), size_ + relief.cols());
    result.leftCols(size_) = product(basis, weighted).cast<float>();
    result.rightCols(relief.cols()) = (relief_weight * weights.norm() * relief).cast<float>();
    return result;
  }

  /// Matching both ways keeps the map from collapsing onto a part of either shape.
  void match_samples(Index shape, const Target& target, Index size) {
    const Sampled own = sampled(shape, size);
    const FloatMatrix points = coordinates(own.basis, maps_[shape], own.relief);
    const Index queries = refinement_samples(size) / 2;
    const std::vector<int> forward = target.index.find(points.topRows(std::min(queries, points.rows())));
    const std::vector<int> backward =
        NearestRows(points).find(target.points.topRows(std::min(queries, target.points.rows())));
    std::vector<int> here = backward;
    std::vector<int> there = numbers_below(backward.size());
    for (int sample = 0; sample < std::ssize(forward); ++sample) {
      here.push_back(sample);
      there.push_back(forward[sample]);
    }

    const Matrix from = gathered_rows(own.basis, here, size);
    Fit& fit = fits_[shape];
    fit.gram = gram(from, from) / from.rows();
    fit.target = gram(from, gathered_rows(reference_samples_.basis, there, size)) / from.rows();
    constexpr double ridge = 1e-4;  // A coarse mesh may not determine all columns.
    fit.gram.diagonal().array() += ridge;
  }

  void judge_landmarks(Index shape, Index size) {
    Fit& fit = fits_[shape];
    fit.trusted.clear();
    std::vector<int> rows;
    const auto weights = weights_.head(size_).asDiagonal();
    for (const Side& side : network_.sides(shape)) {
      const Matrix here = landmark_images_[side.slot()] * weights;
      const Matrix there = landmark_images_[side.far_slot()] * weights;
      for (Index i = 0; i < here.rows(); ++i) {
        const double norm = std::sqrt((here.row(i).squaredNorm() + there.row(i).squaredNorm()) / 2);
        fit.trusted.push_back((here.row(i) - there.row(i)).norm() < landmark_gap * norm);
        if (fit.trusted.back()) rows.push_back(problem_.landmark_rows[side.slot()][i]);
      }
    }
    fit.anchors = gathered_rows(problem_.shapes[shape].basis, rows, size);
  }

  void solve(Index shape, int sweep) {
    Fit& fit = fits_[shape];
    if (shape == reference_) {
      maps_[shape].setIdentity(size_, size_);
    } else if (sweep == 0) {
      maps_[shape] = product(positive_definite_inverse(fit.gram), fit.target);
    } else if (fit.anchors.rows() > 0) {
      const double weight = landmark_weight / std::ssize(fit.trusted);
      if (sweep == 1)
        fit.inverse = positive_definite_inverse(fit.gram + weight * gram(fit.anchors, fit.anchors));
      maps_[shape] = product(fit.inverse, fit.target + weight * gram(fit.anchors, trusted_far_images(shape)));
    }
    if (sweep == landmark_sweeps) fit = {};
  }

  Matrix trusted_far_images(Index shape) const {
    const Fit& fit = fits_[shape];
    Matrix images(fit.anchors.rows(), size_);
    Index seen = 0;
    Index taken = 0;
    for (const Side& side : network_.sides(shape)) {
      for (const auto& image : landmark_images_[side.far_slot()].rowwise()) {
        if (fit.trusted[seen++]) images.row(taken++) = image;
      }
    }
    return images;
  }

  void place_landmarks(Index shape) {
    for (const Side& side : network_.sides(shape)) {
      landmark_images_[side.slot()] =
          product(gathered_rows(problem_.shapes[shape].basis, problem_.landmark_rows[side.slot()], size_),
                  maps_[shape]);
    }
  }

  const CoupledProblem& problem_;
  const Network& network_;
  Index reference_;
  Index samples_;
  Index size_ = 0;  // Of the maps.
  Index rounds_ = 0;
  Sampled reference_samples_;
  Vector weights_;
  Blocks maps_;
  Blocks reliefs_;
  std::vector<Fit> fits_;
  Blocks landmark_images_;  // ΦᵢYᵢ at the landmarks of each side.
  BlockExchange across_links_;
};

}  // namespace

Index choose_reference(const CoupledProblem& problem, const Vector& misfits) {
  const Index fine_enough = median(std::vector(problem.sizes)) / 2;
  Index best = -1;
  for (Index shape = 0; shape < misfits.size(); ++shape) {
    if (problem.sizes[shape] >= fine_enough && (best < 0 || misfits[shape] < misfits[best])) best = shape;
  }
  return best;
}

std::vector<FloatMatrix> coupled_coordinates(const CoupledProblem& problem, const Blocks& rotations) {
  std::vector<FloatMatrix> coordinates(problem.network.shapes());
  problem.network.for_own_together([&](Index shape) {
    coordinates[shape] =
        product(problem.shapes[shape].basis.leftCols(problem.k()), rotations[shape]).cast<float>();
  });
  return coordinates;
}

std::vector<FloatMatrix> refined_coordinates(const CoupledProblem& problem, const Blocks& rotations,
                                             Index reference, Index size, const RunContext& run,
                                             Checkpointer& checkpoint, std::optional<StopReason>& stop) {
  std::vector<Index> sizes;
  for (Index next = problem.k(); next < size; next = std::ceil(next * basis_growth)) sizes.push_back(next);
  sizes.push_back(size);

  Refinement refinement(problem, rotations, reference, size, checkpoint);
  Pauses pauses = Pauses::after_loop(run, checkpoint);
  for (std::size_t round = refinement.rounds(); round < sizes.size() && !stop; ++round) {
    refinement.grow(sizes[round]);
    if (round + 1 == sizes.size()) {
      checkpoint.save();
    } else if (!pauses.take(1.0 * sizes[round] / size)) {
      stop = pauses.stop();
    }
  }
  std::vector<FloatMatrix> coordinates(problem.network.shapes());
  problem.network.for_own_together([&](Index shape) { coordinates[shape] = refinement.coordinates(shape); });
  return coordinates;
}

}  // namespace madmm
