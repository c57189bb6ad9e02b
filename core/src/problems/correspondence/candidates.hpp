#pragma once

#include <vector>

#include "problems/correspondence/oriented_maps.hpp"

namespace madmm {

/// A map that a shape may have to the reference, as the matches of their samples.
struct Candidate {
  Matches matches;
  Hand hand = Hand::same;
  double rigid_gap = 0;  // Of the best rigid fit of its hand.
};

/// The eigenfunctions and the samples that candidates end with.
constexpr Index candidate_size = 40;
constexpr Index candidate_samples = 600;

/// What the search needs of a shape.
struct SearchedShape {
  SearchedShape() = default;
  explicit SearchedShape(const SpectralShape& shape);

  SampledShape samples;
  Matrix rigid;  // See rigid_samples().
  Matrix tips;   // See tip_distances().
};

/// Finds maps of any shape to one reference, from many starts. It may serve many threads at once.
class CandidateFinder {
 public:
  /// Searches the reference for its own symmetries, on all threads.
  CandidateFinder(SearchedShape reference, const RunContext& run);

  /// The few best maps of either hand that differ, with the least gap first. `guess` is a functional map that
  /// is tried too.
  std::vector<Candidate> find(const SearchedShape& shape, const Matrix& guess) const;

  /// The candidates of the reference itself, of which the first is the identity.
  const std::vector<Candidate>& symmetries() const { return symmetries_; }
  const SampledShape& reference() const { return reference_.samples; }

  /// How far apart two candidates place the samples, in joint coordinates. Unrelated points are about 1
  /// apart.
  double distance(const Candidate& a, const Candidate& b) const;

 private:
  struct Level {
    SampledShape samples;
    MatchTarget target;
  };
  class Search;

  SearchedShape reference_;
  const RunContext& run_;
  std::vector<Level> levels_;
  std::vector<Candidate> symmetries_;
};

}  // namespace madmm
