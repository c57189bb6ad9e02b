#include "problems/embedding/search.hpp"

#include "geometry/disjoint_sets.hpp"
#include "graph/scaling.hpp"
#include "graph/shortest_paths.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/build_up.hpp"
#include "problems/embedding/packed_cholesky.hpp"
#include "problems/embedding/start.hpp"

namespace madmm::embedding {
namespace {

class Search {
 public:
  Search(const Network& network, const NoiseEstimator& estimator, const Anchors& anchors, Index dimension,
         Random& random, const RunContext& run)
      : pairs_(network.list()),
        graph_(network.graph),
        estimator_(estimator),
        anchors_(anchors),
        dimension_(dimension),
        random_(random),
        run_(run) {}

  enum class Comparison { lower, same, higher };

  /// Returns whether the last start ended near the cost of the best one before it, as two fits of one map do.
  bool ended_near() const { return ended_near_; }

  /// Downweights the pairs that a screen has left out. At their full weight, a few false ones would make it
  /// cheaper for a loose end to bend over to them.
  void downweight_pairs_outside(const Adjacency& screened) {
    std::vector<int> partner_of(graph_.nodes(), -1);
    std::vector<double> weights(graph_.lengths.size());
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index e = screened.starts[i]; e < screened.starts[i + 1]; ++e)
        partner_of[screened.neighbours[e]] = i;
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e)
        weights[e] =
            pairs_.weight(e) * (partner_of[graph_.neighbours[e]] == i ? 1 : tuning::short_cut_weight);
    }
    weights_ = std::move(weights);
    pairs_.weights = weights_.data();
  }

  /// Returns whether the best map stretches any pair to far more than its distance, and so has met false
  /// neighbours.
  bool has_short_cuts() const {
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e) {
        if (fitted_square(best_, {i, graph_.neighbours[e]}) > std::pow(graph_.lengths[e] + 1, 2)) return true;
      }
    }
    return false;
  }

  /// Fits a start, and keeps it if it ends lowest. Returns how it ended against the best one before it.
  Comparison consider(Matrix y, const char* name, bool is_rough = true) {
    anchors_.hold(y);
    if (is_rough) fit(rough_loss(), y);
    const Noise noise = at_least_narrowest(anneal(y));
    const Noise common =
        best_.size() == 0 || estimator_.relative(noise) < estimator_.relative(noise_) ? noise : noise_;
    const double cost = cost_of(y, common);
    const double best_cost = best_.size() == 0 ? no_path : cost_of(best_, common);
    ended_near_ = std::abs(cost - best_cost) < tuning::near_cost * cost;
    if (cost < (1 - tuning::same_cost) * best_cost) method_ = name;
    if (cost < best_cost) best_.swap(y), noise_ = noise;
    if (y.size() > 0) graft_from(y);
    if (std::abs(cost - best_cost) < tuning::same_cost * cost) return Comparison::same;
    return cost < best_cost ? Comparison::lower : Comparison::higher;
  }

  /// A part that is mirrored can turn over in one more dimension, which is then squeezed out.
  Matrix through_extra_dimension(const Matrix& y) {
    Matrix lifted(y.rows(), dimension_ + 1);
    lifted << y, tuning::lift * random_.normal<Matrix>(y.rows(), 1);
    for (const int point : anchors_.points) lifted(point, dimension_) = 0;
    fit(rough_loss(), lifted);
    if (anchors_.points.empty()) lifted = on_principal_axes(lifted);
    for (const double squeeze : {0.01, 0.1, 1.0})
      fit(rough_loss(), lifted, squeeze / std::pow(rough_loss().noise.at(1), 2));
    return lifted.leftCols(dimension_);
  }

  /// Many pairs that are wrong by one factor make a compromise with the others, whose errors pass for noise.
  /// A loss that is narrower than those errors chooses one kind of pair, while true noise hardly falls under
  /// it.
  void refit_under_narrow_loss() {
    if (estimator_.relative(noise_) <= tuning::most_regrown_noise) return;
    Matrix y = best_;
    for (const double narrowing : {3, 9})
      fit({SmoothLoss::Shape::cauchy, {noise_.constant / narrowing, noise_.share / narrowing}}, y);
    if (estimator_.relative(estimator_.estimate(y)) < estimator_.relative(noise_) / 2)
      consider(y, std::string(method_).c_str(), false);
  }

  /// Among many wrong pairs a fold does not show, and what lies beyond it fits as well as the rest. So the
  /// best map is grown again from a point that fits well, and each point is compared only with its partners
  /// that came before it. Returns whether that was a gain.
  bool regrow() {
    if (estimator_.relative(noise_) > tuning::most_regrown_noise) return false;
    const std::vector<double> shares = large_error_shares(best_, noise_);
    const std::vector<int> seeds = some_points(8, graph_.nodes(), random_);
    CardinalityOrder order(graph_,
                           std::array{std::ranges::min(seeds, {}, [&](int seed) { return shares[seed]; })});
    Matrix y = best_;
    Index moved = 0;
    std::vector<Index> entries;
    for (int point = order.next(); point >= 0; point = order.next()) {
      entries.clear();
      Index large_errors = 0;
      for (Index e = graph_.starts[point]; e < graph_.starts[point + 1]; ++e) {
        if (!order.is_visited(graph_.neighbours[e])) continue;
        entries.push_back(e);
        large_errors += has_large_error(y, point, e, noise_) ? 1 : 0;
      }
      if (std::ssize(entries) > dimension_ + 1 && 3 * large_errors > std::ssize(entries))
        moved += place_anew(point, entries, noise_, tuning::regrowth_draws, y) ? 1 : 0;
    }
    return moved > 0 && consider(anchors_.aligned(y), "regrown start", false) == Comparison::lower;
  }

  enum class Quality {
    maybe_folded,  // Some point has so many pairs that do not fit that it may lie in a fold.
    plausible,
    explained,  // The noise is low and explains the errors, so no other start could do better.
  };

  Quality quality() const {
    const std::vector<double> shares = large_error_shares(best_, noise_);
    const double usual = std::accumulate(shares.begin(), shares.end(), 0.0) / std::ssize(shares);
    for (int i = 0; i < graph_.nodes(); ++i) {
      // One or two wrong pairs are a large share of a few, and no sign of a fold.
      if (shares[i] > tuning::fold_share + 2 * usual && shares[i] * degree(i) > 2.5)
        return Quality::maybe_folded;
    }
    const double noise = estimator_.relative(noise_);
    return noise < 1.01 * tuning::narrowest_noise ||
                   (noise < tuning::low_noise && usual < tuning::chance_share)
               ? Quality::explained
               : Quality::plausible;
  }

  /// Seen from the rim, far partners lie nearly in one direction, so only a few near ones tell a point from
  /// its mirror image about that line. Each point with more large errors than is usual tries other places.
  /// Returns whether that was a gain.
  bool relocate_rim_points() {
    const std::vector<double> shares = large_error_shares(best_, noise_);
    const double usual = 1.5 * median(std::vector(shares));
    Matrix y = best_;
    Index moved = 0;
    for (int i = 0; i < graph_.nodes(); ++i) {
      if ((shares[i] - usual) * degree(i) > 0.5)
        moved += place_anew(i, entries_of_point(i), noise_, tuning::regrowth_draws, y) ? 1 : 0;
    }
    if (moved == 0) return false;
    fit({SmoothLoss::Shape::cauchy, noise_}, y);
    if (cost_of(y, noise_) >= cost_of(best_, noise_)) return false;
    best_ = std::move(y);
    return true;
  }

  /// A point that has too few pairs to tell which of them is wrong fits as well in several places. Where near
  /// pairs are known, it would have had more partners in a crowd, so it takes the emptiest of those places.
  void place_ambiguous_points(double most_work) {
    const std::vector<double> shares = large_error_shares(best_, noise_);
    const double work_limit = work_ + most_work;
    for (int point = 0; point < graph_.nodes() && work_ < work_limit; ++point) {
      if (shares[point] > 0 && std::round((1 - shares[point]) * degree(point)) <= dimension_)
        place_apart(point);
    }
  }

  bool fits_exactly(const Matrix& y) const {
    for (int i = 0; i < y.rows(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e) {
        if (std::abs(std::sqrt(fitted_square(y, {i, graph_.neighbours[e]})) - graph_.lengths[e]) >
            tuning::rounding_error)
          return false;
      }
    }
    return true;
  }

  const Matrix& best() const { return best_; }
  const std::string& method() const { return method_; }
  /// Returns the number of entries that all passes have visited.
  double work() const { return work_; }

 private:
  /// Errors over a tenth count by their ratios, and so pull the less the further a pair is stretched.
  SmoothLoss rough_loss() const {
    return {SmoothLoss::Shape::huber,
            {tuning::rough_noise * estimator_.shortest(), tuning::rough_noise_share}};
  }

  /// Under a narrower loss than this, the more polished of two maps would win even if it were folded.
  Noise at_least_narrowest(Noise noise) const {
    return estimator_.relative(noise) > tuning::narrowest_noise
               ? noise
               : Noise{tuning::narrowest_noise * estimator_.shortest() / 2, tuning::narrowest_noise / 2};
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
    StoppingRule stopping{tuning::least_search_gain, tuning::most_search_steps};
    stopping.negligible_cost =
        std::pow(tuning::negligible_error * loss.noise.constant / loss.noise.at(1), 2) *
        std::ssize(graph_.lengths) / 4;
    smooth_fit(squeezed, loss, stopping, anchors_.points, run_, y);
  }

  /// Narrows the loss to the noise for as long as that falls.
  Noise anneal(Matrix& y) {
    Noise noise = at_least_narrowest(estimator_.estimate(y));
    for (int round = 0; round < tuning::most_annealing_rounds; ++round) {
      const Index moved = relocate(y, noise);
      fit({SmoothLoss::Shape::cauchy, noise}, y);
      const double before = estimator_.relative(std::exchange(noise, estimator_.estimate(y)));
      const double now = estimator_.relative(noise);
      const bool is_rare = 1000 * moved <= y.rows();
      if (is_rare &&
          (now <= tuning::narrowest_noise || (round > 0 && now > tuning::annealing_progress * before)))
        break;
      noise = at_least_narrowest(noise);
    }
    return noise;
  }

  /// Returns whether the error of a pair is too large for the noise.
  bool has_large_error(const Matrix& y, int point, Index entry, Noise noise) const {
    noise.share = std::max(noise.share, 5 * tuning::narrowest_noise);
    const double fitted = std::sqrt(fitted_square(y, {point, graph_.neighbours[entry]}));
    return std::abs(noise.standardised(fitted, graph_.lengths[entry])) > tuning::large_error;
  }

  /// Returns for each point the share of its pairs that have a large error.
  std::vector<double> large_error_shares(const Matrix& y, Noise noise) const {
    std::vector<double> shares(y.rows());
    for (int i = 0; i < y.rows(); ++i) {
      for (Index e = graph_.starts[i]; e < graph_.starts[i + 1]; ++e)
        shares[i] += has_large_error(y, i, e, noise) ? 1.0 / (graph_.starts[i + 1] - graph_.starts[i]) : 0;
    }
    for (const int point : anchors_.points) shares[point] = 0;
    return shares;
  }

  Index degree(int point) const { return graph_.starts[point + 1] - graph_.starts[point]; }

  std::vector<Index> entries_of_point(int point) const {
    std::vector<Index> entries(degree(point));
    std::iota(entries.begin(), entries.end(), graph_.starts[point]);
    return entries;
  }

  /// Returns the spheres about the partners of up to `count` of these entries, which are drawn at random.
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
    Matrix aligned = other;
    if (anchors_.points.empty()) aligned = Anchors(best_).moved_onto(other);
    const Vector gaps = (aligned - best_).rowwise().norm();
    const double usual = median(Vector(gaps));
    if (usual > tuning::widest_graft_gap) return;
    const auto differs = [&](int i) { return gaps[i] > std::max(tuning::graft_gaps * usual, noise_.at(1)); };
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
    if (part_gains.maxCoeff() <= tuning::least_misfit_gain / 2) return;
    Matrix y = best_;
    for (int i = 0; i < graph_.nodes(); ++i) {
      if (part_gains[parts.find(i)] > tuning::least_misfit_gain / 2) y.row(i) = aligned.row(i);
    }
    fit({SmoothLoss::Shape::cauchy, noise_}, y);
    if (cost_of(y, noise_) < cost_of(best_, noise_)) best_ = std::move(y);
  }

  static double width_for(const Spheres& spheres, Noise noise) {
    const double typical = median(Vector(spheres.radii));
    return std::max(SmoothLoss::cauchy_width * noise.at(typical), 5 * tuning::narrowest_noise * typical);
  }

  void place_apart(int point) {
    run_.check();
    const std::vector<Index> entries = entries_of_point(point);
    const Spheres spheres = some_spheres(best_, entries, std::ssize(entries));
    const double width = width_for(spheres, noise_);
    std::vector<Matrix> places{best_.row(point)};
    for (int draw = 0; draw < tuning::ambiguous_draws; ++draw) {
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
    work_ += 1.0 * tuning::ambiguous_draws * graph_.nodes();
    Index chosen = 0;
    (misfits + tuning::least_misfit_gain / (1 + crowds.maxCoeff()) * crowds).minCoeff(&chosen);
    best_.row(point) = places[chosen];
  }

  /// Tries other places for a point, where the spheres about a few random partners among these entries meet.
  /// Returns whether one fits the entries better.
  bool place_anew(int point, std::span<const Index> entries, Noise noise, int draws, Matrix& y) {
    run_.check();
    const Spheres all = some_spheres(y, entries, tuning::most_relocation_partners);
    const double width = width_for(all, noise);
    double lowest = all.misfit(y.row(point), width) - tuning::least_misfit_gain;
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

  /// Tries other places for each point at which many pairs do not fit. Returns how many were moved.
  Index relocate(Matrix& y, Noise noise) {
    const std::vector<double> shares = large_error_shares(y, noise);
    const double cutoff = std::min(tuning::relocation_share + 1.5 * median(std::vector(shares)),
                                   tuning::highest_relocation_share);
    Index moved = 0;
    for (int i = 0; i < y.rows(); ++i) {
      if (shares[i] > cutoff)
        moved += place_anew(i, entries_of_point(i), noise, tuning::relocation_draws, y) ? 1 : 0;
    }
    return moved;
  }

  kernels::PairList pairs_;
  std::vector<double> weights_;
  const Adjacency& graph_;
  const NoiseEstimator& estimator_;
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

/// Tries starts from shortest paths or from the anchors, and lifts of the best map, until that is convincing.
void try_starts(Search& search, const Adjacency& graph, const NoiseEstimator& estimator,
                const Anchors& anchors, Index dimension, Random& random, const RunContext& run) {
  const auto screened = [&](int turn) {
    return linked_by_anchors(without_short_cuts(graph, tuning::screens[turn % tuning::screens.size()], run),
                             anchors);
  };
  const Adjacency leniently_screened = screened(0);
  search.downweight_pairs_outside(leniently_screened);
  const auto from_paths = [&](const Adjacency& edges) {
    Matrix y = landmark_start(edges, {.dimension = dimension}, random, run);
    return anchors.aligned(y + tuning::start_jitter * estimator.shortest() *
                                   random.normal<Matrix>(y.rows(), dimension));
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
  for (int attempt = 0; attempt < tuning::most_search_attempts; ++attempt) {
    const Search::Comparison comparison =
        lifts ? search.consider(search.through_extra_dimension(search.best()), "lifted start", false)
              : try_fresh_start(starts++);
    agreements = comparison == Search::Comparison::same ? agreements + 1 : 0;
    if (!lifts && (search.ended_near() || comparison == Search::Comparison::lower))
      is_confirmed = search.ended_near();
    const Search::Quality quality = search.quality();
    if (quality == Search::Quality::explained) return;
    const bool may_be_folded = quality == Search::Quality::maybe_folded;
    // A fold about a false neighbour can look plausible, and survive a lift.
    const bool is_trusted = is_confirmed || !search.has_short_cuts();
    if (is_trusted && (may_be_folded ? agreements >= 2 : lifts && comparison != Search::Comparison::lower))
      return;
    if (search.work() > (is_trusted && !may_be_folded ? 1 : 2) * tuning::search_budget &&
        (attempt >= 1 || !may_be_folded))
      return;
    lifts = !lifts && (may_be_folded || is_trusted || starts % 3 == 2);
  }
}

}  // namespace

Matrix search_start(const Network& network, const NoiseEstimator& estimator, const Matrix& given,
                    const Anchors& anchors, Index dimension, Random& random, const RunContext& run,
                    std::string& method) {
  Search search(network, estimator, anchors, dimension, random, run);
  if (given.size() > 0) {
    search.consider(given, "", false);
    return search.best();
  }
  for (int attempt = 0; attempt < tuning::most_build_ups && anchors.points.empty(); ++attempt) {
    std::optional<Matrix> built = build_up(network.graph, dimension, random, run);
    if (!built) break;
    method = "built-up start";
    if (search.fits_exactly(*built)) return *built;
    search.consider(*built, "built-up start", false);
    // Where the others fit to the last digits, a wrong mirror image is to blame, and another order may avoid
    // it.
    if (estimator.relative(estimator.estimate(*built)) > tuning::rounding_error) break;
  }
  try_starts(search, network.graph, estimator, anchors, dimension, random, run);
  search.refit_under_narrow_loss();
  // A regrowth may begin among wrong pairs, so it takes two failures in a row to end them.
  for (int attempt = 0, failures = 0; attempt < tuning::most_search_attempts / 2 && failures < 2; ++attempt) {
    if (search.quality() == Search::Quality::explained ||
        (attempt > 0 && search.work() > 4 * tuning::search_budget))
      break;
    failures = search.regrow() ? 0 : failures + 1;
  }
  for (int round = 0; round < tuning::most_rim_rounds; ++round) {
    if (!search.relocate_rim_points()) break;
  }
  search.place_ambiguous_points(tuning::search_budget / 4);
  method = search.method();
  return search.best();
}

}  // namespace madmm::embedding
