#include "problems/embedding/build_up.hpp"

#include "graph/scaling.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/network.hpp"
#include "problems/embedding/packed_cholesky.hpp"

namespace madmm::embedding {
namespace {

/// One choice of mirror images for the points that are placed so far.
struct Branch {
  Matrix y;
  double misfit = 0;
};

class Beam {
 public:
  Beam(Index points, Index dimension, std::size_t width)
      : width_(width), branches_{{Matrix::Zero(points, dimension)}} {}

  /// Places a point by these partners in each branch. Returns whether any branch is left.
  bool extend(int point, std::span<const int> partners, const Vector& radii, bool may_mirror,
              Random& random) {
    std::vector<Child> children;
    for (std::size_t parent = 0; parent < branches_.size(); ++parent) {
      const Spheres spheres{gathered_rows(branches_[parent].y, partners, branches_[0].y.cols()), radii};
      std::array<Matrix, 2> places = spheres.meeting_places();
      for (int side = 0; side < (may_mirror ? 2 : 1); ++side) {
        if (radii.size() > places[side].size()) spheres.improve(places[side], 1, 2);
        const double misfit = spheres.misfit(places[side], 1);
        if (side == 1 && (places[1] - places[0]).norm() < 1e-7) continue;
        if (misfit < tuning::build_up_error * tuning::build_up_error * radii.size())
          children.push_back({parent, places[side], branches_[parent].misfit + misfit, 0});
      }
      ++work;
    }
    if (children.empty()) return false;
    confirmations += radii.size() - std::min(radii.size(), children[0].place.size());
    select(children, random);
    std::vector<Branch> grown;
    for (std::size_t i = 0; i < children.size(); ++i) {
      Branch& parent = branches_[children[i].parent];
      const bool has_sibling = i + 1 < children.size() && children[i + 1].parent == children[i].parent;
      grown.push_back(has_sibling ? parent : std::move(parent));
      grown.back().y.row(point) = children[i].place;
      grown.back().misfit = children[i].misfit;
    }
    branches_ = std::move(grown);
    return true;
  }

  const Branch& best() const {
    return *std::min_element(branches_.begin(), branches_.end(),
                             [](const Branch& a, const Branch& b) { return a.misfit < b.misfit; });
  }

  bool overflowed = false;
  double work = 0;          // This counts the placings so far.
  Index confirmations = 0;  // This counts the pairs that fitted although no point needed them.

 private:
  struct Child {
    std::size_t parent;
    Matrix place;
    double misfit;
    double rank;
  };

  // Branches that differ only by rounding are chosen at random, so that the beam keeps both sides of each
  // choice.
  void select(std::vector<Child>& children, Random& random) {
    double least = children[0].misfit;
    for (const Child& child : children) least = std::min(least, child.misfit);
    least += tuning::build_up_rounding;
    std::erase_if(children,
                  [&](const Child& child) { return child.misfit > tuning::hopeless_misfit * least; });
    if (children.size() <= width_) return;
    overflowed = true;
    for (Child& child : children) child.rank = child.misfit + 100 * least * random.uniform();
    std::sort(children.begin(), children.end(),
              [](const Child& a, const Child& b) { return a.rank < b.rank; });
    children.resize(width_);
    std::stable_sort(children.begin(), children.end(),
                     [](const Child& a, const Child& b) { return a.parent < b.parent; });
  }

  std::size_t width_;
  std::vector<Branch> branches_;
};

/// Returns how many points were placed before the beam died out.
Index grow_beam(const Adjacency& graph, Index dimension, Random& random, const RunContext& run, Beam& beam) {
  CardinalityOrder order(graph, std::array{static_cast<int>(random.below(graph.nodes()))});
  order.next();
  for (Index placed = 1; placed < graph.nodes(); ++placed) {
    run.check(1.0 * placed / graph.nodes());
    const int point = order.next();
    if (point < 0 || order.support(point) < std::min(placed, dimension)) return placed;
    std::vector<int> partners;
    Vector radii(order.support(point));
    for (Index e = graph.starts[point]; e < graph.starts[point + 1]; ++e) {
      if (!order.is_visited(graph.neighbours[e])) continue;
      radii[std::ssize(partners)] = graph.lengths[e];
      partners.push_back(graph.neighbours[e]);
    }
    if (!beam.extend(point, partners, radii, placed > dimension, random)) return placed;
  }
  return graph.nodes();
}

}  // namespace

// About the mean of the centres c, the differences of ‖x − c‖² = r² are linear in x, and their mean gives
// ‖x‖.
std::array<Matrix, 2> Spheres::meeting_places() const {
  const Matrix offsets = centred(centres);
  const Vector powers = radii.cwiseAbs2() - offsets.rowwise().squaredNorm();
  const Matrix moments = (powers.array() - powers.mean()).matrix().transpose().lazyProduct(offsets) / -2;
  const Eigenpairs axes = symmetric_eigenpairs(offsets.transpose().lazyProduct(offsets));
  Matrix foot = Matrix::Zero(1, centres.cols());
  for (Index axis = 1; axis < foot.size(); ++axis) {
    const Matrix direction = axes.vectors.col(axis).transpose();
    if (axes.values[axis] > 1e-12 * axes.values.maxCoeff())
      foot += moments.cwiseProduct(direction).sum() / axes.values[axis] * direction;
  }
  const Matrix rise =
      std::sqrt(std::max(powers.mean() - foot.squaredNorm(), 0.0)) * axes.vectors.col(0).transpose();
  foot += centres.colwise().mean();
  return {foot + rise, foot - rise};
}

double Spheres::misfit(const Matrix& place, double width) const {
  double sum = 0;
  for (Index j = 0; j < radii.size(); ++j)
    sum += std::log1p(std::pow(((centres.row(j) - place).norm() - radii[j]) / width, 2));
  return sum;
}

void Spheres::improve(Matrix& place, double width, int steps) const {
  const Index k = place.size();
  Vector block(packed_size(k));
  Matrix step(1, k);
  Matrix unit(1, k);
  for (int taken = 0; taken < steps; ++taken) {
    block.setZero();
    step.setZero();
    double weights = 0;
    for (Index j = 0; j < radii.size(); ++j) {
      unit = place - centres.row(j);
      const double fitted = unit.norm();
      unit /= fitted + 1e-100;
      const double weight = 1 / (1 + std::pow((fitted - radii[j]) / width, 2));
      step += weight * (radii[j] - fitted) * unit;
      weights += weight * std::abs(radii[j] - fitted) / (fitted + 1e-100);
      for (Index a = 0, entry = 0; a < k; ++a) {
        for (Index b = 0; b <= a; ++b) block[entry++] += weight * unit(a) * unit(b);
      }
    }
    // The damping bounds the part of the Hessian that Gauss–Newton leaves out.
    for (Index a = 0; a < k; ++a) block[packed_size(a + 1) - 1] += weights + 1e-12;
    factorise_packed(block.data(), k);
    solve_packed(block.data(), k, step.data());
    place += step;
  }
}

std::optional<Matrix> build_up(const Adjacency& graph, Index dimension, Random& random,
                               const RunContext& run) {
  std::size_t width = tuning::first_beam_width;
  double work = 0;
  bool is_exact = false;
  for (int tries = 0; tries < tuning::most_beams && work < tuning::most_placings; ++tries) {
    if (1.0 * width * graph.nodes() * dimension > tuning::most_beam_values) break;
    Beam beam(graph.nodes(), dimension, width);
    const Index placed = grow_beam(graph, dimension, random, run, beam);
    is_exact = is_exact || (beam.confirmations >= tuning::convincing_spare_pairs &&
                            beam.best().misfit < std::pow(tuning::build_up_error / 10, 2) * placed);
    if (placed == graph.nodes()) return beam.best().y;
    if (!is_exact && tries >= 3) break;
    if (is_exact && beam.overflowed) width *= 3;
    work += beam.work;
  }
  return {};
}

Matrix grown_from_anchors(const Adjacency& graph, const Anchors& anchors, Random& random) {
  const Index k = anchors.places.cols();
  Matrix y = Matrix::Zero(graph.nodes(), k);
  anchors.hold(y);
  CardinalityOrder order(graph, anchors.points);
  for (std::size_t i = 0; i < anchors.points.size(); ++i) order.next();
  for (int point = order.next(); point >= 0; point = order.next()) {
    Spheres spheres{Matrix(order.support(point), k), Vector(order.support(point))};
    for (Index e = graph.starts[point], j = 0; e < graph.starts[point + 1]; ++e) {
      if (!order.is_visited(graph.neighbours[e])) continue;
      spheres.centres.row(j) = y.row(graph.neighbours[e]);
      spheres.radii[j++] = graph.lengths[e];
    }
    const double width = median(Vector(spheres.radii)) / 10 + kernels::least_length;
    std::array<Matrix, 2> places = spheres.meeting_places();
    if (random.below(2) == 1) std::swap(places[0], places[1]);
    for (Matrix& place : places) spheres.improve(place, width, 3);
    y.row(point) = places[spheres.misfit(places[1], width) < spheres.misfit(places[0], width) - 1e-9 ? 1 : 0];
  }
  return y;
}

}  // namespace madmm::embedding
