#pragma once

#include <algorithm>

#include "checkpoint/archive.hpp"

namespace madmm {

/// Leads a random start through easier problems, each of which starts the next. A stage ends when it is
/// solved or has used up its iterations.
class Continuation {
 public:
  Continuation() = default;
  Continuation(int stages, int iterations_per_stage) : left_(stages), patience_(iterations_per_stage) {}

  /// The stages left, the present one included. It is zero once the problem itself is reached.
  int left() const { return left_; }
  bool running() const { return left_ > 0; }

  /// Call it after each iteration. Returns whether a stage has ended.
  bool record(bool solved) {
    if (!running() || (!solved && ++waited_ < patience_)) return false;
    --left_;
    waited_ = 0;
    return true;
  }

  /// Leaves out up to this many stages.
  void skip(int stages) { left_ = std::max(left_ - stages, 0); }

  void state(const Archive& archive) {
    archive("left", left_);
    archive("patience", patience_);
    archive("waited", waited_);
  }

 private:
  int left_ = 0;
  int patience_ = 0;
  int waited_ = 0;
};

}  // namespace madmm
