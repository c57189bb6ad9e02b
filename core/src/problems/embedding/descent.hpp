#pragma once

#include "base/random.hpp"
#include "checkpoint/checkpointer.hpp"
#include "problems/embedding/embedding_splitting.hpp"
#include "solvers/loop.hpp"

namespace madmm::embedding {

/// Runs the loop from a start. A small problem has false minima, and can afford more: under the tuned preset
/// it gets several starts and a finish, each within a fixed amount of work.
class Descent {
 public:
  struct Outcome {
    Matrix points;
    Summary summary;
    std::string_view settled_by;
  };

  Descent(PairTerms& terms, const FitContext& context, const RunContext& run)
      : terms_(terms), context_(context), run_(run) {}

  /// Of this start and some shaken copies, the one that ends lowest.
  Matrix best_start(const Matrix& start, Random& random);

  /// The start counts for nothing if the checkpoint holds the loop.
  Outcome run(const Matrix& start, Checkpointer& checkpoint) {
    return run(start, context_.options, {.checkpoint = &checkpoint});
  }

 private:
  Outcome run(const Matrix& start, const Options& options, LoopSettings settings);

  PairTerms& terms_;
  const FitContext& context_;
  const RunContext& run_;
};

}  // namespace madmm::embedding
