#include "problems/correspondence/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/lists.hpp"
#include "checkpoint/sync_points.hpp"
#include "geometry/nearest_rows.hpp"
#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {
namespace {

/// The normal equations of a shape's fit.
struct Fit {
  MapFit samples;
  Matrix inverse;
  Matrix anchors;             // These are the rows of the basis at the trusted landmarks of all sides.
  std::vector<bool> trusted;  // This has an entry for every landmark.
};

class Refinement {
 public:
  Refinement(const CoupledProblem& problem, const Blocks& rotations, Index reference,
             std::span<const Orientation> orientations, Index size, Checkpointer& checkpoint)
      : problem_(problem),
        network_(problem.network),
        reference_(reference),
        orientations_(orientations),
        samples_(tuning::refinement_samples(size)),
        maps_(network_.shapes()),
        fits_(network_.shapes()),
        landmark_images_(network_.side_slots()),
        across_links_(network_.between_sides()) {
    const Matrix back = share_reference(rotations, size).transpose();
    network_.for_own_together([&](Index shape) { maps_[shape] = product(rotations[shape], back); });
    checkpoint.keep("engine/refinement", [this](const Archive& archive) { state(archive); });
    network_.for_own_together([&](Index shape) { place_landmarks(shape); });
    across_links_.deliver(landmark_images_);
  }

  Index rounds() const { return rounds_; }

  /// Takes one round, which leaves maps between `size` eigenfunctions.
  void grow(Index size) {
    std::optional<MatchTarget> target;
    fail_together(network_.ranks(), [&] { target.emplace(reference_samples_, size_); });
    network_.for_own_together([&](Index shape) {
      if (shape == reference_) return;
      match_samples(shape, *target, size);
      select_landmarks(shape, size);
    });
    size_ = size;
    ++rounds_;
    // The coupled least squares are solved by block Jacobi sweeps, from the fit without landmarks.
    for (int sweep = 0; sweep <= tuning::landmark_sweeps; ++sweep) {
      network_.for_own_together([&](Index shape) { solve(shape, sweep); });
      network_.for_own_together([&](Index shape) { place_landmarks(shape); });
      sweep == 0 ? across_links_.deliver(landmark_images_) : across_links_.refresh(landmark_images_);
    }
  }

  FloatMatrix coordinates(Index shape) const {
    return joint_points(problem_.shapes[shape], maps_[shape], orientation(shape), reference_samples_);
  }

 private:
  Orientation orientation(Index shape) const {
    return relative_orientation(orientations_[shape], orientations_[reference_]);
  }

  void state(const Archive& archive) {
    archive("rounds", rounds_);
    archive("size", size_);
    archive.check("size", size_ >= problem_.k() && size_ <= reference_samples_.size());
    for (const Index shape : network_.own()) {
      maps_[shape].resize(size_, size_);
      archive.own_part(shape_part(shape))("map", maps_[shape]);
    }
  }

  /// Gives all ranks the reference's samples and spectrum, and returns its rotation.
  Matrix share_reference(const Blocks& rotations, Index size) {
    size_ = problem_.k();
    Matrix rotation;
    fail_together(network_.ranks(), [&] {
      if (!network_.owns(reference_)) return;
      rotation = rotations[reference_];
      reference_samples_ = sampled_shape(problem_.shapes[reference_], samples_, size);
    });
    network_.broadcast(rotation, reference_);
    reference_samples_.broadcast(network_, reference_);
    return rotation;
  }

  void match_samples(Index shape, const MatchTarget& target, Index size) {
    const SampledShape own = sampled_shape(problem_.shapes[shape], samples_, size);
    const FloatMatrix points = joint_points(own, maps_[shape], orientation(shape), reference_samples_);
    fits_[shape].samples =
        MapFit(target.match(points, tuning::refinement_samples(size) / 2), own, reference_samples_, size);
  }

  void select_landmarks(Index shape, Index size) {
    Fit& fit = fits_[shape];
    fit.trusted.clear();
    std::vector<int> rows;
    const auto weights = reference_samples_.weights.col(0).head(size_).asDiagonal();
    for (const Side& side : network_.sides(shape)) {
      const Matrix here = landmark_images_[side.slot()] * weights;
      const Matrix there = landmark_images_[side.far_slot()] * weights;
      for (Index i = 0; i < here.rows(); ++i) {
        fit.trusted.push_back(landmark_gap(here.row(i), there.row(i)) < tuning::trusted_gap);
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
      maps_[shape] = fit.samples.map();
    } else if (fit.anchors.rows() > 0) {
      const double weight = tuning::landmark_weight / std::ssize(fit.trusted);
      if (sweep == 1)
        fit.inverse = positive_definite_inverse(fit.samples.gram + weight * gram(fit.anchors, fit.anchors));
      maps_[shape] =
          product(fit.inverse, fit.samples.target + weight * gram(fit.anchors, trusted_far_images(shape)));
    }
    if (sweep == tuning::landmark_sweeps) fit = {};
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
  std::span<const Orientation> orientations_;
  Index samples_;
  Index size_ = 0;  // The maps are between so many eigenfunctions.
  Index rounds_ = 0;
  SampledShape reference_samples_;
  Blocks maps_;
  std::vector<Fit> fits_;
  Blocks landmark_images_;  // These are the rows of ΦᵢYᵢ at the landmarks of each side.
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

std::vector<Orientation> orientations_of(const CoupledProblem& problem, const Blocks& rotations,
                                         Index reference) {
  const Network& network = problem.network;
  const auto place = [&](Index shape) {
    const SampledShape own = sampled_shape(problem.shapes[shape], tuning::orientation_samples, problem.k());
    const Matrix map = own.weights.col(0).asDiagonal() * rotations[shape];
    return std::pair(product(own.basis, map),
                     joined_derivatives(product(own.along_u, map), product(own.along_v, map)));
  };
  std::pair<Matrix, Matrix> far;
  fail_together(network.ranks(), [&] {
    if (network.owns(reference)) far = place(reference);
  });
  network.broadcast(far.first, reference);
  network.broadcast(far.second, reference);
  Matrix shares = Matrix::Zero(network.shapes(), 1);
  network.for_own_together([&](Index shape) {
    const auto [points, derivatives] = place(shape);
    const std::vector<int> nearest = NearestRows(far.first.cast<float>()).find(points.cast<float>());
    shares(shape) = reversed_share(derivatives, gathered_rows(far.second, nearest, derivatives.cols()));
  });
  network.complete(shares);
  std::vector<Orientation> orientations;
  for (const double share : shares.col(0))
    orientations.push_back(share > tuning::mirrored_share ? Orientation::mirrored : Orientation::same);
  return orientations;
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
                                             Index reference, std::span<const Orientation> orientations,
                                             Index size, const RunContext& run, Checkpointer& checkpoint,
                                             std::optional<StopReason>& stop) {
  std::vector<Index> sizes;
  for (Index next = problem.k(); next < size; next = std::ceil(next * tuning::basis_growth))
    sizes.push_back(next);
  sizes.push_back(size);

  Refinement refinement(problem, rotations, reference, orientations, size, checkpoint);
  SyncPoints sync_points = SyncPoints::after_loop(run, checkpoint);
  for (std::size_t round = refinement.rounds(); round < sizes.size() && !stop; ++round) {
    refinement.grow(sizes[round]);
    if (round + 1 == sizes.size()) {
      checkpoint.save();
    } else if (!sync_points.take(1.0 * sizes[round] / size)) {
      stop = sync_points.stop();
    }
  }
  std::vector<FloatMatrix> coordinates(problem.network.shapes());
  problem.network.for_own_together([&](Index shape) { coordinates[shape] = refinement.coordinates(shape); });
  return coordinates;
}

}  // namespace madmm
