#include <algorithm>
#include <cmath>

#include "io/distances/distance_formats.hpp"
#include "kernels/triangle.hpp"

// A table with a diagonal shows similarities there. A triangle or a list shows them only in its values.

namespace madmm::io {
namespace {

/// 1 or 100 if the values crowd just under it, as identities of sequences and correlations do.
std::optional<int> ceiling_of(const DistanceFile& file) {
  std::vector<double> values;
  const Index count = file.is_list ? std::ssize(file.list) : file.table.size();
  for (Index i = 0; i < count; i += count / 10'000 + 1) {
    if (const double value = file.is_list ? file.list[i].value : file.table[i]; !std::isnan(value))
      values.push_back(value);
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

/// Of two rows of a table, where both are known.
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
bool large_means_near(const DistanceFile& file) {
  if (file.is_list || file.first_row > 0) return false;
  const Triangle triangle{file.points()};
  Index held = 1;  // The points among which this share has all pairs.
  while (held < file.points() && triangle.start(held) <= file.table.size()) ++held;
  const Index size = std::min<Index>(held, 64);
  if (size < 10) return false;
  Matrix sample = Matrix::Constant(size, size, std::nan(""));
  for (Index a = 0; a < size; ++a) {
    for (Index b = a + 1; b < size; ++b)
      sample(a, b) = sample(b, a) = file.table[triangle.at(a * held / size, b * held / size)];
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

}  // namespace

std::optional<std::string> similarity_warning(const DistanceFile& file, const std::string& name) {
  const std::string remedy = ". Turn them into distances, which are small for points that are near, ";
  if (large_means_near(file)) {
    return concat(name,
                  " seems to hold similarities: the points with large values between them have like rows",
                  remedy, "as sqrt(2 - 2s) does for correlations.");
  }
  const std::optional<int> ceiling = ceiling_of(file);
  if (!ceiling) return std::nullopt;
  return concat(name, ": its values lie just under ", *ceiling, ", so they may be similarities", remedy,
                "as ", *ceiling, " minus each value does, if that is so.");
}

}  // namespace madmm::io
