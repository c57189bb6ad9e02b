#pragma once

#include "base/phase_clock.hpp"
#include "base/random.hpp"
#include "problems/embedding/embedding_splitting.hpp"
#include "solvers/checkpointer.hpp"

namespace madmm::embedding {

/// Runs the loop from a start. A small problem has false minima, and can afford more: under the tuned preset
/// it gets several starts and a finish, each within a fixed amount of work.
class Descent {
 public:
  struct Outcome {
    Matrix points;
    Summary summary;
  };

  Descent(PairTerms& terms, const FitContext& context, const PhaseClock& clock)
      : terms_(terms), context_(context), clock_(clock) {}

  /// Of this start and some shaken copies, the one that ends lowest.
  Matrix best_start(const Matrix& start, Random& random);

  /// The start counts for nothing if the checkpoint holds the loop.
  Outcome run(const Matrix& start, Checkpointer& checkpoint) {
    return run(start, context_.options, &checkpoint);
  }

 private:
  Outcome run(const Matrix& start, const Options& options, Checkpointer* checkpoint = nullptr);

  PairTerms& terms_;
  const FitContext& context_;
  const PhaseClock& clock_;
};

}  // namespace madmm::embedding
