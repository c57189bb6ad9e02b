#pragma once

#include <vector>

#include "problems/correspondence/functional_maps.hpp"

namespace madmm {

/// A map that a shape may have to the reference, as the matches of their samples.
struct Candidate {
  Matches matches;
  Orientation orientation = Orientation::same;
  double rigid_gap = 0;  // This is the gap of the best rigid fit with its orientation.
};

/// What the search needs of a shape.
struct SearchedShape {
  SearchedShape() = default;
  explicit SearchedShape(const SpectralShape& shape);

  SampledShape samples;
  /// This has a row for each sample: its position along the principal axes, its normal in that frame, and its
  /// relief.
  Matrix rigid;
  /// This has the geodesic distances from each sample to the first few. Those lie as far apart as can be, so
  /// they are the tips of the shape, such as its feet, its head or its tail.
  Matrix tips;
};

/// Finds maps of any shape to one reference, from many starts. It may serve many threads at once.
class CandidateFinder {
 public:
  /// Searches the reference for its own symmetries, on all threads.
  CandidateFinder(SearchedShape reference, const RunContext& run);

  /// Returns the few best maps of either orientation that differ, with the least gap first. `guess` is a
  /// functional map that is tried too.
  std::vector<Candidate> find(const SearchedShape& shape, const Matrix& guess) const;

  /// Returns the candidates of the reference itself, of which the first is the identity.
  const std::vector<Candidate>& symmetries() const { return symmetries_; }
  const SampledShape& reference() const { return reference_.samples; }

  /// Returns how far apart two candidates place the samples, in joint coordinates. Unrelated points are about
  /// 1 apart.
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
