#include <algorithm>
#include <cmath>
#include <functional>

#include "base/require.hpp"
#include "io/arrays.hpp"
#include "kernels/triangle.hpp"

// A table with a diagonal shows similarities there. A triangle or a list shows them only in its values.

namespace madmm::io {
namespace {

/// 1 or 100 if the values crowd just under it, as identities of sequences and correlations do.
template <class Item, class ValueOf>
std::optional<int> ceiling_of(std::span<const Item> items, const ValueOf& value_of) {
  std::vector<double> values;
  for (std::size_t i = 0; i < items.size(); i += items.size() / 10'000 + 1) {
    if (const double value = std::invoke(value_of, items[i]); !std::isnan(value)) values.push_back(value);
  }
  std::sort(values.begin(), values.end());
  // Equal values are lengths of edges.
  if (values.size() < 3 || values.front() == values.back()) return std::nullopt;
  for (const int ceiling : {1, 100}) {
    if (values.back() <= ceiling && values.back() >= 0.9 * ceiling &&
        values[values.size() / 20] >= 0.65 * ceiling)
      return ceiling;
  }
  return std::nullopt;
}

/// Returns the correlation of two rows of a table, where both are known.
double correlation_of_rows(const Matrix& table, Index a, Index b) {
  Eigen::Array2Xd both(2, table.cols());
  Index known = 0;
  for (Index column = 0; column < table.cols(); ++column) {
    if (!std::isnan(table(a, column) + table(b, column)))
      both.col(known++) << table(a, column), table(b, column);
  }
  if (known < 4) return 0;
  const Eigen::Array2Xd centred = both.leftCols(known).colwise() - both.leftCols(known).rowwise().mean();
  const double sizes = std::sqrt(centred.row(0).square().sum() * centred.row(1).square().sum());
  return sizes > 0 ? (centred.row(0) * centred.row(1)).sum() / sizes : 0;
}

/// Points that are near have like rows. Among distances that is the pair with a row's smallest value, and
/// among similarities that with its largest, whatever their scale.
bool large_means_near(const DistanceTable& table) {
  if (table.first_row > 0) return false;
  const Triangle triangle{table.points};
  Index held = 1;  // The points among which this share has all pairs.
  while (held < table.points && triangle.start(held) <= std::ssize(table.distances)) ++held;
  const Index size = std::min<Index>(held, 64);
  if (size < 10) return false;
  Matrix sample = Matrix::Constant(size, size, std::nan(""));
  for (Index a = 0; a < size; ++a) {
    for (Index b = a + 1; b < size; ++b)
      sample(a, b) = sample(b, a) = table.distances[triangle.at(a * held / size, b * held / size)];
  }
  double with_largest = 0;
  double with_smallest = 0;
  for (Index a = 0; a < size; ++a) {
    Index largest = a;
    Index smallest = a;
    for (Index b = 0; b < size; ++b) {
      if (std::isnan(sample(a, b))) continue;
      if (largest == a || sample(a, b) > sample(a, largest)) largest = b;
      if (smallest == a || sample(a, b) < sample(a, smallest)) smallest = b;
    }
    with_largest += correlation_of_rows(sample, a, largest) / static_cast<double>(size);
    with_smallest += correlation_of_rows(sample, a, smallest) / static_cast<double>(size);
  }
  return with_largest > 0.4 && with_largest > with_smallest + 0.5;
}

constexpr const char* to_distances = ". Turn them into distances, which are small for points that are near, ";

std::optional<std::string> ceiling_warning(std::optional<int> ceiling, const std::string& name) {
  if (!ceiling) return std::nullopt;
  return concat(name, ": its values lie just under ", *ceiling, ", so they may be similarities", to_distances,
                "as ", *ceiling, " minus each value does, if that is so.");
}

}  // namespace

std::optional<std::string> similarity_warning(const DistanceTable& table, const std::string& name) {
  if (!large_means_near(table)) return ceiling_warning(ceiling_of(table.distances, std::identity()), name);
  return concat(name, " seems to hold similarities: the points with large values between them have like rows",
                to_distances, "as sqrt(2 - 2s) does for correlations.");
}

std::optional<std::string> similarity_warning(const DistanceList& list, const std::string& name) {
  if (!list.bounds.empty()) return std::nullopt;
  return ceiling_warning(ceiling_of(list.distances, &Distance::value), name);
}

}  // namespace madmm::io
