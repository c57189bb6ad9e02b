#include "problems/correspondence/candidates.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "base/parallel_for.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/rigid_fits.hpp"
#include "problems/correspondence/tip_matches.hpp"

namespace madmm {
namespace {

/// The eigenfunctions and samples of a round.
struct Resolution {
  Index size;
  Index samples;
};

// clang-format off
constexpr std::array<Resolution, 14> ladder{{
    {7, 128}, {8, 128}, {9, 128}, {10, 128},
    {12, 256}, {14, 256}, {16, 256}, {18, 256}, {20, 256},
    {23, 400}, {26, 400}, {30, 400}, {35, candidate_samples}, {candidate_size, candidate_samples}}};
// clang-format on
constexpr std::size_t loose_level = 3;   // Where a map starts that may be twisted.
constexpr std::size_t close_level = 6;   // Where one starts that may be nearly right.
constexpr std::size_t coarse_level = 8;  // All starts come this far, and only the best go on.

constexpr int signed_functions = 5;  // Those after the constant, of which every pattern of signs is a start.
constexpr Index tip_starts = 24;     // All the ways to pair four limbs.
constexpr Index rigid_starts = 3;    // For each hand.
constexpr Index kept_same = 6;
constexpr Index kept_mirrored = 3;
constexpr double least_distance = 0.15;  // Candidates that are closer are the same map.

/// The map of `first`, followed by a map of the reference to itself.
Candidate composed(const Candidate& first, const Candidate& symmetry) {
  Candidate result{first.matches, relative_hand(first.hand, symmetry.hand)};
  for (int& sample : result.matches.forward) sample = symmetry.matches.forward[sample];
  for (std::size_t i = 0; i < result.matches.backward.size(); ++i)
    result.matches.backward[i] = first.matches.backward[symmetry.matches.backward[i]];
  return result;
}

}  // namespace

SearchedShape::SearchedShape(const SpectralShape& shape)
    : samples(sampled_shape(shape, candidate_samples, candidate_size)),
      rigid(rigid_samples(shape, candidate_samples)),
      tips(tip_distances(shape, candidate_samples)) {}

/// The search of one shape.
class CandidateFinder::Search {
 public:
  Search(const CandidateFinder& finder, const SearchedShape& shape) : finder_(finder), shape_(shape) {
    for (const auto& [size, samples] : ladder) samples_.push_back(shape.samples.truncated(samples, size));
  }

  void start_from_map(std::size_t level, const Matrix& map, Hand hand) {
    const Index size = ladder[level].size;
    starts_.push_back({{match(level, map.topLeftCorner(size, size), hand), hand}, level + 1});
  }

  /// An eigenfunction is known only up to its sign, and no small step leads from one sign to the other.
  void start_from_signs(const Matrix& map, Hand hand) {
    for (int signs = 0; signs < 1 << signed_functions; ++signs) {
      Matrix flipped = map;
      flipped(0, 0) = shape_.samples.basis(0, 0) * finder_.reference().basis(0, 0);
      for (int i = 0; i < signed_functions; ++i) flipped.row(i + 1) *= (signs >> i & 1) == 0 ? 1 : -1;
      start_from_map(0, flipped, hand);
    }
  }

  /// Where limbs are alike, the eigenfunctions mix them, and no pattern of signs may pair them rightly.
  void start_from_tips(Hand hand) {
    for (Matches& matches :
         tip_matches(shape_.tips, finder_.reference_.tips, tip_starts, ladder[loose_level].samples))
      starts_.push_back({{std::move(matches), hand}, loose_level});
  }

  void start_from_rigid_fits() {
    for (RigidFit& fit : rigid_fits(shape_.rigid, finder_.reference_.rigid, rigid_starts)) {
      double& least = rigid_gaps_.try_emplace(fit.hand, fit.matches.gap).first->second;
      least = std::min(least, fit.matches.gap);
      starts_.push_back({{std::move(fit.matches), fit.hand}, close_level});
    }
  }

  /// A wrong map mostly differs from the right one by a near symmetry, such as a swap of two legs.
  void start_from_symmetries() {
    for (const Hand hand : {Hand::same, Hand::mirrored}) {
      const auto best = std::ranges::find(found_, hand, &Candidate::hand);
      for (const Candidate& symmetry : std::span(finder_.symmetries_).subspan(1))
        starts_.emplace_back(composed(*best, symmetry), close_level);
    }
  }

  /// Takes the starts to the top of the ladder, unless others are better or the same half way up.
  void climb() {
    std::vector<Candidate> fresh(starts_.size());
    parallel_for(std::ssize(starts_), [&](Index i) {
      fresh[i] = climbed(std::move(starts_[i].first), starts_[i].second, coarse_level + 1);
    });
    starts_.clear();
    std::erase_if(fresh, [&](const Candidate& candidate) { return is_among(candidate, coarse_); });
    const std::size_t known = coarse_.size();
    keep_best(fresh);
    for (Candidate& candidate : fresh) {
      const auto is_better = [&](const Candidate& other) {
        return other.hand == candidate.hand && other.matches.gap < candidate.matches.gap;
      };
      if (std::ranges::count_if(coarse_, is_better) < kept(candidate.hand))
        coarse_.push_back(std::move(candidate));
    }
    found_.resize(found_.size() + coarse_.size() - known);
    const std::span<Candidate> added = std::span(found_).last(coarse_.size() - known);
    parallel_for(std::ssize(added),
                 [&](Index i) { added[i] = climbed(coarse_[known + i], coarse_level + 1, ladder.size()); });
    keep_best(found_);
  }

  std::vector<Candidate> take() {
    for (Candidate& candidate : found_) candidate.rigid_gap = rigid_gaps_.at(candidate.hand);
    return std::move(found_);
  }

 private:
  static Index kept(Hand hand) { return hand == Hand::same ? kept_same : kept_mirrored; }

  Matches match(std::size_t level, const Matrix& map, Hand hand) const {
    const Level& far = finder_.levels_[level];
    return far.target.match(joint_points(samples_[level], map, hand, far.samples), ladder[level].samples);
  }

  Candidate climbed(Candidate candidate, std::size_t begin, std::size_t end) const {
    finder_.run_.check();
    for (std::size_t level = begin; level < end; ++level) {
      const MapFit fit(candidate.matches, shape_.samples, finder_.reference(), ladder[level].size);
      candidate.matches = match(level, fit.map(), candidate.hand);
    }
    return candidate;
  }

  /// Whether one of the others is the same map, and no worse.
  bool is_among(const Candidate& candidate, const std::vector<Candidate>& others) const {
    return std::ranges::any_of(others, [&](const Candidate& other) {
      return other.hand == candidate.hand && other.matches.gap <= candidate.matches.gap &&
             finder_.distance(other, candidate) < least_distance;
    });
  }

  void keep_best(std::vector<Candidate>& candidates) const {
    std::ranges::stable_sort(candidates, {}, [](const Candidate& c) { return c.matches.gap; });
    std::vector<Candidate> best;
    for (Candidate& candidate : candidates) {
      if (std::ranges::count(best, candidate.hand, &Candidate::hand) < kept(candidate.hand) &&
          !is_among(candidate, best))
        best.push_back(std::move(candidate));
    }
    candidates = std::move(best);
  }

  const CandidateFinder& finder_;
  const SearchedShape& shape_;
  std::vector<SampledShape> samples_;                      // For each level.
  std::vector<std::pair<Candidate, std::size_t>> starts_;  // With the level that each takes next.
  std::vector<Candidate> coarse_;                          // Those that went on, as they were half way up.
  std::vector<Candidate> found_;
  std::map<Hand, double> rigid_gaps_;
};

CandidateFinder::CandidateFinder(SearchedShape reference, const RunContext& run)
    : reference_(std::move(reference)), run_(run) {
  for (const auto& [size, samples] : ladder) {
    const SampledShape truncated = reference_.samples.truncated(samples, size);
    levels_.push_back({truncated, MatchTarget(truncated, size)});
  }
  Search search(*this, reference_);
  const Matrix identity = Matrix::Identity(candidate_size, candidate_size);
  search.start_from_map(coarse_level, identity, Hand::same);
  for (const Hand hand : {Hand::same, Hand::mirrored}) {
    search.start_from_signs(identity, hand);
    search.start_from_tips(hand);
  }
  search.start_from_rigid_fits();
  search.climb();
  symmetries_ = search.take();
}

std::vector<Candidate> CandidateFinder::find(const SearchedShape& shape, const Matrix& guess) const {
  const Matrix identity = Matrix::Identity(candidate_size, candidate_size);
  const Index known = std::min(guess.rows(), candidate_size);
  Matrix padded = identity;
  padded.topLeftCorner(known, known) = guess.topLeftCorner(known, known);

  Search search(*this, shape);
  for (const Hand hand : {Hand::same, Hand::mirrored}) {
    for (const std::size_t level : {loose_level, close_level}) search.start_from_map(level, padded, hand);
  }
  search.start_from_signs(padded, Hand::same);
  search.start_from_signs(identity, Hand::same);
  search.start_from_tips(Hand::same);
  search.start_from_rigid_fits();
  search.climb();
  search.start_from_symmetries();
  search.climb();
  return search.take();
}

double CandidateFinder::distance(const Candidate& a, const Candidate& b) const {
  const auto points = levels_.back().target.points.leftCols(ladder[coarse_level].size);
  double sum = 0;
  for (std::size_t i = 0; i < a.matches.forward.size(); ++i)
    sum += (points.row(a.matches.forward[i]) - points.row(b.matches.forward[i])).norm();
  return sum / std::ssize(a.matches.forward);
}

}  // namespace madmm
