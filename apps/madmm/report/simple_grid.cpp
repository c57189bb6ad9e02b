#include "report/simple_grid.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "report/encoding.hpp"

namespace madmm::app::report {
namespace {

constexpr Index fewest_grid_lines = 3;
constexpr Index most_grid_lines = 5000;
constexpr double least_share_filled = 0.25;  // A ball fills half of its box.

/// The distinct values of one coordinate, in order.
class GridAxis {
 public:
  /// It gives up once there are too many.
  GridAxis(const Eigen::Ref<const Matrix>& points, Index axis) {
    constexpr double rounding = 1e-5;  // Of the extent: files often hold six digits.
    tolerance_ = rounding * (points.col(axis).maxCoeff() - points.col(axis).minCoeff());
    for (Index i = 0; i < points.rows() && size() <= most_grid_lines; ++i) {
      const double place = points(i, axis);
      const Index line = line_of(place);
      if (line == size() || places_[line] > place + tolerance_) places_.insert(places_.begin() + line, place);
    }
  }

  Index size() const { return std::ssize(places_); }
  Index size_in(Index stride) const { return (size() + stride - 1) / stride; }

  Index line_of(double place) const {
    return std::lower_bound(places_.begin(), places_.end(), place - tolerance_) - places_.begin();
  }

  /// The middle of each run of so many lines.
  std::vector<double> places_in(Index stride) const {
    std::vector<double> middles;
    for (Index line = 0; line < size(); line += stride)
      middles.push_back(places_[line] / 2 + places_[std::min(line + stride, size()) - 1] / 2);
    return middles;
  }

 private:
  double tolerance_;
  std::vector<double> places_;
};

}  // namespace

std::optional<SimpleGrid> simple_grid(const Eigen::Ref<const Matrix>& points, Index most) {
  std::vector<GridAxis> axes;
  for (Index axis = 0; axis < points.cols(); ++axis) {
    const Index lines = axes.emplace_back(points, axis).size();
    const bool is_plane = axis == 2 && lines == 1;
    if ((lines < fewest_grid_lines && !is_plane) || lines > most_grid_lines) return std::nullopt;
  }
  const auto cells_in = [&](Index stride) {
    Index cells = 1;
    for (const GridAxis& axis : axes) cells *= axis.size_in(stride);
    return cells;
  };
  if (points.rows() < least_share_filled * cells_in(1)) return std::nullopt;
  Index stride = 1;
  while (cells_in(stride) > most) ++stride;

  Clusters clusters{std::vector<int>(points.rows()), static_cast<int>(cells_in(stride))};
  std::vector<std::uint8_t> filled(clusters.count);
  for (Index i = 0; i < points.rows(); ++i) {
    int& cell = clusters.of_vertex[i];
    for (Index axis = points.cols() - 1; axis >= 0; --axis)
      cell = cell * axes[axis].size_in(stride) + axes[axis].line_of(points(i, axis)) / stride;
    filled[cell] = 1;
  }
  Json json = {{"axes", Json::array()}, {"filled", packed(filled)}, {"simplified", stride > 1}};
  for (const GridAxis& axis : axes) json["axes"].push_back(packed(axis.places_in(stride)));
  return SimpleGrid{std::move(clusters), std::move(json)};
}

}  // namespace madmm::app::report
