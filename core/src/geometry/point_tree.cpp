#include "geometry/point_tree.hpp"

#include <cstddef>
#include <cstdint>
#include <utility>

#include <nanoflann.hpp>

namespace madmm {
namespace {

/// Ends a search that has found enough copies of its query, as it would else visit every one of them.
struct NearestPoints : nanoflann::KNNResultSet<double, std::uint32_t> {
  using KNNResultSet::KNNResultSet;

  bool addPoint(double squared_distance, std::uint32_t point) {  // NOLINT(readability-identifier-naming)
    KNNResultSet::addPoint(squared_distance, point);
    return !full() || worstDist() > 0;
  }
};

/// nanoflann renamed it in its release 1.5.
const auto& leaf_order(const auto& index) {
#if NANOFLANN_VERSION < 0x150
  return index.vAcc;
#else
  return index.vAcc_;
#endif
}

}  // namespace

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
  NearestPoints found(points.size());
  found.init(reinterpret_cast<std::uint32_t*>(points.data()), squared_distances.data());
  tree_->index.findNeighbors(found, query, {});
}

int PointTree::nearest(const double* query) const {
  int point = 0;
  double squared_distance = 0;
  nearest(query, {&point, 1}, {&squared_distance, 1});
  return point;
}

int PointTree::in_order(Index place) const { return static_cast<int>(leaf_order(tree_->index)[place]); }

}  // namespace madmm
