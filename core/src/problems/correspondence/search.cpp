#include "problems/correspondence/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "checkpoint/sync_points.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/candidates.hpp"
#include "problems/correspondence/coupled_problem.hpp"
#include "problems/correspondence/refinement.hpp"
#include "problems/correspondence/spectral_shape.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "problems/correspondence/tuning.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// The candidate that a shape ends with.
struct Choice {
  Index candidate = 0;
  /// The best candidate that is another map scored this many times worse.
  double margin = 0;
};

constexpr double infinite_score = std::numeric_limits<double>::infinity();
const Candidate& best_of(const std::vector<Candidate>& candidates, Orientation orientation) {
  return *std::ranges::find(candidates, orientation, &Candidate::orientation);
}

/// Says whether the shapes are chiral, as teeth and most bones are. A shape with a mirror symmetry fits as
/// well with left and right swapped, and must not be taken for a mirror image because of its pose.
bool is_chiral(const Network& network, Index reference,
               const std::vector<std::vector<Candidate>>& candidates) {
  Matrix table = Matrix::Zero(network.shapes(), 2);
  for (const Index shape : network.own()) {
    const Candidate& same = best_of(candidates[shape], Orientation::same);
    const Candidate& mirrored = best_of(candidates[shape], Orientation::mirrored);
    const auto product = [](const Candidate& c) {
      return (c.matches.gap + tuning::score_floor) * (c.rigid_gap + tuning::rigid_floor);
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
  return median_of_others(1) > tuning::chiral_preference &&
         table(reference, 0) > std::min(tuning::symmetric_gap, 2 * median_of_others(0));
}

/// Returns the wave signatures and the relief at the samples, each with a total variance of 1.
Matrix features_of(const SpectralShape& shape) {
  const std::span<const int> rows = shape.first_samples(tuning::candidate_samples);
  const Matrix all = wave_signatures(shape, rows);
  Matrix waves = all(Eigen::indexing::all, Eigen::seqN(1, all.cols() / 2, 2));
  for (auto wave : waves.colwise()) wave.normalize();
  Matrix features(waves.rows(), waves.cols() + relief_scales);
  features << waves * std::sqrt(1.0 * waves.rows() / waves.cols()),
      gathered_rows(shape.relief, rows, relief_scales);
  return features;
}

/// Returns the fewest links from the reference to each shape.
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

/// Lets the collection choose among the candidates of each shape: by their gaps, by how well the features
/// that they transport to the reference agree with those of similar shapes, and by the landmarks. The lists
/// hold this rank's shapes. All ranks make each call.
class CandidateChooser {
 public:
  CandidateChooser(const CoupledProblem& problem, const CandidateFinder& finder, Index reference,
                   const std::vector<std::vector<Candidate>>& candidates)
      : problem_(problem),
        network_(problem.network),
        finder_(finder),
        candidates_(candidates),
        chiral_(is_chiral(network_, reference, candidates)),
        depths_(depths_from(network_, reference)),
        features_(network_.shapes()),
        maps_(network_.shapes()),
        choices_(network_.shapes(), {0, infinite_score}),
        transported_(network_.shapes()),
        landmark_images_(network_.side_slots()),
        between_shapes_(network_.between_shapes()),
        between_sides_(network_.between_sides()) {
    network_.for_own_together([&](Index shape) {
      features_[shape] = features_of(problem.shapes[shape]);
      if (!problem.has_landmarks()) return;
      const SampledShape own =
          sampled_shape(problem.shapes[shape], tuning::candidate_samples, tuning::candidate_size);
      const Vector weights = finder.reference().weights;
      for (const Candidate& candidate : candidates[shape]) {
        maps_[shape].emplace_back(
            MapFit(candidate.matches, own, finder.reference(), tuning::candidate_size).map() *
            weights.asDiagonal());
      }
    });
    network_.for_own_together([&](Index shape) { publish(shape); });
    between_shapes_.deliver(transported_);
    between_sides_.deliver(landmark_images_);
  }

  /// Shapes first choose in the order of their distance from the reference, seeing only those before them. So
  /// they cannot agree among themselves on what contradicts the reference's landmarks.
  std::vector<Choice> choose() {
    const Index deepest = std::ranges::max(depths_);
    for (Index depth = 1; depth <= deepest; ++depth) round(depth, depth, depth - 1);
    for (int i = 0; i < tuning::free_rounds; ++i) round(1, deepest, deepest);
    return choices_;
  }

 private:
  void round(Index least_depth, Index most_depth, Index visible_depth) {
    const auto chooses = [&](Index shape) {
      return depths_[shape] >= least_depth && depths_[shape] <= most_depth;
    };
    network_.for_own_together([&](Index shape) {
      if (chooses(shape)) choices_[shape] = best_choice(shape, visible_depth);
    });
    network_.for_own_together([&](Index shape) {
      if (chooses(shape)) publish(shape);
    });
    between_shapes_.refresh(transported_);
    between_sides_.refresh(landmark_images_);
  }

  void publish(Index shape) {
    transported_[shape] = transported(shape, choices_[shape].candidate);
    for (const Side& side : network_.sides(shape))
      landmark_images_[side.slot()] = images(shape, choices_[shape].candidate, side);
  }

  Matrix transported(Index shape, Index candidate) const {
    const std::span<const int> samples = candidates_[shape][candidate].matches.backward;
    return gathered_rows(features_[shape],
                         samples.first(std::min(tuning::compared_samples, std::ssize(samples))),
                         features_[shape].cols());
  }

  Matrix images(Index shape, Index candidate, const Side& side) const {
    const std::vector<int>& rows = problem_.landmark_rows[side.slot()];
    if (rows.empty()) return {};
    return product(gathered_rows(problem_.shapes[shape].basis, rows, tuning::candidate_size),
                   maps_[shape][candidate]);
  }

  /// Returns the mean squared difference of the transported features from those of the most similar linked
  /// shapes.
  double disagreement(Index shape, Index candidate, Index visible_depth) const {
    const Matrix own = transported(shape, candidate);
    std::vector<double> differences;
    for (const Side& side : network_.sides(shape)) {
      if (depths_[side.other] <= visible_depth)
        differences.push_back((own - transported_[side.other]).squaredNorm() / own.rows());
    }
    std::ranges::sort(differences);
    return Vector::Map(differences.data(), std::min(tuning::similar_shapes, std::ssize(differences))).mean();
  }

  /// Returns the share of a shape's landmarks whose two ends land apart.
  double missed_share(Index shape, Index candidate, Index visible_depth) const {
    double missed = 0;
    Index count = 0;
    for (const Side& side : network_.sides(shape)) {
      if (depths_[side.other] > visible_depth) continue;
      const Matrix here = images(shape, candidate, side);
      for (Index i = 0; i < here.rows(); ++i, ++count)
        missed +=
            landmark_gap(here.row(i), landmark_images_[side.far_slot()].row(i)) < tuning::missed_gap ? 0 : 1;
    }
    return count > 0 ? missed / count : 0;
  }

  Choice best_choice(Index shape, Index visible_depth) const {
    const std::vector<Candidate>& candidates = candidates_[shape];
    const Index plain =
        std::ranges::find(candidates, Orientation::same, &Candidate::orientation) - candidates.begin();
    const double plain_missed = missed_share(shape, plain, visible_depth);
    std::vector<double> scores;
    for (Index i = 0; i < std::ssize(candidates); ++i) {
      const double missed = missed_share(shape, i, visible_depth);
      const bool allowed = candidates[i].orientation == Orientation::same || chiral_ ||
                           missed + tuning::mirror_advantage < plain_missed;
      double score = (candidates[i].matches.gap + tuning::score_floor) *
                     (disagreement(shape, i, visible_depth) + tuning::score_floor);
      if (chiral_) score *= std::sqrt(candidates[i].rigid_gap + tuning::rigid_floor);
      // A minority of missed landmarks costs little, as the user may have misplaced them.
      scores.push_back(allowed ? score * std::exp(missed * missed) : infinite_score);
    }
    Choice choice{std::ranges::min_element(scores) - scores.begin(), infinite_score};
    for (Index i = 0; i < std::ssize(candidates); ++i) {
      if (finder_.distance(candidates[i], candidates[choice.candidate]) > tuning::other_map_distance)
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
  std::vector<Blocks> maps_;  // Only landmarks need these maps of the candidates to weighted coordinates.
  std::vector<Choice> choices_;
  // The present choices give these features at the reference's samples, and these coordinates of each side's
  // landmarks.
  Blocks transported_;
  Blocks landmark_images_;
  BlockExchange between_shapes_;
  BlockExchange between_sides_;
};

constexpr const char* search_stage = "engine/search";

using CandidateLists = std::vector<std::vector<Candidate>>;

/// Returns the shape whose spectrum is nearest to the median, which a partial or an unrelated one is not.
Index typical_shape(const CoupledProblem& problem) {
  Matrix offsets = problem.spectra.cwiseSqrt();
  for (auto column : offsets.colwise()) {
    std::vector<double> values(column.begin(), column.end());
    const double lower = median(values);
    for (double& value : values) value = -value;
    column.array() -= (lower - median(values)) / 2;
  }
  return choose_reference(problem, offsets.rowwise().norm());
}

void candidates_state(const Archive& archive, std::vector<Candidate>& candidates, Index own_samples,
                      Index far_samples) {
  constexpr Index most = 100;
  Index count = std::ssize(candidates);
  archive("count", count);
  archive.check("count", count > 0 && count <= most);
  candidates.resize(count);
  for (Index i = 0; i < count; ++i) {
    const Archive part = archive.part(concat("candidate ", i));
    auto& [matches, orientation, rigid_gap] = candidates[i];
    bool mirrored = orientation == Orientation::mirrored;
    part("mirrored", mirrored);
    orientation = mirrored ? Orientation::mirrored : Orientation::same;
    part("gap", matches.gap);
    part("rigid gap", rigid_gap);
    const auto samples = [&](const char* name, std::vector<int>& list, Index size, Index bound) {
      list.resize(size);
      part(name, list);
      part.check(name, std::ranges::min(list) >= 0 && std::ranges::max(list) < bound);
    };
    samples("forward", matches.forward, own_samples, far_samples);
    samples("backward", matches.backward, far_samples, own_samples);
  }
  for (const Orientation orientation : {Orientation::same, Orientation::mirrored})
    archive.check("count", std::ranges::count(candidates, orientation, &Candidate::orientation) > 0);
}

/// Lists the candidates in the checkpoint, which shares them, and loads those that it has.
std::shared_ptr<CandidateLists> kept_candidates(const CoupledProblem& problem, Index reference,
                                                Checkpointer& checkpoint) {
  auto lists = std::make_shared<CandidateLists>(problem.network.shapes());
  checkpoint.keep(search_stage, [lists, &problem, reference](const Archive& archive) {
    const auto samples = [&](Index shape) {
      return std::min(tuning::candidate_samples, problem.sizes[shape]);
    };
    for (const Index shape : problem.network.own()) {
      const Archive own = archive.own_part(shape_part(shape));
      if (archive.loading() ? own.has("count") : !(*lists)[shape].empty())
        candidates_state(own, (*lists)[shape], samples(shape), samples(reference));
    }
  });
  return lists;
}

SearchedShape shared_reference(const CoupledProblem& problem, Index reference) {
  const Network& network = problem.network;
  SearchedShape shape = fail_together(network.ranks(), [&] {
    return network.owns(reference) ? SearchedShape(problem.shapes[reference]) : SearchedShape();
  });
  shape.samples.broadcast(network, reference);
  network.broadcast(shape.rigid, reference);
  network.broadcast(shape.tips, reference);
  return shape;
}

/// Finds the candidates that this rank's shapes lack. Returns false if the run was stopped before all ranks
/// had theirs.
bool find_candidates(const CoupledProblem& problem, const CandidateFinder& finder, Index reference,
                     SyncPoints sync_points, CandidateLists& lists) {
  const Network& network = problem.network;
  std::vector<Index> missing;
  for (const Index shape : network.own()) {
    if (lists[shape].empty()) missing.push_back(shape);
  }
  const Blocks guess = synchronised_rotations(problem);
  Matrix back = network.owns(reference) ? guess[reference].transpose() : Matrix();
  network.broadcast(back, reference);
  sync_points.run_tasks(missing, /*needed=*/false, [&](Index shape) {
    lists[shape] = shape == reference
                       ? finder.symmetries()
                       : finder.find(SearchedShape(problem.shapes[shape]), product(guess[shape], back));
  });
  const bool lacking = std::ranges::any_of(missing, [&](Index shape) { return lists[shape].empty(); });
  return max_over(network.ranks(), vote(lacking)) == 0;
}

/// Puts the chosen matches into the problem's data, and returns the rotations that fit them.
SearchResult adopt_choices(CoupledProblem& problem, Index reference, const CandidateLists& lists,
                           const std::vector<Choice>& choices) {
  const Network& network = problem.network;
  const Index count = std::min(
      {tuning::matches_per_eigenfunction * problem.k(), tuning::candidate_samples, problem.sizes[reference]});
  Blocks matched(network.shapes());
  Matrix table = Matrix::Zero(network.shapes(), 2);
  network.for_own_together([&](Index shape) {
    const Candidate& chosen = lists[shape][choices[shape].candidate];
    std::vector<int> rows;
    for (const int sample : std::span(chosen.matches.backward).first(count))
      rows.push_back(problem.shapes[shape].samples[sample]);
    matched[shape] = gathered_rows(problem.shapes[shape].basis, rows, problem.k());
    table.row(shape) << static_cast<int>(chosen.orientation), choices[shape].margin;
  });
  network.complete(table);
  share_matches(problem, matched);

  SearchResult result{{reference, {}, {table.col(1).begin(), table.col(1).end()}}, Blocks(network.shapes())};
  for (const double sign : table.col(0))
    result.alignment.orientations.push_back(sign > 0 ? Orientation::same : Orientation::mirrored);
  Matrix far = matched[reference];
  network.broadcast(far, reference);
  network.for_own_together(
      [&](Index shape) { result.rotations[shape] = nearest_orthogonal(gram(matched[shape], far)); });
  diagonalise_on_average(problem, result.rotations);
  return result;
}

}  // namespace

std::optional<SearchResult> search_maps(CoupledProblem& problem, const RunContext& run,
                                        Checkpointer& checkpoint) {
  const Index reference = typical_shape(problem);
  const std::shared_ptr<CandidateLists> lists = kept_candidates(problem, reference, checkpoint);
  // A save would lose the history of a solve by another release, which the loop has yet to take over.
  const bool inherits = checkpoint.holds(iterate_stage);
  const Options without_file;
  Checkpointer none(without_file, run);
  std::optional<CandidateFinder> finder;
  try {
    SearchedShape shared = shared_reference(problem, reference);
    fail_together(run.ranks(), [&] { finder.emplace(std::move(shared), run); });
  } catch (const Stopped&) {
    if (!inherits) checkpoint.save();  // The bases may be new.
    return std::nullopt;
  }
  if (!find_candidates(problem, *finder, reference,
                       SyncPoints::before_loop(run, inherits ? none : checkpoint), *lists))
    return std::nullopt;
  return adopt_choices(problem, reference, *lists,
                       CandidateChooser(problem, *finder, reference, *lists).choose());
}

}  // namespace madmm
