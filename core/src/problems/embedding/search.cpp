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
constexpr double negligible_error = 1e-11;   // The loop asks for no more digits.
constexpr double least_misfit_gain = 2;      // A smaller gain of one point is within the noise.
constexpr double most_regrown_noise = 0.06;  // Under more, trilateration strays.

class Search {
 public:
  Search(const Network& network, const NoiseGauge& gauge, const Anchors& anchors, Index dimension,
         Random& random, const RunContext& run)
      : pairs_(network.list()),
        graph_(network.graph),
        gauge_(gauge),
        anchors_(anchors),
        dimension_(dimension),
        random_(random),
        run_(run) {}

  enum class Rank { lower, same, higher };

  /// Whether the last start ended near the cost of the best one before it, as two polishes of one map do.
  bool ended_near() const { return ended_near_; }

  /// Lightens the pairs that a screen has left out. At their full weight, a few false ones would pay a loose
  /// end to bend over to them.
  void distrust_pairs_outside(const Adjacency& screened) {
    constexpr double trust = 0.1;
    std::vector<int> partner_of(graph_.nodes(), -1);
    std::vector<double> weights(graph_.lengths.size());
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index e = screened.starts[i]; e < screened.starts[i + 1]; ++e)
        partner_of[screened.neighbours[e]] = i;
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e)
        weights[e] = pairs_.weight(e) * (partner_of[graph_.neighbours[e]] == i ? 1 : trust);
    }
    weights_ = std::move(weights);
    pairs_.weights = weights_.data();
  }

  /// Whether the best map stretches any pair to far more than its distance, and so has met false neighbours.
  bool has_short_cuts() const {
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e) {
        if (fitted_square(best_, {i, graph_.neighbours[e]}) > std::pow(graph_.lengths[e] + 1, 2)) return true;
      }
    }
    return false;
  }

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
    constexpr double near = 0.04;
    ended_near_ = std::abs(cost - best_cost) < near * cost;
    if (cost < (1 - same) * best_cost) method_ = name;
    if (cost < best_cost) best_.swap(y), noise_ = noise;
    if (y.size() > 0) graft_from(y);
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
    for (int i = 0; i < graph_.nodes(); ++i) {
      // One or two wrong pairs are a large share of a few, and no sign of a fold.
      if (shares[i] > 0.3 + 2 * usual && shares[i] * partners_of(i) > 2.5) return Look::creased;
    }
    const double noise = gauge_.relative(noise_);
    return noise < 1.01 * settled_noise || (noise < low_noise && usual < chance) ? Look::spotless
                                                                                 : Look::smooth;
  }

  /// A point that has too few pairs to tell which of them is wrong fits as well in several places. Where near
  /// pairs are known, it would have had more partners in a crowd, so it takes the emptiest of those places.
  void place_ambiguous_points(double most_work) {
    const std::vector<double> shares = strained_shares(best_, noise_);
    const double work_limit = work_ + most_work;
    for (int point = 0; point < graph_.nodes() && work_ < work_limit; ++point) {
      if (shares[point] > 0 && std::round((1 - shares[point]) * partners_of(point)) <= dimension_)
        place_apart(point);
    }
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
    return kernels::smooth_pass(pairs_, loss, y, gradient, blocks, sums_);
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
    Effort effort = search_effort;
    effort.negligible_cost = std::pow(negligible_error * loss.noise.constant / loss.noise.at(1), 2) *
                             std::ssize(graph_.lengths) / 4;
    smooth_fit(squeezed, loss, effort, anchors_.points, run_, y);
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

  Index partners_of(int point) const { return graph_.starts[point + 1] - graph_.starts[point]; }

  /// The spheres about the partners of up to `count` of these entries, which are drawn by lot.
  Spheres some_spheres(const Matrix& y, std::span<const Index> entries, Index count) {
    const std::vector<int> some = some_points(count, std::ssize(entries), random_);
    Spheres spheres{Matrix(some.size(), dimension_), Vector(some.size())};
    for (Index j = 0; j < std::ssize(some); ++j) {
      spheres.centres.row(j) = y.row(graph_.neighbours[entries[some[j]]]);
      spheres.radii[j] = graph_.lengths[entries[some[j]]];
    }
    return spheres;
  }

  /// Two maps that agree on the whole may each have another loose end wrong. The best one takes over each
  /// connected part in which the other differs and fits better.
  void graft_from(const Matrix& other) {
    constexpr double widest_agreement = 0.25;  // The median gap between the maps, in typical distances.
    constexpr double apart = 4;                // Median gaps.
    Matrix aligned = other;
    if (anchors_.points.empty()) aligned = Anchors(best_).moved_onto(other);
    const Vector gaps = (aligned - best_).rowwise().norm();
    const double usual = median(Vector(gaps));
    if (usual > widest_agreement) return;
    const auto differs = [&](int i) { return gaps[i] > std::max(apart * usual, noise_.at(1)); };
    const auto misfit = [&](const Matrix& y, int i, Index e) {
      const double fitted = std::sqrt(fitted_square(y, {i, graph_.neighbours[e]}));
      return std::log1p(
          std::pow(noise_.standardised(fitted, graph_.lengths[e]) / SmoothLoss::cauchy_width, 2));
    };
    DisjointSets parts(graph_.nodes());
    Vector gains = Vector::Zero(graph_.nodes());
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1] && differs(i); ++e) {
        const bool is_inside = differs(graph_.neighbours[e]);  // Such a pair is met at both of its ends.
        if (is_inside) parts.join(i, graph_.neighbours[e]);
        gains[i] += pairs_.weight(e) * (misfit(best_, i, e) - misfit(aligned, i, e)) / (is_inside ? 2 : 1);
      }
    }
    Vector part_gains = Vector::Zero(graph_.nodes());
    for (int i = 0; i < graph_.nodes(); ++i) part_gains[parts.find(i)] += gains[i];
    if (part_gains.maxCoeff() <= least_misfit_gain / 2) return;
    Matrix y = best_;
    for (int i = 0; i < graph_.nodes(); ++i) {
      if (part_gains[parts.find(i)] > least_misfit_gain / 2) y.row(i) = aligned.row(i);
    }
    fit({SmoothLoss::Shape::cauchy, noise_}, y);
    if (cost_of(y, noise_) < cost_of(best_, noise_)) best_ = std::move(y);
  }

  static double width_for(const Spheres& spheres, Noise noise) {
    const double typical = median(Vector(spheres.radii));
    return std::max(SmoothLoss::cauchy_width * noise.at(typical), 5 * settled_noise * typical);
  }

  void place_apart(int point) {
    constexpr int draws = 48;
    run_.check();
    std::vector<Index> entries(partners_of(point));
    std::iota(entries.begin(), entries.end(), graph_.starts[point]);
    const Spheres spheres = some_spheres(best_, entries, std::ssize(entries));
    const double width = width_for(spheres, noise_);
    std::vector<Matrix> places{best_.row(point)};
    for (int draw = 0; draw < draws; ++draw) {
      const Spheres some = some_spheres(best_, entries, 1 + draw % dimension_);
      places.emplace_back(some.centres.row(0) +
                          some.radii[0] * random_.normal<Matrix>(1, dimension_).normalized());
      some.improve(places.back(), 1, 8);
    }
    // This is the radius of a ball in which the median distance from the centre is the unit.
    const double range = std::pow(2.0, 1.0 / dimension_);
    Vector misfits(places.size());
    Vector crowds = Vector::Zero(places.size());
    for (Index i = 0; i < misfits.size(); ++i) {
      misfits[i] = spheres.misfit(places[i], width);
      for (int other = 0; other < graph_.nodes(); ++other)
        crowds[i] += other != point && (best_.row(other) - places[i]).squaredNorm() < range * range ? 1 : 0;
    }
    work_ += 1.0 * draws * graph_.nodes();
    Index chosen = 0;
    (misfits + least_misfit_gain / (1 + crowds.maxCoeff()) * crowds).minCoeff(&chosen);
    best_.row(point) = places[chosen];
  }

  /// Tries other places for a point, where the spheres about a few of these entries' partners meet, which are
  /// drawn by lot. Returns whether one fits them better.
  bool place_anew(int point, std::span<const Index> entries, Noise noise, int draws, Matrix& y) {
    constexpr Index most_partners = 60;
    run_.check();
    const Spheres all = some_spheres(y, entries, most_partners);
    const double width = width_for(all, noise);
    double lowest = all.misfit(y.row(point), width) - least_misfit_gain;
    bool found = false;
    for (int draw = 0; draw < draws; ++draw) {
      for (Matrix& place : some_spheres(y, entries, dimension_ + draw % 2).meeting_places()) {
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

  kernels::PairList pairs_;
  std::vector<double> weights_;
  const Adjacency& graph_;
  const NoiseGauge& gauge_;
  const Anchors& anchors_;
  Index dimension_;
  Random& random_;
  const RunContext& run_;
  TileSums sums_;
  double work_ = 0;
  bool ended_near_ = false;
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

constexpr double budget = 5e7;  // Entries, for about half a second. Unlike a time, it is repeatable.
constexpr int most_attempts = 12;

/// Tries starts from shortest paths or from the anchors, and lifts of the best map, until that is convincing.
void try_starts(Search& search, const Adjacency& graph, const NoiseGauge& gauge, const Anchors& anchors,
                Index dimension, Random& random, const RunContext& run) {
  // Two false pairs of one point can make a triangle, which passes a lenient screen. A strict one may cut a
  // sparse network too thin. So they take turns.
  constexpr std::array least_shared{0.3, 0.55, 0.3, 0.8};
  const auto screened = [&](int turn) {
    return linked_by_anchors(without_short_cuts(graph, least_shared[turn % least_shared.size()], run),
                             anchors);
  };
  const Adjacency leniently_screened = screened(0);
  search.distrust_pairs_outside(leniently_screened);
  const auto from_paths = [&](const Adjacency& edges) {
    Matrix y = landmark_start(edges, {.dimension = dimension}, random, run);
    return anchors.aligned(y + 1e-3 * gauge.shortest() * random.normal<Matrix>(y.rows(), dimension));
  };
  const bool anchored = !anchors.points.empty();
  const bool mostly_anchors = 8 * std::ssize(anchors.points) > graph.nodes();
  int screenings = 0;
  const auto try_fresh_start = [&](int number) {
    if (anchored && number % 2 == (mostly_anchors ? 0 : 1))
      return search.consider(grown_from_anchors(graph, anchors, random), "start from the anchors");
    if (!anchored && number % 3 == 2)
      return search.consider(search.through_extra_dimension(from_paths(graph)), "lifted start", false);
    const int turn = screenings++;
    return search.consider(turn == 0 ? from_paths(leniently_screened) : from_paths(screened(turn)),
                           "screened start");
  };

  int starts = 0;
  int agreements = 0;
  bool is_confirmed = false;  // A start that owes nothing to the best map has ended near it.
  bool lifts = false;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    const Search::Rank rank =
        lifts ? search.consider(search.through_extra_dimension(search.best()), "lifted start", false)
              : try_fresh_start(starts++);
    agreements = rank == Search::Rank::same ? agreements + 1 : 0;
    if (!lifts && (search.ended_near() || rank == Search::Rank::lower)) is_confirmed = search.ended_near();
    const Search::Look look = search.look();
    if (look == Search::Look::spotless) return;
    const bool is_creased = look == Search::Look::creased;
    // A fold about a false neighbour can look smooth, and survive a lift.
    const bool is_trusted = is_confirmed || !search.has_short_cuts();
    if (is_trusted && (is_creased ? agreements >= 2 : lifts && rank != Search::Rank::lower)) return;
    if (search.work() > (is_trusted && !is_creased ? 1 : 2) * budget && (attempt >= 1 || !is_creased)) return;
    lifts = !lifts && (is_creased || is_trusted || starts % 3 == 2);
  }
}

}  // namespace

Matrix search_start(const Network& network, const NoiseGauge& gauge, const Matrix& given,
                    const Anchors& anchors, Index dimension, Random& random, const RunContext& run,
                    std::string& method) {
  constexpr int most_build_ups = 4;
  Search search(network, gauge, anchors, dimension, random, run);
  if (given.size() > 0) {
    search.consider(given, "", false);
    return search.best();
  }
  for (int attempt = 0; attempt < most_build_ups && anchors.points.empty(); ++attempt) {
    std::optional<Matrix> built = build_up(network.graph, dimension, random, run);
    if (!built) break;
    method = "built-up start";
    if (search.fits_exactly(*built)) return *built;
    search.consider(*built, "built-up start", false);
    // Where the others fit to the last digits, a wrong mirror image is to blame, and another order may avoid
    // it.
    if (gauge.relative(gauge.measure(*built)) > rounding_error) break;
  }
  try_starts(search, network.graph, gauge, anchors, dimension, random, run);
  search.take_sides();
  // Growth may begin on the wrong foot, so it takes two failures in a row to end it.
  for (int attempt = 0, failures = 0; attempt < most_attempts / 2 && failures < 2; ++attempt) {
    if (search.look() == Search::Look::spotless || (attempt > 0 && search.work() > 4 * budget)) break;
    failures = search.regrow() ? 0 : failures + 1;
  }
  search.place_ambiguous_points(budget / 4);
  method = search.method();
  return search.best();
}

}  // namespace madmm::embedding
