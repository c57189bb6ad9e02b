#pragma once

#include <limits>

namespace madmm {

class Archive;

/// Leads a random start through easier problems, each of which starts the next. A parameter, such as a
/// penalty or a ridge, changes by a fixed ratio from stage to stage. A stage ends when it is solved or has
/// used up its iterations.
class Continuation {
 public:
  struct Schedule {
    double first = 0;  // The parameter of the first stage.
    double ratio = 1;
    int stages = 0;
    int iterations_per_stage = 0;
  };

  Continuation() = default;
  explicit Continuation(Schedule schedule) : left_(schedule) {}

  /// It is false once the problem itself is reached.
  bool running() const { return left_.stages > 0; }
  double parameter() const { return left_.first; }

  /// Call it after each iteration. Returns whether a stage has ended.
  bool record(bool solved);

  /// The same for a penalty that is to close the gap between A(X) and Z, which `primal` measures. It leaves
  /// out a stage after one that did not narrow the gap, and all that are left once the gap has nearly closed.
  bool record(bool solved, double primal);

  void state(const Archive& archive);

 private:
  Schedule left_;  // The stages still to come, from the present one on.
  int iterations_ = 0;
  double primal_ = std::numeric_limits<double>::infinity();  // The gap that the last stage left.
};

}  // namespace madmm
