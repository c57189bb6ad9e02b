#include "problems/embedding/anchors.hpp"

#include "base/require.hpp"
#include "graph/scaling.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

Anchors::Anchors(const Matrix& rows, double unit) {
  for (int point = 0; point < rows.rows(); ++point) {
    if (!std::isnan(rows(point, 0))) points.push_back(point);
  }
  places = gathered_rows(rows, points, rows.cols()) / unit;
}

void Anchors::hold(Matrix& y) const {
  for (Index i = 0; i < places.rows(); ++i) y.row(points[i]) = places.row(i);
}

Matrix Anchors::moved_onto(const Matrix& y) const {
  const Matrix own = gathered_rows(y, points, y.cols());
  const Matrix turn = nearest_orthogonal(gram(centred(own), centred(places)));
  return product(y.rowwise() - own.colwise().mean(), turn).rowwise() + places.colwise().mean();
}

Matrix Anchors::aligned(const Matrix& y) const {
  if (points.empty()) return y;
  Matrix moved = moved_onto(y);
  hold(moved);
  return moved;
}

void check_places(const KnownPairs& pairs, const EmbeddingSettings& settings) {
  const Index k = settings.dimension;
  for (const auto& [name, rows] :
       {std::pair{"the start", &settings.start}, {"the matrix of anchors", &settings.anchors}}) {
    require(rows->size() == 0 || (rows->rows() == pairs.points() && rows->cols() == k), name, " has ",
            rows->rows(), " rows of ", rows->cols(), " coordinates, but takes a row of k = ", k,
            " for each of the ", pairs.points(), " points");
  }
  const auto is_place = [](const auto& row) { return (row.array().abs() <= largest_value).all(); };
  for (Index point = 0; point < settings.anchors.rows(); ++point) {
    const auto row = settings.anchors.row(point);
    if (!is_place(row) && !row.array().isNaN().all())
      refuse("the anchor ", pairs.name(point), " needs all of its ", k, " coordinates, as finite numbers");
  }
  for (Index point = 0; point < settings.start.rows(); ++point) {
    if (!is_place(settings.start.row(point)) && !pairs.is_anchored(point))
      refuse("the start has no finite place for the point ", pairs.name(point),
             ". It takes one for each that is no anchor");
  }
  if (settings.anchors.size() == 0) return;
  const Anchors anchors(settings.anchors);
  require(anchors.places.rows() > k, "it takes ", k + 1, " anchors to fix a frame for k = ", k,
          ", and there are ", anchors.places.rows(),
          ". With fewer the map could turn or mirror about them: add anchors, or give none");
  require(anchors.places.rows() < pairs.points(), "every point is an anchor, so there is none to place");
  const Matrix offsets = centred(anchors.places).stableNormalized();
  const Vector spread = symmetric_eigenvalues(gram(offsets, offsets));
  require(
      spread[0] > tuning::flat_anchors * spread[k - 1],
      "the anchors do not fix a frame, as they lie in fewer than ", k,
      " dimensions, so the map could mirror about them: add one that lies apart from their line or plane");
}

FreeSubproblem::FreeSubproblem(const KnownPairs& pairs, const EmbeddingSettings& whole) {
  std::vector<double> is_used(pairs.points());
  fail_together(pairs.ranks(), [&] {
    pairs.for_each([&](const Pair& pair, double weight) {
      if (pairs.is_anchored(pair.a) && pairs.is_anchored(pair.b)) return;
      is_used[pair.a] = is_used[pair.b] = 1;
      distances.push_back(pair);
      if (pairs.weighted()) weights.push_back(weight);
      if (pairs.bounded()) bounds.push_back({pair.lower, pair.upper});
    });
  });
  pairs.ranks().max(is_used);
  std::vector<int> numbers(pairs.points());
  for (int point = 0; point < pairs.points(); ++point) {
    numbers[point] = static_cast<int>(points.size());
    // One anchor stays in any case, so that a point without a pair has something that it is not linked to.
    if (is_used[point] == 0 && pairs.is_anchored(point) && point != pairs.anchored()[0]) continue;
    points.push_back(point);
    labels.push_back(whole.labels.empty() ? std::to_string(point) : whole.labels[point]);
  }
  for (Distance& pair : distances) pair = {numbers[pair.a], numbers[pair.b], pair.value};
  const auto own_rows = [&](const Matrix& rows) {
    return rows.size() == 0 ? rows : gathered_rows(rows, points, rows.cols());
  };
  settings = {whole.dimension,         whole.preset,          labels,         whole.loss, {},
              own_rows(whole.anchors), own_rows(whole.start), whole.loss_only};
}

Matrix on_principal_axes(const Matrix& y) {
  const Matrix about_mean = centred(y);
  const Matrix axes = symmetric_eigenpairs(gram(about_mean, about_mean)).vectors.rowwise().reverse();
  Matrix turned = product(about_mean, axes);
  for (auto axis : turned.colwise()) {
    if (-axis.minCoeff() > axis.maxCoeff()) axis = -axis;
  }
  return turned;
}

}  // namespace madmm::embedding
