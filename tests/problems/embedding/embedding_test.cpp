#include <madmm/embedding.hpp>

#include <gtest/gtest.h>

#include <madmm/solve.hpp>

#include "problems/embedding/planted.hpp"
#include "support/allocations.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

using test::normal_points;
using test::Planted;

void expect_recovered(const Planted& planted, const EmbeddingResult& result) {
  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT(planted.error(result.points), 1e-7);
  EXPECT_EQ(test::pairs_of(result.outliers), planted.spoilt);
}

/// Uniform on a unit square without a bay in its right side: a letter C.
Matrix points_around_a_bay(Index count) {
  Random random(3);
  Matrix points(count, 2);
  for (Index i = 0; i < count;) {
    points.row(i) << random.uniform(), random.uniform();
    if (points(i, 0) < 0.3 || std::abs(points(i, 1) - 0.5) > 0.2) ++i;
  }
  return points;
}

TEST(Embedding, RecoversATableWithAnyShareOfOutliers) {
  for (const double share : {0.0, 0.1, 0.3}) {
    SCOPED_TRACE(share);
    const Planted planted = Planted(normal_points(200, 2)).spoil(share);
    expect_recovered(planted, planted.embed_table());
  }
}

TEST(Embedding, RecoversShortenedAndWildDistances) {
  for (const double factor : {0.0, 0.5, 1e3, 1e30}) {
    SCOPED_TRACE(factor);
    Planted planted = Planted(normal_points(200, 2)).spoil(0.05, factor);
    expect_recovered(planted, planted.embed_table());
    planted = Planted(normal_points(400, 2)).keep_share(0.2).spoil(0.05, factor);
    expect_recovered(planted, planted.embed_list());
  }
}

TEST(Embedding, RecoversAnyDimension) {
  for (const Index k : {1, 3, 4, 9}) {
    SCOPED_TRACE(k);
    Planted planted = Planted(normal_points(180, k)).spoil(0.05);
    expect_recovered(planted, planted.embed_table());
    planted = Planted(normal_points(260, k)).keep_share(0.4).spoil(0.03);
    expect_recovered(planted, planted.embed_list());
  }
}

TEST(Embedding, DoesNotDependOnTheUnit) {
  const EmbeddingResult plain = Planted(normal_points(170, 2)).spoil(0.1).embed_table();
  for (const double unit : {1e-60, 1e-13, 1e6, 1e60}) {
    const Planted planted = Planted(unit * normal_points(170, 2)).spoil(0.1);
    const EmbeddingResult result = planted.embed_table();
    expect_recovered(planted, result);
    EXPECT_EQ(result.summary.iterations(), plain.summary.iterations());
  }
}

TEST(Embedding, TakesUnknownPairsInATable) {
  for (const double known : {0.9, 0.15}) {
    const Planted planted = Planted(normal_points(300, 2)).keep_share(known).spoil(0.05);
    expect_recovered(planted, planted.embed_table());
  }
}

TEST(Embedding, UnfoldsANetworkOfNeighboursAroundABay) {
  const Planted planted = Planted(points_around_a_bay(900)).keep_within(0.08).spoil(0.02);
  expect_recovered(planted, planted.embed_list());
}

TEST(Embedding, FreesPointsWithFewPartnersFromMirrorImages) {
  const Planted planted = Planted(normal_points(1500, 3)).keep_share(0.013);
  expect_recovered(planted, planted.embed_list());
}

TEST(Embedding, KeepsDuplicatePointsTogether) {
  const Planted planted = Planted(normal_points(60, 2).replicate(3, 1)).spoil(0.05);
  expect_recovered(planted, planted.embed_table());
}

TEST(Embedding, LeavesSpareAxesFlat) {
  const Planted planted = Planted(normal_points(170, 2)).spoil(0.05);
  const std::vector<double> values = planted.triangle();
  const EmbeddingResult result = robust_embedding(DistanceTable{170, values}, {.dimension = 4});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT(planted.error(result.points.leftCols(2)), 1e-6);
  EXPECT_LT(result.points.rightCols(2).norm(), 1e-3 * result.points.norm());
  EXPECT_EQ(test::pairs_of(result.outliers), planted.spoilt);
}

TEST(Embedding, SolvesTheSmallestProblems) {
  const std::vector<double> one{3};
  const Matrix two = robust_embedding(DistanceTable{2, one}).points;
  EXPECT_NEAR((two.row(0) - two.row(1)).norm(), 3, 1e-9);

  const std::vector<double> zeros(6, 0.0);
  const EmbeddingResult collapsed = robust_embedding(DistanceTable{4, zeros});
  EXPECT_TRUE(collapsed.summary.converged());
  EXPECT_LT(collapsed.points.norm(), 1e-6);
  EXPECT_EQ(collapsed.summary.warnings.size(), 1);

  // No triangle has these sides. A line with steps of 1.5 fits the long one, and misses the others by 1.25.
  const std::vector<double> impossible{1, 3, 1};
  EXPECT_NEAR(robust_embedding(DistanceTable{3, impossible}).summary.objective, 2.5, 1e-4);
}

TEST(Embedding, ReturnsCentredPrincipalAxesAndTheirCost) {
  const Planted planted = Planted(normal_points(40, 3)).blur(0.05);
  const EmbeddingResult result = planted.embed_table();
  const Matrix moments = gram(result.points, result.points);
  EXPECT_LT(result.points.colwise().sum().norm(), 1e-12);
  EXPECT_TRUE(moments.isDiagonal(1e-12));
  EXPECT_TRUE(moments(0, 0) > moments(1, 1) && moments(1, 1) > moments(2, 2));
  EXPECT_NEAR(result.summary.objective, planted.cost(result.points), 1e-10 * result.summary.objective);
}

TEST(Embedding, TellsOutliersFromNoise) {
  const Planted planted = Planted(normal_points(200, 2)).blur(0.01).spoil(0.1);
  const EmbeddingResult result = planted.embed_table();
  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT(result.summary.objective, planted.cost(planted.truth));
  EXPECT_LT(planted.error(result.points), 0.005);
  const test::PairSet found = test::pairs_of(result.outliers);
  const auto right =
      std::count_if(found.begin(), found.end(), [&](auto pair) { return planted.spoilt.contains(pair); });
  EXPECT_GE(right, 0.995 * planted.spoilt.size());
  EXPECT_GE(right, 0.998 * found.size());
}

// A table takes long multiplier steps, which exact pairs among noisy ones can unsettle. A list takes none.
TEST(Embedding, ANoisyTableEndsAsLowAsItsList) {
  for (const int exact_points : {0, 60}) {
    Planted planted(normal_points(300, 2));
    for (Distance& pair : planted.list) {
      if (pair.b >= exact_points) pair.value *= 1 + 0.01 * planted.random.normal();
    }
    const Summary table = planted.spoil(0.1).embed(true, {.loss_only = true}).summary;
    EXPECT_TRUE(table.converged());
    EXPECT_LT(table.objective, (1 + 1e-6) * planted.embed(false, {.loss_only = true}).summary.objective);
  }
}

TEST(Embedding, ConvergesFarFromEuclidean) {
  const Planted planted(normal_points(170, 8));
  const std::vector<double> values = planted.triangle();
  EXPECT_TRUE(robust_embedding(DistanceTable{170, values}).summary.converged());
}

// The last digits of such a fit come slowly, which must not be taken for cycling over and over.
TEST(Embedding, ReachesATightToleranceInTooFewDimensions) {
  Matrix knot(150, 3);
  for (int i = 0; i < knot.rows(); ++i)
    knot.row(i) << 3 * std::sin(i), 2 * std::sin(2.3 * i), std::sin(3.7 * i);
  const std::vector<double> distances = Planted(knot).triangle();
  const Summary summary =
      robust_embedding(DistanceTable{knot.rows(), distances}, {.dimension = 2}, {.tolerance = 1e-4}).summary;
  EXPECT_TRUE(summary.converged());
  EXPECT_LT(summary.history.back().rho, 1e5);
}

TEST(Embedding, WeightsDecideBetweenTwoTruths) {
  // Most distances come from other points, and the weights favour the few.
  const Planted few(normal_points(170, 2));
  const Planted many(Random(1).normal<Matrix>(170, 2));
  for (const double light : {0.0, 0.02, 0.15}) {
    std::vector<double> values;
    std::vector<double> weights;
    Random random(2);
    for (std::size_t pair = 0; pair < few.list.size(); ++pair) {
      const bool trusted = random.uniform() < 0.45;
      values.push_back((trusted ? few : many).list[pair].value);
      weights.push_back(1e5 * (trusted ? 1 : light));
    }
    const EmbeddingResult result = robust_embedding(DistanceTable{170, values, weights});
    EXPECT_LT(few.error(result.points), 1e-3) << light;
    double cost = 0;
    for (std::size_t pair = 0; pair < values.size(); ++pair) {
      cost += weights[pair] * std::abs(std::pow(values[pair], 2) - std::pow(few.list[pair].value, 2));
    }
    EXPECT_NEAR(result.summary.objective, cost, 1e-3 * cost + 1);
  }
}

TEST(Embedding, AgreesWithItsGenericStatement) {
  const Planted planted = Planted(normal_points(25, 2)).blur(0.02).spoil(0.05);
  const auto residuals = [&](const Matrix& y, Matrix& out) {
    for (Index p = 0; p < out.rows(); ++p) {
      const Distance& pair = planted.list[p];
      out(p, 0) = (y.row(pair.a) - y.row(pair.b)).squaredNorm() - pair.value * pair.value;
    }
  };
  const auto adjoint = [&](const Matrix& y, const Matrix& w, Matrix& out) {
    for (Index p = 0; p < w.rows(); ++p) {
      const Distance& pair = planted.list[p];
      out.row(pair.a) += 2 * w(p, 0) * (y.row(pair.a) - y.row(pair.b));
      out.row(pair.b) -= 2 * w(p, 0) * (y.row(pair.a) - y.row(pair.b));
    }
  };
  const Problem problem{FixedRankPsd{25, 2}, ZeroCost{}, L1Norm{},
                        NonlinearMap{{std::ssize(planted.list), 1}, residuals, adjoint}};
  const Result generic = solve(problem, {.tolerance = 1e-7}, {.start = planted.truth});
  ASSERT_TRUE(generic.summary.converged());
  for (const EmbeddingResult& fused : {planted.embed_table(), planted.embed_list()}) {
    EXPECT_TRUE(fused.summary.converged());
    EXPECT_NEAR(fused.summary.objective, generic.summary.objective, 1e-5 * generic.summary.objective);
    EXPECT_LT(Planted(generic.x).error(fused.points), 1e-3);
  }
}

TEST(Embedding, ThePapersPresetHoldsItsPenalty) {
  const Planted planted = Planted(normal_points(100, 2)).spoil(0.05);
  for (const EmbeddingResult& result :
       {planted.embed_table({}, Preset::paper), planted.embed_list({}, Preset::paper)}) {
    EXPECT_LT(planted.error(result.points), 1e-5);
    for (const Iteration& iteration : result.summary.history) ASSERT_EQ(iteration.rho, 10);
  }
}

TEST(Embedding, DoesNotCallAFrozenIterateConverged) {
  const Planted planted = Planted(normal_points(170, 2)).spoil(0.1);
  EXPECT_FALSE(
      planted.embed_table({.max_iterations = 50, .penalty = Penalty::fixed(1e9)}).summary.converged());
}

TEST(Embedding, HasTheSameBitsOnAnyNumberOfThreads) {
  const Planted full = Planted(normal_points(600, 3)).blur(0.01).spoil(0.1);
  const Planted network = Planted(points_around_a_bay(1200)).keep_within(0.08).blur(0.01);
  const auto embed = [&] {
    return std::pair{full.embed_table({.max_iterations = 20}), network.embed_list({.max_iterations = 20})};
  };
  const auto one = test::on_threads(1, embed);
  const auto three = test::on_threads(3, embed);
  EXPECT_EQ(one.first.points, three.first.points);
  EXPECT_EQ(one.second.points, three.second.points);
  EXPECT_EQ(one.first.summary.objective, three.first.summary.objective);
}

TEST(Embedding, IteratesWithoutAllocating) {
  if (!test::counts_allocations()) GTEST_SKIP() << "this build cannot count allocations";
  Planted planted = Planted(normal_points(300, 2)).blur(0.01);
  EXPECT_TRUE(test::iterates_without_allocating(2, 40, [&](const Options& o) { planted.embed_table(o); }));
  planted.keep_share(0.4);
  EXPECT_TRUE(test::iterates_without_allocating(2, 40, [&](const Options& o) { planted.embed_list(o); }));
}

TEST(Embedding, NamesLoosePoints) {
  Planted planted(normal_points(8, 2));
  std::erase_if(planted.list, [](const Distance& pair) { return pair.b == 7 && pair.a > 1; });
  const std::vector<std::string> labels{"a", "b", "c", "d", "e", "f", "g", "stray"};
  const EmbeddingResult result = robust_embedding(DistanceList{8, planted.list}, {.labels = labels});
  EXPECT_EQ(result.loose_points, std::vector{7});
  ASSERT_EQ(result.summary.warnings.size(), 1);
  EXPECT_NE(result.summary.warnings[0].find("\"stray\""), std::string::npos);
}

TEST(Embedding, RefusesBadInput) {
  const auto table = [](const std::vector<double>& values, const std::vector<double>& weights = {},
                        Index k = 2) {
    return [=] { robust_embedding(DistanceTable{3, values, weights}, {.dimension = k}); };
  };
  const auto list = [](Index points, const std::vector<Distance>& pairs) {
    return [=] { robust_embedding(DistanceList{points, pairs}, {.dimension = 1}); };
  };
  EXPECT_TRUE(test::refuses(table({1, -1, 1}), "distance between the points 0 and 2 is -1"));
  EXPECT_TRUE(test::refuses(table({1, 1, INFINITY}), "1 and 2 is inf"));
  EXPECT_TRUE(test::refuses(table({1, 1}), "holds the 3 distances"));
  EXPECT_TRUE(test::refuses(table({1, 1, 1}, {1, 1}), "2 weights for 3 distances"));
  EXPECT_TRUE(test::refuses(table({1, 1, 1}, {1, NAN, 1}), "weight between the points 0 and 2"));
  EXPECT_TRUE(test::refuses(table({1, 1, 1}, {}, 4), "dimension k"));
  EXPECT_TRUE(test::refuses(table({1, NAN, 1}, {1, 1, 0}), "nothing links 2 to"));
  EXPECT_TRUE(test::refuses(list(5, {{0, 4, 1}, {1, 2, 1}, {2, 3, 1}}),
                            "2 groups with no distance between them: nothing links 0 and 4"));
  EXPECT_TRUE(test::refuses(list(2, {{0, 2, 1}}), "not 0 and 2"));
  EXPECT_TRUE(test::refuses(list(2, {{1, 1, 0}}), "two different points"));
  EXPECT_TRUE(test::refuses(list(1, {}), "at least 2 points"));
}

}  // namespace
}  // namespace madmm
