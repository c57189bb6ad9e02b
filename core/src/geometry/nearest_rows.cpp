#include "geometry/nearest_rows.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "kernels/nearest.hpp"

namespace madmm {
namespace {

using kernels::panel_points;

constexpr float never_nearest = std::numeric_limits<float>::infinity();

Index round_up(Index count, Index multiple) { return (count + multiple - 1) / multiple * multiple; }

/// Spectral coordinates come by frequency, and the low ones tell far points apart best.
Index widest_leading_axis(const FloatMatrix& points, std::span<const int> rows) {
  constexpr Index leading = 24;
  using Leading = Eigen::Array<float, 1, Eigen::Dynamic, Eigen::RowMajor, 1, leading>;
  const Index axes = std::min(points.cols(), leading);
  const Leading origin = points.row(rows[0]).head(axes);
  Leading sum = Leading::Zero(axes);
  Leading squares = Leading::Zero(axes);
  for (const int row : rows) {
    const Leading offset = points.row(row).head(axes).array() - origin;
    sum += offset;
    squares += offset.square();
  }
  Index axis = 0;
  (squares - sum.square() / static_cast<float>(rows.size())).maxCoeff(&axis);
  return axis;
}

void bisect(const FloatMatrix& points, std::span<int> rows, Index leaf_size) {
  const Index leaves = round_up(std::ssize(rows), leaf_size) / leaf_size;
  if (leaves <= 1) return;
  const Index axis = widest_leading_axis(points, rows);
  const Index half = leaves / 2 * leaf_size;
  std::vector<std::pair<float, int>> keyed;
  keyed.reserve(rows.size());
  for (const int row : rows) keyed.emplace_back(points(row, axis), row);
  std::nth_element(keyed.begin(), keyed.begin() + half, keyed.end());
  std::transform(keyed.begin(), keyed.end(), rows.begin(), [](const auto& key) { return key.second; });
  bisect(points, rows.first(half), leaf_size);
  bisect(points, rows.subspan(half), leaf_size);
}

/// Returns the rows in the layout of the kernel, filled up to `slots` with points that are never nearest.
std::vector<float> panels_of(const FloatMatrix& points, std::span<const int> rows, Index slots) {
  std::vector<float> panels(slots * (points.cols() + 1));
  for (Index slot = 0; slot < slots; ++slot) {
    float* column = &panels[(slot - slot % panel_points) * (points.cols() + 1) + slot % panel_points];
    if (slot >= std::ssize(rows)) {
      *column = never_nearest;
      continue;
    }
    const auto point = points.row(rows[slot]);
    *column = point.squaredNorm() / 2;
    for (Index axis = 0; axis < points.cols(); ++axis) column[(axis + 1) * panel_points] = point[axis];
  }
  return panels;
}

}  // namespace

std::vector<int> leaf_order(const FloatMatrix& points, Index leaf_size) {
  std::vector<int> order = numbers_below(points.rows());
  bisect(points, order, leaf_size);
  return order;
}

NearestRows::NearestRows(const FloatMatrix& points, Index leaf_size)
    : leaf_size_(round_up(leaf_size > 0 ? std::min(leaf_size, points.rows())
                                        : static_cast<Index>(std::sqrt(points.rows() / 3.0)) + 1,
                          panel_points)),
      order_(leaf_order(points, leaf_size_)),
      point_panels_(panels_of(points, order_, round_up(points.rows(), leaf_size_))),
      radii_(round_up(points.rows(), leaf_size_) / leaf_size_) {
  FloatMatrix centres = FloatMatrix::Zero(leaves(), points.cols());
  for (Index leaf = 0; leaf < leaves(); ++leaf) {
    const Index first = leaf * leaf_size_;
    const auto rows = std::span(order_).subspan(first, std::min(leaf_size_, points.rows() - first));
    for (const int row : rows) centres.row(leaf) += points.row(row);
    centres.row(leaf) /= static_cast<float>(rows.size());
    for (const int row : rows) {
      radii_[leaf] = std::max(radii_[leaf], (points.row(row) - centres.row(leaf)).norm());
    }
  }
  centre_panels_ = panels_of(centres, numbers_below(leaves()), round_up(leaves(), panel_points));
}

/// The search for enough queries that each leaf is scanned for several at once.
class NearestRows::Batch {
 public:
  Batch(const NearestRows& index, Block<const float> queries)
      : index_(index),
        queries_(queries),
        centre_scores_(queries.rows, round_up(index.leaves(), panel_points)),
        scores_(scan_rows, index.leaf_size_),
        best_(queries.rows, {never_nearest, 0}),
        visitors_(index.leaves()) {}

  void find(int* nearest) {
    const std::vector<int> all = numbers_below(queries_.rows);
    kernels::score_points(queries_, all, index_.centre_panels_.data(), centre_scores_);
    std::vector<kernels::BestPoint> home = best_;
    kernels::keep_best(centre_scores_, all, 0, home.data());
    for (const int query : all) visitors_[home[query].point].push_back(query);
    scan_leaves();
    for (const int query : all) visit_leaves_in_reach(query, home[query].point);
    scan_leaves();
    for (const int query : all) nearest[query] = index_.order_[best_[query].point];
  }

 private:
  static constexpr Index scan_rows = 48;

  /// A ball can hold a nearer point only if its centre is within its radius plus the best distance.
  void visit_leaves_in_reach(int query, int home) {
    const float norm = Eigen::Map<const Eigen::VectorXf>(queries_.row(query), queries_.cols).squaredNorm();
    const float distance = std::sqrt(std::max(norm + 2 * best_[query].score, 0.0F));
    const float* scores = &centre_scores_(query, 0);
    const float* radii = index_.radii_.data();
    for (Index leaf = 0, leaves = index_.leaves(); leaf < leaves; ++leaf) {
      const float reach = radii[leaf] + distance;
      if (norm + 2 * scores[leaf] <= reach * reach && leaf != home) visitors_[leaf].push_back(query);
    }
  }

  void scan_leaves() {
    for (Index leaf = 0; leaf < index_.leaves(); ++leaf) {
      const Index first_point = leaf * index_.leaf_size_;
      const float* panels = &index_.point_panels_[first_point * (queries_.cols + 1)];
      for (std::span<const int> waiting = visitors_[leaf]; !waiting.empty();) {
        const auto chosen = waiting.first(std::min(scan_rows, std::ssize(waiting)));
        const Block<float> scores(scores_.data(), std::ssize(chosen), scores_.cols());
        kernels::score_points(queries_, chosen, panels, scores);
        kernels::keep_best(scores, chosen, static_cast<int>(first_point), best_.data());
        waiting = waiting.subspan(chosen.size());
      }
      visitors_[leaf].clear();
    }
  }

  const NearestRows& index_;
  Block<const float> queries_;
  FloatMatrix centre_scores_;
  FloatMatrix scores_;
  std::vector<kernels::BestPoint> best_;
  std::vector<std::vector<int>> visitors_;
};

std::vector<int> NearestRows::find(const FloatMatrix& queries) const {
  const Index batch_size = std::clamp<Index>(6 * leaves(), 600, 2400);
  std::vector<int> nearest(queries.rows());
  parallel_for(round_up(queries.rows(), batch_size) / batch_size, [&](Index batch) {
    const Rows rows{batch * batch_size, std::min((batch + 1) * batch_size, queries.rows())};
    Batch(*this, Block<const float>(queries)[rows]).find(&nearest[rows.begin]);
  });
  return nearest;
}

}  // namespace madmm
