#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <madmm/madmm.hpp>

// Problems with planted answers. Each takes a scale, which sets its units, or sets one of its parts apart
// from the others by that factor.

namespace madmm::suite {

/// A smooth problem as a peer can read it: tr(XᵀAX), or ½‖AX − B‖² where there is a B.
struct Statement {
  std::string manifold;  // Empty if the problem has no such form.
  SparseMatrix a{};
  Matrix b{};
  double minimum = 0;
};

struct Instance {
  Problem problem;
  /// How far a result is from the answer, relative to the size of what is sought.
  std::function<double(const Result&)> error;
  Statement statement{};
  Start start{};
};

/// The error up to which a result at the default tolerance counts as right.
constexpr double bearable_error = 0.03;

struct Kind {
  const char* name;
  Instance (*make)(double scale, std::uint64_t seed);
};

std::vector<Kind> smooth_kinds();
std::vector<Kind> nonsmooth_kinds();

}  // namespace madmm::suite
