#include <gtest/gtest.h>

#include <madmm/embedding.hpp>

#include "problems/embedding/planted.hpp"
#include "support/expect.hpp"

// The faults of real measurements, what people know besides distances, and the warnings.

namespace madmm::test {
namespace {

Matrix on_a_square(Index count, std::uint64_t seed = 1) {
  Random random(seed);
  return Matrix::NullaryExpr(count, 2, [&] { return random.uniform(); });
}

/// One in each cell of a grid, so that even the corners have enough neighbours.
Planted sensors(std::uint64_t seed = 1) {
  Matrix points = on_a_square(300, seed);
  for (Index i = 0; i < points.rows(); ++i) points.row(i) += Matrix{{std::floor(i / 15.0), std::fmod(i, 15)}};
  return Planted(points / 17).keep_within(0.19);
}

::testing::AssertionResult warns(const EmbeddingResult& result, std::string_view words) {
  auto failure = ::testing::AssertionFailure();
  for (const std::string& warning : result.summary.warnings) {
    if (warning.find(words) != std::string::npos) return ::testing::AssertionSuccess();
    failure << warning;
  }
  return failure;
}

TEST(Measurements, FalseNeighboursAndZerosDoNotFoldANetwork) {
  for (const std::uint64_t seed : {1, 2}) {
    Planted planted = sensors(seed).blur(0.01).spoil(0.1, 0);
    for (int a = 0; a < 100; a += 10) {
      if ((planted.truth.row(a) - planted.truth.row(a + 190)).norm() > 0.5)
        planted.list.push_back({a, a + 190, 0.1});
    }
    const EmbeddingResult result = planted.embed_list({.seed = seed});
    EXPECT_TRUE(result.summary.converged());
    EXPECT_LT(planted.error(result.points), 0.01);
    EXPECT_TRUE(warns(result, "--missing 0"));
  }
}

TEST(Measurements, ABadPointLeavesTheOthersOfATableAlone) {
  Planted planted(on_a_square(200));
  for (Distance& pair : planted.list) pair.value *= pair.b == 199 ? 1000 : 1;
  const EmbeddingResult result = planted.embed_table();
  EXPECT_LT(Planted(planted.truth.topRows(199)).error(result.points.topRows(199)), 1e-7);
  EXPECT_TRUE(warns(result, "gather at 199,"));
  EXPECT_GT(result.point_errors[199].median_error, 1);
}

TEST(Measurements, ManyWrongPairsHideNoFold) {
  for (const std::uint64_t seed : {1, 2, 3}) {
    const Planted planted = sensors(seed).blur(0.01).spoil(0.25, 0.5);
    EXPECT_LT(planted.error(planted.embed_list().points), 0.01) << seed;
  }
}

TEST(Measurements, NoPointOfANetworkFliesOffToFitItsCodes) {
  for (const std::uint64_t seed : {1, 2}) {
    Planted planted = sensors(seed).blur(0.01);
    for (Distance& pair : planted.list) {
      if (planted.random.uniform() < (pair.a % 50 == 20 ? 0.9 : 0.25)) pair.value = 99999;
    }
    const EmbeddingResult result = planted.embed_list();
    EXPECT_LT(planted.error(result.points), 0.01) << seed;
    EXPECT_TRUE(warns(result, "--missing 99999"));
    EXPECT_TRUE(warns(result, "fold unseen"));
  }
}

// The first 30 points lie far from the crowd. They know mostly the crowd, and two of the next 20, which lie
// on either side of them and so tell them from their mirror images.
TEST(Measurements, PointsOnTheRimAreNotMirrored) {
  for (const std::uint64_t seed : {1, 2, 3, 4}) {
    Matrix truth = Random(seed).normal<Matrix>(300, 2);
    truth.topRows(50).col(0).array() -= 12;
    truth.middleRows(30, 10).col(1).array() -= 4;
    truth.middleRows(40, 10).col(1).array() += 4;
    truth.topRows(30).col(1) *= 2;
    Planted planted(truth);
    std::erase_if(planted.list, [&](const Distance& pair) {
      if (pair.b < 50) return pair.a < 30 && (pair.b < 30 || pair.b % 10 != pair.a % 10);
      return planted.random.uniform() > 0.08;
    });
    planted.blur(0.01);
    const double from_the_truth = planted.error(planted.embed(false, {.start = truth}).points);
    EXPECT_LT(planted.error(planted.embed_list().points), 1.5 * from_the_truth) << seed;
  }
}

// The last point knows one sensor at a corner, and claims to know one in the middle.
TEST(Measurements, APointWithATrueAndAFalsePairAvoidsTheCrowd) {
  for (const std::uint64_t seed : {1, 2, 3, 4}) {
    Planted planted = sensors(seed).blur(0.01);
    planted.truth.conservativeResize(301, 2);
    planted.truth.row(300) = planted.truth.row(0) - Matrix{{0.1, 0.1}};
    planted.list.insert(planted.list.end(), {{157, 300, 0.14}, {0, 300, std::sqrt(0.02)}});
    const EmbeddingResult result = planted.embed_list({.seed = seed});
    EXPECT_TRUE(pairs_of(result.outliers).contains({157, 300})) << seed;
    EXPECT_TRUE(warns(result, "may lie far off: 300."));
  }
}

// False neighbours that come in twos make triangles with true pairs, and so look like true ones.
TEST(Measurements, FalseNeighboursThatBackEachOtherDoNotFoldANetwork) {
  for (const std::uint64_t seed : {1, 2, 3}) {
    Planted planted = sensors(seed).keep_share(0.6).blur(0.05);
    for (const int a : {0, 14, 67, 105}) {
      for (const int b : {299 - a, 284 - a}) planted.list.push_back({a, b, 0.12});
    }
    EXPECT_LT(planted.error(planted.embed_list({.seed = seed}).points), 0.03) << seed;
  }
}

TEST(Measurements, APointWithFewPairsIsPlacedAfterItsTable) {
  Planted planted = Planted(on_a_square(200));
  std::erase_if(planted.list, [](const Distance& pair) { return pair.b == 199 && pair.a > 9; });
  const EmbeddingResult result = planted.spoil(0.03).embed_table();
  EXPECT_LT(planted.error(result.points), 1e-6);
  EXPECT_EQ(result.methods, std::vector<std::string>{"1 point placed after the others"});
}

TEST(Measurements, ClustersFarApartKeepTheirShapes) {
  Matrix points = on_a_square(120);
  points.topRows(60).array() += 1e5;
  Planted planted(points);
  for (std::size_t i = 0; i < planted.list.size(); i += 37) {
    if (planted.list[i].value > 2) continue;
    planted.list[i].value *= 2;
    planted.spoilt.emplace(planted.list[i].a, planted.list[i].b);
  }
  const EmbeddingResult result = planted.embed_table();
  EXPECT_LT(Planted(points.topRows(60)).error(result.points.topRows(60)), 1e-3);
  EXPECT_EQ(pairs_of(result.outliers), planted.spoilt);
}

TEST(Measurements, AChainIsBuiltUpWithTheRightMirrorImages) {
  Matrix chain = normal_points(120, 3).rowwise().normalized();
  for (Index i = 1; i < chain.rows(); ++i) chain.row(i) += chain.row(i - 1);
  Planted planted(chain);
  std::erase_if(planted.list, [](const Distance& pair) { return pair.b - pair.a > 3 && pair.value > 1.8; });
  EXPECT_LT(planted.embed_list().stress.all, 1e-7);
}

TEST(Measurements, TheFinishUsesNormalNoiseBetterThanTheLoop) {
  const Planted planted = Planted(normal_points(200, 2)).blur(0.02).spoil(0.1);
  const EmbeddingResult result = planted.embed_table();
  EXPECT_EQ(result.methods, std::vector<std::string>{"biweight finish"});
  EXPECT_LT(planted.error(result.points),
            0.8 * planted.error(planted.embed(true, {.loss_only = true}).points));
  EXPECT_NEAR(result.summary.objective, planted.cost(result.points), 1e-10 * result.summary.objective);
  EXPECT_TRUE(result.summary.warnings.empty());
  EXPECT_NEAR(result.stress.kept, 0.02, 0.003);
}

TEST(Measurements, RoundedDistancesReachATightTolerance) {
  for (const bool table : {true, false}) {
    Planted planted = Planted(on_a_square(60)).keep_share(table ? 1 : 0.5);
    for (Distance& pair : planted.list) pair.value = std::round(100 * pair.value) / 100;
    const EmbeddingResult result =
        planted.embed(table, {.loss_only = true}, {.tolerance = 1e-7, .max_iterations = 1100});
    EXPECT_TRUE(result.summary.converged());
    // At a vertex of the cost, as many pairs fit as the points have ways to move, but for those that
    // curvature holds.
    const auto fits = [&](const Distance& pair) {
      return std::abs((result.points.row(pair.a) - result.points.row(pair.b)).norm() - pair.value) < 1e-7;
    };
    EXPECT_GE(std::count_if(planted.list.begin(), planted.list.end(), fits), 110);
  }
}

// Three points of a line are 1, 1 and 3 apart, and the last pair has a weight.
TEST(Losses, EachEndsAtItsOwnMinimum) {
  const std::vector<double> values{1, 3, 1};
  const auto cost = [&](Loss loss, double weight) {
    const std::vector<double> weights{1, weight, 1};
    return robust_embedding(DistanceTable{3, values, weights}, {.dimension = 1, .loss = loss},
                            {.tolerance = 1e-6})
        .summary.objective;
  };
  EXPECT_NEAR(cost(Loss::plain, 0.5), 0.5, 1e-4);
  EXPECT_NEAR(cost(Loss::relative, 1), std::log(1.5), 1e-4);
  EXPECT_NEAR(cost(Loss::squared, 0.4), 0.4 * 5, 1e-4);
}

TEST(Losses, AllRecoverExactDistancesAmongWrongOnes) {
  for (const Loss loss : {Loss::plain, Loss::relative}) {
    for (const bool table : {true, false}) {
      const Planted planted = Planted(normal_points(200, 2)).keep_share(table ? 1 : 0.3).spoil(0.1);
      const EmbeddingResult result = planted.embed(table, {.loss = loss});
      EXPECT_TRUE(result.summary.converged());
      EXPECT_LT(planted.error(result.points), 1e-6);
    }
  }
}

// As round-trip times are: hosts lie in tight clusters, and each adds a delay of its own.
TEST(Losses, SettleFarFromEuclideanData) {
  Random random(3);
  Matrix hosts = normal_points(6, 2).replicate(25, 1);
  hosts += 0.05 * random.normal<Matrix>(hosts.rows(), 2);
  const Vector delays = 0.02 * random.normal<Vector>(hosts.rows(), 1).array().exp();
  Planted planted(hosts);
  for (Distance& pair : planted.list)
    pair.value = (pair.value + delays[pair.a] + delays[pair.b]) * std::exp(0.2 * random.normal());
  planted.keep_share(0.9);
  for (const Loss loss : {Loss::plain, Loss::relative}) {
    const EmbeddingSettings settings{.loss = loss, .loss_only = true};
    const EmbeddingResult result = planted.embed(true, settings, {.max_iterations = 600});
    EXPECT_TRUE(result.summary.converged());
    // The loop alone, under a penalty that keeps it from cycling, finds nothing much lower from there.
    EmbeddingSettings again = settings;
    again.start = result.points;
    const Options plain_loop{.max_iterations = 500, .penalty = Penalty::fixed(1000)};
    EXPECT_LT(result.summary.objective, 1.001 * planted.embed(true, again, plain_loop).summary.objective);
  }
}

TEST(Knowledge, AMissingValueIsUnknown) {
  const Planted planted = Planted(normal_points(200, 2)).spoil(0.2, 0);
  for (const bool table : {true, false}) {
    const EmbeddingResult result = planted.embed(table, {.missing = 0});
    EXPECT_LT(planted.error(result.points), 1e-7);
    EXPECT_TRUE(result.outliers.empty());
  }
}

TEST(Knowledge, AnchorsFixTheFrame) {
  for (const Index anchors : {4, 60, 195}) {
    for (const bool table : {true, false}) {
      const Planted planted = Planted(on_a_square(200)).keep_within(table ? 2 : 0.25).spoil(0.02);
      EmbeddingSettings settings{.anchors = planted.truth};
      settings.anchors.bottomRows(200 - anchors).setConstant(NAN);
      const EmbeddingResult result = planted.embed(table, settings);
      EXPECT_TRUE(result.summary.converged());
      EXPECT_EQ(result.points.topRows(anchors), planted.truth.topRows(anchors));
      EXPECT_LT((result.points - planted.truth).norm(), 1e-5) << anchors << table;
      for (const RejectedPair& pair : result.outliers) EXPECT_TRUE(planted.spoilt.contains({pair.a, pair.b}));
    }
  }
}

TEST(Knowledge, AStartChoosesAmongMirrorImages) {
  Matrix kite(4, 2);
  kite << 0, 0, 2, 0, 1, 1, 1, 2;
  for (const double side : {1, -1}) {
    kite(3, 1) = 2 * side;
    Planted planted(kite);
    planted.list.pop_back();
    EXPECT_LT(planted.error(planted.embed(false, {.start = kite + 0.1 * normal_points(4, 2)}).points), 1e-6);
  }
  EXPECT_TRUE(
      refuses([&] { Planted(kite).embed(true, {.start = kite.topRows(3)}); }, "the start has 3 rows"));
}

TEST(Knowledge, BoundsAreKept) {
  const Planted planted = sensors();
  std::vector<Bounds> bounds;
  for (const Distance& pair : planted.list) {
    const std::size_t kind = bounds.size() % 5;
    bounds.push_back({kind == 0 ? 0 : 0.95 * pair.value, kind == 1 ? INFINITY : 1.02 * pair.value});
  }
  const auto embed = [&] { return robust_embedding(DistanceList{300, planted.list, {}, bounds}); };
  const EmbeddingResult result = embed();
  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT(result.stress.all, 1e-5);
  EXPECT_LT(planted.error(result.points), 0.05);  // The bounds allow a map that is so much smaller.
  bounds[7] = {2, 1};
  EXPECT_TRUE(refuses(embed, "cross"));
}

TEST(Warnings, NameACapButNotTheEqualDistancesOfAGrid) {
  Planted planted = Planted(on_a_square(100)).blur(0.01);
  for (Distance& pair : planted.list) pair.value = std::min(pair.value, 0.75);
  EXPECT_TRUE(warns(planted.embed_table(), "--missing 0.75"));
  const Matrix grid = Matrix::NullaryExpr(
      60, 2, [](Index i, Index axis) { return axis == 0 ? std::floor(i / 6.0) : std::fmod(i, 6); });
  EXPECT_TRUE(Planted(grid).embed_table().summary.warnings.empty());
}

TEST(Warnings, NameADimensionThatIsTooSmall) {
  Matrix slab = normal_points(170, 3);
  slab.col(2) *= 0.3;
  const std::vector<double> values = Planted(slab).blur(0.002).triangle();
  EXPECT_TRUE(warns(robust_embedding(DistanceTable{170, values}), "Try -k 3"));
  EXPECT_TRUE(robust_embedding(DistanceTable{170, values}, {.dimension = 3}).summary.warnings.empty());
}

TEST(Warnings, NameTheSeamOfAFoldThatRejectsFewPairs) {
  const Planted planted = Planted(sensors().truth).keep_within(0.13).blur(0.05);
  Matrix folded = planted.truth;
  folded.col(0) = (folded.col(0).array() - 0.6).abs();
  EXPECT_TRUE(warns(planted.embed(false, {.start = folded}), "the map is folded there"));
  EXPECT_TRUE(planted.embed_list().summary.warnings.empty());
}

TEST(Warnings, NameAPointOfWhoseFewPairsHalfAreRejected) {
  Planted planted(on_a_square(60));
  std::erase_if(planted.list, [](const Distance& pair) { return pair.b == 59 && pair.a >= 8; });
  for (Distance& pair : planted.list) pair.value += pair.b == 59 && pair.a >= 4 ? 0.1 * pair.a : 0;
  EXPECT_TRUE(warns(planted.embed_list(), "may lie far off: 59."));
}

TEST(Warnings, NameAPartThatCanFlip) {
  Planted planted(normal_points(40, 2));
  std::erase_if(planted.list, [](const Distance& pair) { return pair.a < 34 && pair.b >= 36; });
  EXPECT_TRUE(warns(planted.embed_list(), "36, 37, 38 and 39"));
  EXPECT_FALSE(warns(sensors().embed_list(), "flip"));
}

}  // namespace
}  // namespace madmm::test
