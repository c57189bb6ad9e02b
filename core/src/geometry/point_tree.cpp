#include "geometry/point_tree.hpp"

#include <cstddef>
#include <cstdint>
#include <utility>

#include <nanoflann.hpp>

namespace madmm {

struct PointTree::Tree {
  /// The points, under the names that nanoflann asks for.
  struct Cloud {
    Matrix points;

    std::size_t kdtree_get_point_count() const { return points.rows(); }
    double kdtree_get_pt(std::size_t point, std::size_t axis) const { return points(point, axis); }
    template <class Box>
    bool kdtree_get_bbox(Box& /*box*/) const {
      return false;
    }
  };

  explicit Tree(Matrix points) : cloud{std::move(points)}, index(cloud.points.cols(), cloud) {}

  Cloud cloud;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud> index;
};

PointTree::PointTree(Matrix points) : tree_(std::make_unique<Tree>(std::move(points))) {}

PointTree::~PointTree() = default;

void PointTree::nearest(const double* query, std::span<int> points,
                        std::span<double> squared_distances) const {
  tree_->index.knnSearch(query, points.size(), reinterpret_cast<std::uint32_t*>(points.data()),
                         squared_distances.data());
}

int PointTree::nearest(const double* query) const {
  int point = 0;
  double squared_distance = 0;
  nearest(query, {&point, 1}, {&squared_distance, 1});
  return point;
}

}  // namespace madmm
