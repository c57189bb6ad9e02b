#include "problems/embedding/search.hpp"

#include "geometry/disjoint_sets.hpp"
#include "graph/scaling.hpp"
#include "graph/shortest_paths.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/build_up.hpp"
#include "problems/embedding/landmark_start.hpp"
#include "problems/embedding/packed_cholesky.hpp"

namespace madmm::embedding {
namespace {

constexpr Effort search_effort{3e-3, 400};
constexpr double settled_noise = 2e-3;  // From here on the loop is the quicker way to the last digits.

class Search {
 public:
  Search(const Network& network, const NoiseGauge& gauge, const Anchors& anchors, Index dimension,
         Random& random, const RunContext& run)
      : network_(network),
        graph_(network.graph),
        gauge_(gauge),
        anchors_(anchors),
        dimension_(dimension),
        random_(random),
        run_(run) {}

  /// Fits a start, and keeps it if it ends lowest. Returns whether it ended as low as the best one before it.
  bool consider(Matrix y, const char* name, bool is_rough = true) {
    anchors_.hold(y);
    if (is_rough) fit(rough_loss(), y);
    const Noise noise = at_least_settled(sharpen(y));
    const Noise common =
        best_.size() == 0 || gauge_.relative(noise) < gauge_.relative(noise_) ? noise : noise_;
    const double cost = cost_of(y, common);
    const double best_cost = best_.size() == 0 ? no_path : cost_of(best_, common);
    constexpr double same = 0.003;
    if (cost < (1 - same) * best_cost) method_ = name;
    if (cost < best_cost) best_ = std::move(y), noise_ = noise;
    return std::abs(cost - best_cost) < same * cost;
  }

  /// A part that is mirrored can turn over in one more dimension, which is then squeezed out.
  Matrix through_extra_dimension(const Matrix& y) {
    constexpr double lift = 0.5;  // Of a typical distance.
    Matrix lifted(y.rows(), dimension_ + 1);
    lifted << y, lift * random_.normal<Matrix>(y.rows(), 1);
    for (const int point : anchors_.points) lifted(point, dimension_) = 0;
    fit(rough_loss(), lifted);
    if (anchors_.points.empty()) lifted = on_principal_axes(lifted);
    for (const double squeeze : {0.01, 0.1, 1.0})
      fit(rough_loss(), lifted, squeeze / std::pow(rough_loss().noise.at(1), 2));
    return lifted.leftCols(dimension_);
  }

  /// Whether no point has so many pairs that do not fit that it may lie in a fold.
  bool is_smooth() const {
    const std::vector<double> shares = strained_shares(best_, noise_);
    const double usual = std::accumulate(shares.begin(), shares.end(), 0.0) / std::ssize(shares);
    return *std::max_element(shares.begin(), shares.end()) <= 0.3 + 2 * usual;
  }

  bool fits_exactly(const Matrix& y) const {
    constexpr double rounding = 1e-6;
    for (int i = 0; i < y.rows(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e) {
        if (std::abs(std::sqrt(fitted_square(y, {i, graph_.neighbours[e]})) - graph_.lengths[e]) > rounding)
          return false;
      }
    }
    return true;
  }

  bool is_exact() const { return gauge_.relative(noise_) < 1.01 * settled_noise; }
  const Matrix& best() const { return best_; }
  const std::string& method() const { return method_; }
  /// The entries that all passes have visited.
  double work() const { return work_; }

 private:
  /// Errors over a tenth count by their ratios, and so pull the less the further a pair is stretched.
  SmoothLoss rough_loss() const { return {SmoothLoss::Shape::huber, {0.1 * gauge_.shortest(), 0.05}}; }

  /// Under a narrower loss the more polished of two maps would win, although it is folded.
  Noise at_least_settled(Noise noise) const {
    return gauge_.relative(noise) > settled_noise
               ? noise
               : Noise{settled_noise * gauge_.shortest() / 2, settled_noise / 2};
  }

  double pass(const SmoothLoss& loss, const Matrix& y, Matrix& gradient, Matrix& blocks) {
    work_ += std::ssize(graph_.lengths);
    return kernels::smooth_pass(network_.list(), loss, y, gradient, blocks, sums_);
  }

  double cost_of(const Matrix& y, Noise noise) {
    Matrix gradient(y.rows(), y.cols());
    Matrix blocks(y.rows(), packed_size(y.cols()));
    return pass({SmoothLoss::Shape::cauchy, noise}, y, gradient, blocks);
  }

  /// `squeeze` is the weight of the squares of the last coordinates, against that of a standardised error.
  void fit(const SmoothLoss& loss, Matrix& y, double squeeze = 0) {
    squeeze *= loss.noise.constant * loss.noise.constant;
    const auto squeezed = [&](const SmoothLoss& same, const Matrix& at, Matrix& gradient, Matrix& blocks) {
      const double cost = pass(same, at, gradient, blocks);
      gradient.rightCols(1) += squeeze * at.rightCols(1);
      blocks.rightCols(1).array() += squeeze;
      return cost + squeeze / 2 * at.rightCols(1).squaredNorm();
    };
    smooth_fit(squeezed, loss, search_effort, anchors_.points, run_, y);
  }

  /// Narrows the loss to the noise for as long as that falls.
  Noise sharpen(Matrix& y) {
    constexpr int most_rounds = 10;
    Noise noise = at_least_settled(gauge_.measure(y));
    for (int round = 0; round < most_rounds; ++round) {
      const Index moved = relocate(y, noise);
      fit({SmoothLoss::Shape::cauchy, noise}, y);
      const double before = gauge_.relative(std::exchange(noise, gauge_.measure(y)));
      const double now = gauge_.relative(noise);
      const bool is_rare = 1000 * moved <= y.rows();
      if (is_rare && (now <= settled_noise || (round > 0 && now > 0.7 * before))) break;
      noise = at_least_settled(noise);
    }
    return noise;
  }

  /// For each point, the share of its pairs that are over three standard deviations off.
  std::vector<double> strained_shares(const Matrix& y, Noise noise) const {
    noise.share = std::max(noise.share, 5 * settled_noise);
    std::vector<double> shares(y.rows());
    for (int i = 0; i < y.rows(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e) {
        const double t =
            noise.standardised(std::sqrt(fitted_square(y, {i, graph_.neighbours[e]})), graph_.lengths[e]);
        shares[i] += std::abs(t) > 3 ? 1.0 / (graph_.starts[i + 1] - graph_.starts[i]) : 0;
      }
    }
    for (const int point : anchors_.points) shares[point] = 0;
    return shares;
  }

  /// Tries other places for each point at which many pairs do not fit, where the spheres about a few partners
  /// that are drawn by lot meet. Returns how many points were moved.
  Index relocate(Matrix& y, Noise noise) {
    constexpr int draws = 8;
    constexpr Index most_partners = 60;
    const std::vector<double> shares = strained_shares(y, noise);
    const double bar = std::min(0.2 + 1.5 * median(std::vector(shares)), 0.6);
    Index moved = 0;
    for (int i = 0; i < y.rows(); ++i) {
      if (shares[i] <= bar) continue;
      run_.check();
      const Index degree = graph_.starts[i + 1] - graph_.starts[i];
      const auto spheres_of = [&](Index count) {
        const std::vector<int> some = some_points(count, degree, random_);
        Spheres spheres{Matrix(some.size(), dimension_), Vector(some.size())};
        for (Index j = 0; j < std::ssize(some); ++j) {
          spheres.centres.row(j) = y.row(graph_.neighbours[graph_.starts[i] + some[j]]);
          spheres.radii[j] = graph_.lengths[graph_.starts[i] + some[j]];
        }
        return spheres;
      };
      const Spheres all = spheres_of(most_partners);
      const double typical = median(Vector(all.radii));
      const double width =
          std::max(SmoothLoss::cauchy_width * noise.at(typical), 5 * settled_noise * typical);
      double lowest = all.misfit(y.row(i), width) - 2;  // Less is no gain against the noise.
      bool found = false;
      for (int draw = 0; draw < draws; ++draw) {
        for (Matrix& place : spheres_of(dimension_ + draw % 2).meeting_places()) {
          all.improve(place, width, 2);
          if (const double misfit = all.misfit(place, width); misfit < lowest)
            lowest = misfit, y.row(i) = place, found = true;
        }
      }
      moved += found ? 1 : 0;
      work_ += 6.0 * draws * all.radii.size();
    }
    return moved;
  }

  const Network& network_;
  const Adjacency& graph_;
  const NoiseGauge& gauge_;
  const Anchors& anchors_;
  Index dimension_;
  Random& random_;
  const RunContext& run_;
  TileSums sums_;
  double work_ = 0;
  Matrix best_;
  Noise noise_;
  std::string method_;
};

/// Each point in turn where the spheres about its partners that are placed already meet, from the anchors on.
Matrix grown_from_anchors(const Adjacency& graph, const Anchors& anchors, Random& random) {
  const Index k = anchors.places.cols();
  Matrix y = Matrix::Zero(graph.nodes(), k);
  anchors.hold(y);
  Growth growth(graph, anchors.points);
  for (std::size_t i = 0; i < anchors.points.size(); ++i) growth.next();
  for (int point = growth.next(); point >= 0; point = growth.next()) {
    Spheres spheres{Matrix(growth.support(point), k), Vector(growth.support(point))};
    for (Index e = graph.starts[point], j = 0; e < graph.starts[point + 1]; ++e) {
      if (!growth.is_visited(graph.neighbours[e])) continue;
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

/// The graph with so many of the distances between anchors that it is linked.
Adjacency linked_by_anchors(const Adjacency& graph, const Anchors& anchors) {
  return {graph.nodes(), [&](const auto& add) {
            DisjointSets linked(graph.nodes());
            for (int a = 0; a < graph.nodes(); ++a) {
              for (Index e = graph.starts[a]; e < graph.starts[a + 1]; ++e) {
                const int b = graph.neighbours[e];
                if (b > a) add(a, b, graph.lengths[e]), linked.join(a, b);
              }
            }
            for (Index i = 1; i < anchors.places.rows(); ++i) {
              if (linked.join(anchors.points[0], anchors.points[i]))
                add(anchors.points[0], anchors.points[i],
                    (anchors.places.row(i) - anchors.places.row(0)).norm());
            }
          }};
}

}  // namespace

Matrix search_start(const Network& network, const NoiseGauge& gauge, const Matrix& given,
                    const Anchors& anchors, Index dimension, Random& random, const RunContext& run,
                    std::string& method) {
  constexpr double budget = 2e7;  // Entries, for about a third of a second. Unlike a time, it is repeatable.
  constexpr int most_attempts = 12;
  const Adjacency& graph = network.graph;
  const bool anchored = !anchors.points.empty();
  Search search(network, gauge, anchors, dimension, random, run);
  if (given.size() > 0) {
    search.consider(given, "", false);
    return search.best();
  }
  if (std::optional<Matrix> built = anchored ? std::nullopt : build_up(graph, dimension, random, run)) {
    method = "built-up start";
    if (search.fits_exactly(*built)) return *built;
    search.consider(*built, "built-up start", false);
  }
  const Adjacency screened = linked_by_anchors(without_short_cuts(graph, run), anchors);
  const auto from_paths = [&](const Adjacency& edges) {
    Matrix y = landmark_start(edges, {.dimension = dimension}, random, run);
    return anchors.aligned(y + 1e-3 * gauge.shortest() * random.normal<Matrix>(y.rows(), dimension));
  };
  const bool mostly_anchors = 8 * std::ssize(anchors.points) > graph.nodes();
  int agreements = 0;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    bool agrees = false;
    if (anchored && attempt % 4 == (mostly_anchors ? 0 : 2)) {
      agrees = search.consider(grown_from_anchors(graph, anchors, random), "start from the anchors");
    } else if (attempt % 2 == 1) {
      agrees = search.consider(search.through_extra_dimension(search.best()), "lifted start", false);
    } else if (attempt % 4 == 0 || anchored) {
      agrees = search.consider(from_paths(screened), "screened start");
    } else {
      agrees = search.consider(search.through_extra_dimension(from_paths(graph)), "lifted start", false);
    }
    agreements = agrees ? agreements + 1 : 0;
    const bool smooth = search.is_smooth();
    if (smooth ? search.is_exact() || agrees || search.work() > budget
               : agreements >= 2 || (attempt >= 1 && search.work() > 2 * budget))
      break;
  }
  method = search.method();
  return search.best();
}

}  // namespace madmm::embedding
