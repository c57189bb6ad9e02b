#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "base/repairs.hpp"
#include "io/distances/distance_formats.hpp"

namespace madmm::io {
namespace {

// This is the last of five digits, or the root of a float's error.
constexpr double relative_rounding = 1e-4;

}  // namespace

void Asymmetry::add(const Asymmetry& more) {
  const Index total = pairs + more.pairs;
  if (more.high - more.low > high - low) *this = more;
  pairs = total;
}

std::vector<Repair> Asymmetry::repairs() const {
  std::vector<Repair> made;
  note_repair(made, "asymmetric_pairs", pairs, "Pairs with differing distances", "averaged");
  return made;
}

double rounding_size(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !(value > 0) || std::isinf(value); });
  return values.empty() ? 0 : relative_rounding * median(values);
}

bool differ(double low, double high, double rounding) {
  return high - low > std::max(relative_rounding * high, rounding);
}

void check_value(double value, bool on_diagonal, double rounding, const DistanceReading& reading,
                 const std::function<std::string()>& place) {
  if (on_diagonal) {
    if (reading.weights || !(std::abs(value) > rounding)) return;
    refuse(
        place(), ": the diagonal holds ", value,
        ", but a point is at distance 0 from itself. If these are similarities s, turn them into distances, "
        "such as sqrt(2 - 2s) for correlations");
  }
  if (std::isinf(value)) {
    refuse(place(), ": the ", reading.noun(), " is infinite. Correct it, or write NA if it is unknown");
  }
  // A square that was computed from inner products can come out under zero by some rounding units of
  // single precision, which is up to 1e-5 of the median.
  if (value < -0.1 * rounding) {
    refuse(place(), ": the ", reading.noun(), " ", value,
           " is negative. Correct it, or write NA if it is unknown");
  }
}

std::vector<std::string> numbered_labels(Index points) {
  std::vector<std::string> labels(points);
  for (Index point = 0; point < points; ++point) labels[point] = std::to_string(point);
  return labels;
}

}  // namespace madmm::io
