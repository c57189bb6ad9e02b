#include "report/simple_surface.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <unordered_map>

#include "report/encoding.hpp"

namespace madmm::app::report {
namespace {

using Corners = std::array<int, 3>;
using Place = Eigen::Map<const Eigen::Array3d>;

/// The triangles that are drawn, and the box around their vertices.
class DrawnPart {
 public:
  DrawnPart(const Mesh& mesh, std::span<const int> row_of_vertex) : mesh_(mesh), used_(mesh.vertices.size()) {
    for (const Corners& corners : mesh.triangles) {
      for (const int corner : corners) used_[corner] = row_of_vertex.empty() || row_of_vertex[corner] >= 0;
    }
    Eigen::Array3d high = -low_;
    for (std::size_t vertex = 0; vertex < used_.size(); ++vertex) {
      if (used_[vertex] == 0) continue;
      low_ = low_.min(place(vertex));
      high = high.max(place(vertex));
    }
    extent_ = (high - low_).maxCoeff();
  }

  Clusters each_alone() const {
    Clusters clusters{std::vector<int>(used_.size(), -1)};
    for (std::size_t vertex = 0; vertex < used_.size(); ++vertex) {
      if (used_[vertex] != 0) clusters.of_vertex[vertex] = clusters.count++;
    }
    return clusters;
  }

  /// On a grid with this many cells along the longest side.
  Clusters by_cell(double cells) const {
    Clusters clusters{std::vector<int>(used_.size(), -1)};
    std::unordered_map<std::int64_t, int> of_cell;
    for (std::size_t vertex = 0; vertex < used_.size(); ++vertex) {
      if (used_[vertex] == 0) continue;
      const auto cell = ((place(vertex) - low_) / extent_ * cells).cast<std::int64_t>().eval();
      const auto found = of_cell.try_emplace(cell[0] << 40 | cell[1] << 20 | cell[2], clusters.count);
      clusters.count += found.second ? 1 : 0;
      clusters.of_vertex[vertex] = found.first->second;
    }
    return clusters;
  }

  /// Those that join three clusters, each once.
  std::vector<Corners> triangles(const Clusters& clusters) const {
    std::vector<Corners> kept;
    for (Corners corners : mesh_.triangles) {
      for (int& corner : corners) corner = clusters.of_vertex[corner];
      if (corners[0] == corners[1] || corners[1] == corners[2] || corners[2] == corners[0]) continue;
      std::rotate(corners.begin(), std::min_element(corners.begin(), corners.end()), corners.end());
      if (corners[0] >= 0) kept.push_back(corners);
    }
    std::sort(kept.begin(), kept.end());
    kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
    return kept;
  }

 private:
  Place place(std::size_t vertex) const { return Place(mesh_.vertices[vertex].data()); }

  const Mesh& mesh_;
  std::vector<char> used_;
  Eigen::Array3d low_ = Eigen::Array3d::Constant(std::numeric_limits<double>::infinity());
  double extent_ = 0;
};

}  // namespace

SimpleSurface simple_surface(const Mesh& mesh, int most, std::span<const int> row_of_vertex) {
  const DrawnPart part(mesh, row_of_vertex);
  Clusters clusters = part.each_alone();
  std::vector<Corners> triangles;
  const auto fits = [&] {
    return clusters.count <= most && std::ssize(triangles = part.triangles(clusters)) <= Index{3} * most;
  };
  const bool simplified = !fits();
  if (simplified) {
    // A surface meets a number of cells that goes with the square of the resolution.
    double cells = std::sqrt(most / 8.0);
    clusters = part.by_cell(cells);
    do {
      cells *= 0.93 * std::sqrt(std::min(triangles.empty() ? 400.0 : 1.0, 1.0 * most / clusters.count));
      clusters = part.by_cell(cells);
    } while (!fits());
  }

  std::vector<std::uint16_t> corners;
  for (const Corners& triangle : triangles) corners.insert(corners.end(), triangle.begin(), triangle.end());
  const Eigen::Map<const Matrix> positions(mesh.vertices.front().data(), std::ssize(mesh.vertices), 3);
  Json json = {{"positions", packed_positions(clusters.means(positions))},
               {"triangles", packed(corners)},
               {"simplified", simplified}};
  return {std::move(clusters), std::move(json)};
}

Json packed_positions(const Matrix& positions) {
  const Matrix middle = positions.colwise().minCoeff() / 2 + positions.colwise().maxCoeff() / 2;
  Matrix about = positions.rowwise() - middle.row(0);
  if (const double reach = about.cwiseAbs().maxCoeff(); reach > 0) about /= reach;
  return packed(std::vector<float>(about.data(), about.data() + about.size()));
}

}  // namespace madmm::app::report
