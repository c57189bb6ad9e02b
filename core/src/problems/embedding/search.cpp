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
constexpr double settled_noise = 2e-3;       // From here on the loop is the quicker way to the last digits.
constexpr double rounding_error = 1e-6;      // Of a typical distance, once it has grown along a chain.
constexpr double most_regrown_noise = 0.06;  // Under more, trilateration strays.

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

  enum class Rank { lower, same, higher };

  /// Fits a start, and keeps it if it ends lowest. Returns how it ended against the best one before it.
  Rank consider(Matrix y, const char* name, bool is_rough = true) {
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
    if (std::abs(cost - best_cost) < same * cost) return Rank::same;
    return cost < best_cost ? Rank::lower : Rank::higher;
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

  /// Many pairs that are wrong by one factor make a compromise with the others, whose errors pass for noise.
  /// A loss that is narrower than those takes sides. True noise hardly falls under it.
  void take_sides() {
    if (gauge_.relative(noise_) <= most_regrown_noise) return;
    Matrix y = best_;
    for (const double narrowing : {3, 9})
      fit({SmoothLoss::Shape::cauchy, {noise_.constant / narrowing, noise_.share / narrowing}}, y);
    if (gauge_.relative(gauge_.measure(y)) < gauge_.relative(noise_) / 2)
      consider(y, std::string(method_).c_str(), false);
  }

  /// Among many wrong pairs a crease does not show, and what lies beyond it fits as well as the rest. So the
  /// best map is grown again from a point that fits well, and each point is held only against its partners
  /// that came before it. Returns whether that was a gain.
  bool regrow() {
    constexpr int draws = 16;
    if (gauge_.relative(noise_) > most_regrown_noise) return false;
    const std::vector<double> shares = strained_shares(best_, noise_);
    const std::vector<int> seeds = some_points(8, graph_.nodes(), random_);
    Growth growth(graph_, std::array{std::ranges::min(seeds, {}, [&](int seed) { return shares[seed]; })});
    Matrix y = best_;
    Index moved = 0;
    std::vector<Index> entries;
    for (int point = growth.next(); point >= 0; point = growth.next()) {
      entries.clear();
      Index strained = 0;
      for (Index e = graph_.starts[point]; e < graph_.starts[point + 1]; ++e) {
        if (!growth.is_visited(graph_.neighbours[e])) continue;
        entries.push_back(e);
        strained += is_strained(y, point, e, noise_) ? 1 : 0;
      }
      if (std::ssize(entries) > dimension_ + 1 && 3 * strained > std::ssize(entries))
        moved += place_anew(point, entries, noise_, draws, y) ? 1 : 0;
    }
    return moved > 0 && consider(anchors_.aligned(y), "regrown start", false) == Rank::lower;
  }

  enum class Look {
    creased,  // Some point has so many pairs that do not fit that it may lie in a fold.
    smooth,
    spotless,  // Besides, the noise is low and explains the errors, so no other start could do better.
  };

  Look look() const {
    constexpr double low_noise = 0.03;
    constexpr double chance = 0.01;  // Normal noise strains 0.003 of the pairs.
    const std::vector<double> shares = strained_shares(best_, noise_);
    const double usual = std::accumulate(shares.begin(), shares.end(), 0.0) / std::ssize(shares);
    if (*std::max_element(shares.begin(), shares.end()) > 0.3 + 2 * usual) return Look::creased;
    const double noise = gauge_.relative(noise_);
    return noise < 1.01 * settled_noise || (noise < low_noise && usual < chance) ? Look::spotless
                                                                                 : Look::smooth;
  }

  bool fits_exactly(const Matrix& y) const {
    for (int i = 0; i < y.rows(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e) {
        if (std::abs(std::sqrt(fitted_square(y, {i, graph_.neighbours[e]})) - graph_.lengths[e]) >
            rounding_error)
          return false;
      }
    }
    return true;
  }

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

  /// Whether a pair is over three standard deviations off.
  bool is_strained(const Matrix& y, int point, Index entry, Noise noise) const {
    noise.share = std::max(noise.share, 5 * settled_noise);
    const double fitted = std::sqrt(fitted_square(y, {point, graph_.neighbours[entry]}));
    return std::abs(noise.standardised(fitted, graph_.lengths[entry])) > 3;
  }

  /// For each point, the share of its pairs that are so.
  std::vector<double> strained_shares(const Matrix& y, Noise noise) const {
    std::vector<double> shares(y.rows());
    for (int i = 0; i < y.rows(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e)
        shares[i] += is_strained(y, i, e, noise) ? 1.0 / (graph_.starts[i + 1] - graph_.starts[i]) : 0;
    }
    for (const int point : anchors_.points) shares[point] = 0;
    return shares;
  }

  /// Tries other places for a point, where the spheres about a few of these entries' partners meet, which are
  /// drawn by lot. Returns whether one fits them better.
  bool place_anew(int point, std::span<const Index> entries, Noise noise, int draws, Matrix& y) {
    constexpr Index most_partners = 60;
    run_.check();
    const auto spheres_of = [&](Index count) {
      const std::vector<int> some = some_points(count, std::ssize(entries), random_);
      Spheres spheres{Matrix(some.size(), dimension_), Vector(some.size())};
      for (Index j = 0; j < std::ssize(some); ++j) {
        spheres.centres.row(j) = y.row(graph_.neighbours[entries[some[j]]]);
        spheres.radii[j] = graph_.lengths[entries[some[j]]];
      }
      return spheres;
    };
    const Spheres all = spheres_of(most_partners);
    const double typical = median(Vector(all.radii));
    const double width = std::max(SmoothLoss::cauchy_width * noise.at(typical), 5 * settled_noise * typical);
    double lowest = all.misfit(y.row(point), width) - 2;  // Less is no gain against the noise.
    bool found = false;
    for (int draw = 0; draw < draws; ++draw) {
      for (Matrix& place : spheres_of(dimension_ + draw % 2).meeting_places()) {
        all.improve(place, width, 2);
        if (const double misfit = all.misfit(place, width); misfit < lowest)
          lowest = misfit, y.row(point) = place, found = true;
      }
    }
    work_ += 6.0 * draws * all.radii.size();
    return found;
  }

  /// Does so for each point at which many pairs do not fit. Returns how many were moved.
  Index relocate(Matrix& y, Noise noise) {
    constexpr int draws = 8;
    const std::vector<double> shares = strained_shares(y, noise);
    const double bar = std::min(0.2 + 1.5 * median(std::vector(shares)), 0.6);
    Index moved = 0;
    std::vector<Index> entries;
    for (int i = 0; i < y.rows(); ++i) {
      if (shares[i] <= bar) continue;
      entries.resize(graph_.starts[i + 1] - graph_.starts[i]);
      std::iota(entries.begin(), entries.end(), graph_.starts[i]);
      moved += place_anew(i, entries, noise, draws, y) ? 1 : 0;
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
  constexpr double budget = 5e7;  // Entries, for about half a second. Unlike a time, it is repeatable.
  constexpr int most_attempts = 12;
  constexpr int most_build_ups = 4;
  const Adjacency& graph = network.graph;
  const bool anchored = !anchors.points.empty();
  Search search(network, gauge, anchors, dimension, random, run);
  if (given.size() > 0) {
    search.consider(given, "", false);
    return search.best();
  }
  for (int attempt = 0; attempt < most_build_ups && !anchored; ++attempt) {
    std::optional<Matrix> built = build_up(graph, dimension, random, run);
    if (!built) break;
    method = "built-up start";
    if (search.fits_exactly(*built)) return *built;
    search.consider(*built, "built-up start", false);
    // Where the others fit to the last digits, a wrong mirror image is to blame, and another order may avoid
    // it.
    if (gauge.relative(gauge.measure(*built)) > rounding_error) break;
  }
  const Adjacency screened = linked_by_anchors(without_short_cuts(graph, run), anchors);
  const auto from_paths = [&](const Adjacency& edges) {
    Matrix y = landmark_start(edges, {.dimension = dimension}, random, run);
    return anchors.aligned(y + 1e-3 * gauge.shortest() * random.normal<Matrix>(y.rows(), dimension));
  };
  const bool mostly_anchors = 8 * std::ssize(anchors.points) > graph.nodes();
  int agreements = 0;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    Search::Rank rank{};
    if (anchored && attempt % 4 == (mostly_anchors ? 0 : 2)) {
      rank = search.consider(grown_from_anchors(graph, anchors, random), "start from the anchors");
    } else if (attempt % 2 == 1) {
      rank = search.consider(search.through_extra_dimension(search.best()), "lifted start", false);
    } else if (attempt % 4 == 0 || anchored) {
      rank = search.consider(from_paths(screened), "screened start");
    } else {
      rank = search.consider(search.through_extra_dimension(from_paths(graph)), "lifted start", false);
    }
    const bool agrees = rank == Search::Rank::same;
    agreements = agrees ? agreements + 1 : 0;
    const Search::Look look = search.look();
    if (look != Search::Look::creased ? look == Search::Look::spotless || agrees || search.work() > budget
                                      : agreements >= 2 || (attempt >= 1 && search.work() > 2 * budget))
      break;
  }
  search.take_sides();
  // Growth may begin on the wrong foot, so it takes two failures in a row to end it.
  for (int attempt = 0, failures = 0; attempt < most_attempts / 2 && failures < 2; ++attempt) {
    if (search.look() == Search::Look::spotless || (attempt > 0 && search.work() > 4 * budget)) break;
    failures = search.regrow() ? 0 : failures + 1;
  }
  method = search.method();
  return search.best();
}

}  // namespace madmm::embedding
