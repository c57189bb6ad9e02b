#include "problems/correspondence/choice.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/dense.hpp"
#include "problems/correspondence/descriptors.hpp"

namespace madmm {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();
constexpr Index carried_samples = 256;
constexpr Index similar_shapes = 3;
constexpr int free_rounds = 3;
constexpr double missed_gap = 0.6;  // Wider than refinement allows a landmark, as candidates are coarser.
constexpr double other_map = 0.35;  // About the distance between two candidates that swap a pair of limbs.
/// A shape without a hand is mirrored only if that meets this much more of its landmarks.
constexpr double clearly_fewer = 0.25;
/// Added to gaps and disagreements, so that exact copies compare by the other terms.
constexpr double score_floor = 1e-3;
constexpr double rigid_floor = 1e-4;

const Candidate& best_of(const std::vector<Candidate>& candidates, Hand hand) {
  return *std::ranges::find(candidates, hand, &Candidate::hand);
}

/// Whether the shapes have a hand, as teeth and most bones do. A shape with a mirror symmetry fits as well
/// with left and right swapped, and must not be taken for a mirror image because of its pose.
bool is_chiral(const Network& network, Index reference,
               const std::vector<std::vector<Candidate>>& candidates) {
  // Collections of people and animals give up to 1.2, and those of teeth from 1.5.
  constexpr double clear_preference = 1.35;
  // A symmetric shape has a gap under this to its own mirror image, most of it from the sampling.
  constexpr double symmetric_gap = 0.067;
  Matrix table = Matrix::Zero(network.shapes(), 2);
  for (const Index shape : network.own()) {
    const Candidate& same = best_of(candidates[shape], Hand::same);
    const Candidate& mirrored = best_of(candidates[shape], Hand::mirrored);
    const auto product = [](const Candidate& c) {
      return (c.matches.gap + score_floor) * (c.rigid_gap + rigid_floor);
    };
    table.row(shape) << (shape == reference ? mirrored.matches.gap
                                            : std::min(same.matches.gap, mirrored.matches.gap)),
        std::max(product(same), product(mirrored)) / std::min(product(same), product(mirrored));
  }
  network.complete(table);
  const auto median_of_others = [&](Index column) {
    std::vector<double> values(table.col(column).begin(), table.col(column).end());
    values.erase(values.begin() + reference);
    return median(values);
  };
  return median_of_others(1) > clear_preference &&
         table(reference, 0) > std::min(symmetric_gap, 2 * median_of_others(0));
}

/// Wave signatures and relief at the samples, each with a total variance of 1.
Matrix features_of(const SpectralShape& shape) {
  const std::span<const int> rows = shape.first_samples(candidate_samples);
  const Matrix all = wave_signatures(shape, rows);
  Matrix waves = all(Eigen::indexing::all, Eigen::seqN(1, all.cols() / 2, 2));
  for (auto wave : waves.colwise()) wave.normalize();
  Matrix features(waves.rows(), waves.cols() + relief_scales);
  features << waves * std::sqrt(1.0 * waves.rows() / waves.cols()),
      gathered_rows(shape.relief, rows, relief_scales);
  return features;
}

/// The fewest links from the reference to each shape.
std::vector<Index> depths_from(const Network& network, Index reference) {
  std::vector<Index> depths(network.shapes(), -1);
  std::vector<Index> reached{reference};
  depths[reference] = 0;
  for (std::size_t next = 0; next < reached.size(); ++next) {
    for (const Side& side : network.sides(reached[next])) {
      if (depths[side.other] >= 0) continue;
      depths[side.other] = depths[reached[next]] + 1;
      reached.push_back(side.other);
    }
  }
  return depths;
}

class Chooser {
 public:
  Chooser(const CoupledProblem& problem, const CandidateFinder& finder, Index reference,
          const std::vector<std::vector<Candidate>>& candidates)
      : problem_(problem),
        network_(problem.network),
        finder_(finder),
        candidates_(candidates),
        chiral_(is_chiral(network_, reference, candidates)),
        depths_(depths_from(network_, reference)),
        features_(network_.shapes()),
        maps_(network_.shapes()),
        choices_(network_.shapes(), {0, never}),
        carried_(network_.shapes()),
        landmark_images_(network_.side_slots()),
        between_shapes_(network_.between_shapes()),
        between_sides_(network_.between_sides()) {
    network_.for_own_together([&](Index shape) {
      features_[shape] = features_of(problem.shapes[shape]);
      if (!problem.has_landmarks()) return;
      const SampledShape own = sampled_shape(problem.shapes[shape], candidate_samples, candidate_size);
      const Vector weights = finder.reference().weights;
      for (const Candidate& candidate : candidates[shape]) {
        maps_[shape].emplace_back(MapFit(candidate.matches, own, finder.reference(), candidate_size).map() *
                                  weights.asDiagonal());
      }
    });
    network_.for_own_together([&](Index shape) { publish(shape); });
    between_shapes_.deliver(carried_);
    between_sides_.deliver(landmark_images_);
  }

  /// Shapes first choose in the order of their distance from the reference, heeding only those before them.
  /// So they cannot agree among themselves on what contradicts the reference's landmarks.
  std::vector<Choice> choose() {
    const Index deepest = std::ranges::max(depths_);
    for (Index depth = 1; depth <= deepest; ++depth) round(depth, depth, depth - 1);
    for (int i = 0; i < free_rounds; ++i) round(1, deepest, deepest);
    return choices_;
  }

 private:
  void round(Index least_depth, Index most_depth, Index heeded_depth) {
    const auto chooses = [&](Index shape) {
      return depths_[shape] >= least_depth && depths_[shape] <= most_depth;
    };
    network_.for_own_together([&](Index shape) {
      if (chooses(shape)) choices_[shape] = best_choice(shape, heeded_depth);
    });
    network_.for_own_together([&](Index shape) {
      if (chooses(shape)) publish(shape);
    });
    between_shapes_.refresh(carried_);
    between_sides_.refresh(landmark_images_);
  }

  void publish(Index shape) {
    carried_[shape] = carried(shape, choices_[shape].candidate);
    for (const Side& side : network_.sides(shape))
      landmark_images_[side.slot()] = images(shape, choices_[shape].candidate, side);
  }

  Matrix carried(Index shape, Index candidate) const {
    const std::span<const int> samples = candidates_[shape][candidate].matches.backward;
    return gathered_rows(features_[shape], samples.first(std::min(carried_samples, std::ssize(samples))),
                         features_[shape].cols());
  }

  Matrix images(Index shape, Index candidate, const Side& side) const {
    const std::vector<int>& rows = problem_.landmark_rows[side.slot()];
    if (rows.empty()) return {};
    return product(gathered_rows(problem_.shapes[shape].basis, rows, candidate_size),
                   maps_[shape][candidate]);
  }

  /// The mean squared difference of the carried features from those of the most similar linked shapes.
  double disagreement(Index shape, Index candidate, Index heeded_depth) const {
    const Matrix own = carried(shape, candidate);
    std::vector<double> differences;
    for (const Side& side : network_.sides(shape)) {
      if (depths_[side.other] <= heeded_depth)
        differences.push_back((own - carried_[side.other]).squaredNorm() / own.rows());
    }
    std::ranges::sort(differences);
    return Vector::Map(differences.data(), std::min(similar_shapes, std::ssize(differences))).mean();
  }

  /// The share of a shape's landmarks whose two ends land apart.
  double missed_share(Index shape, Index candidate, Index heeded_depth) const {
    double missed = 0;
    Index count = 0;
    for (const Side& side : network_.sides(shape)) {
      if (depths_[side.other] > heeded_depth) continue;
      const Matrix here = images(shape, candidate, side);
      for (Index i = 0; i < here.rows(); ++i, ++count)
        missed += landmark_gap(here.row(i), landmark_images_[side.far_slot()].row(i)) < missed_gap ? 0 : 1;
    }
    return count > 0 ? missed / count : 0;
  }

  Choice best_choice(Index shape, Index heeded_depth) const {
    const std::vector<Candidate>& candidates = candidates_[shape];
    const Index plain = std::ranges::find(candidates, Hand::same, &Candidate::hand) - candidates.begin();
    const double plain_missed = missed_share(shape, plain, heeded_depth);
    std::vector<double> scores;
    for (Index i = 0; i < std::ssize(candidates); ++i) {
      const double missed = missed_share(shape, i, heeded_depth);
      const bool allowed =
          candidates[i].hand == Hand::same || chiral_ || missed + clearly_fewer < plain_missed;
      double score =
          (candidates[i].matches.gap + score_floor) * (disagreement(shape, i, heeded_depth) + score_floor);
      if (chiral_) score *= std::sqrt(candidates[i].rigid_gap + rigid_floor);
      // A minority of missed landmarks costs little, as it may be the user who slipped.
      scores.push_back(allowed ? score * std::exp(missed * missed) : never);
    }
    Choice choice{std::ranges::min_element(scores) - scores.begin(), never};
    for (Index i = 0; i < std::ssize(candidates); ++i) {
      if (finder_.distance(candidates[i], candidates[choice.candidate]) > other_map)
        choice.margin = std::min(choice.margin, scores[i] / scores[choice.candidate]);
    }
    return choice;
  }

  const CoupledProblem& problem_;
  const Network& network_;
  const CandidateFinder& finder_;
  const std::vector<std::vector<Candidate>>& candidates_;
  bool chiral_;
  std::vector<Index> depths_;
  Blocks features_;
  std::vector<Blocks> maps_;  // Of each candidate, to weighted coordinates. Only landmarks need them.
  std::vector<Choice> choices_;
  Blocks carried_;          // The features at the reference's samples, by the present choices.
  Blocks landmark_images_;  // Likewise the coordinates of each side's landmarks.
  BlockExchange between_shapes_;
  BlockExchange between_sides_;
};

}  // namespace

std::vector<Choice> choose_candidates(const CoupledProblem& problem, const CandidateFinder& finder,
                                      Index reference,
                                      const std::vector<std::vector<Candidate>>& candidates) {
  return Chooser(problem, finder, reference, candidates).choose();
}

}  // namespace madmm
