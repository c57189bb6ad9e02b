#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/every_target.hpp"
#include "kernels/pair_errors.hpp"
#include "kernels/pair_list.hpp"
#include "kernels/pair_table.hpp"

namespace madmm::kernels {
namespace {

/// Some rows of a random triangle, a tenth of it unknown. The larger ones take several runs, bands and
/// chunks.
struct RandomTriangle {
  RandomTriangle(Index points, Rows rows, bool weighted) {
    Random random(points);
    for (Index i = rows.begin; i < rows.end; ++i) {
      for (Index j = i + 1; j < points; ++j) {
        const bool known = random.uniform() > 0.1;
        pairs.emplace_back(i, j);
        distances.push_back(known ? 6 * random.uniform() : std::nan(""));
        weights.push_back(known ? random.below(4) : std::nan(""));
      }
    }
    table = {{points}, rows, distances.data(), weighted ? weights.data() : nullptr, 0.5, 0.25};
  }

  double weight(std::size_t pair) const {
    if (std::isnan(distances[pair])) return 0;
    return table.weights != nullptr ? weights[pair] / 4 : 1;
  }

  std::vector<std::pair<Index, Index>> pairs;
  std::vector<double> distances;
  std::vector<double> weights;
  PairTable table;
};

template <class Check>
void on_random_triangles(const Check& check) {
  for (const auto& [points, rows] : {std::pair{2, Rows{0, 2}},
                                     {13, {0, 13}},
                                     {13, {5, 5}},
                                     {400, {0, 400}},
                                     {2100, {2030, 2055}},
                                     {16420, {16370, 16395}}}) {
    for (const Index k : {1, 2, 3, 5})
      check(RandomTriangle(points, rows, (k + rows.begin) % 2 == 0), Random(k).normal<Matrix>(points, k));
  }
}

TEST(PairTable, SweepsLikeThePlainLoop) {
  on_random_triangles([](const RandomTriangle& data, const Matrix& y) {
    const Vector before = Random(1).normal<Vector>(std::ssize(data.pairs), 1).cwiseMin(0.2).cwiseMax(-0.2);
    Vector after(before.size());
    Matrix forces = Matrix::Zero(y.rows(), 2 * y.cols());
    PairSums sums;
    for (Index p = 0; p < before.size(); ++p) {
      const auto [i, j] = data.pairs[p];
      const double w = data.weight(p);
      const double given = data.distances[p] / 2;
      const double residual = std::isnan(given) ? 0 : (y.row(i) - y.row(j)).squaredNorm() - given * given;
      const bool free = std::isnan(given) && data.table.weights == nullptr;  // It stays as it starts.
      after[p] = free ? before[p] : std::clamp(before[p] + 0.3 * residual, -w, w);
      sums.cost += w * std::abs(residual);
      sums.change += std::pow(after[p] - before[p], 2);
      for (Index a = 0; a < 2 * y.cols(); ++a) {
        const double force =
            (a < y.cols() ? after[p] : after[p] - before[p]) * (y(i, a % y.cols()) - y(j, a % y.cols()));
        forces(i, a) += force;
        forces(j, a) -= force;
      }
    }
    test::on_every_target([&] {
      Vector multipliers = before;
      Matrix found = Matrix::Ones(forces.rows(), forces.cols());
      const PairSums totals = TablePasses(data.table).sweep(y, 0.3, multipliers.data(), found);
      EXPECT_LE((multipliers - after).norm(), 1e-13 * after.norm());
      EXPECT_LE((found - forces).norm(), 1e-12 * forces.norm());
      EXPECT_NEAR(totals.cost, sums.cost, 1e-12 * sums.cost);
      EXPECT_NEAR(totals.change, sums.change, 1e-12 * sums.change);
    });
  });
}

struct SmoothValue {
  double cost;
  double slope;  // Over f.
  double curvature;
};

SmoothValue smooth_value(const SmoothLoss& loss, double fitted, double given) {
  const auto [shape, noise, unstandardised] = loss;
  using Shape = SmoothLoss::Shape;
  const double inverse = 1 / noise.at((fitted + given) / 2);
  const double t = (fitted - given) * inverse;
  const double rate = noise.at(given) * inverse * inverse;  // Of t over f.
  double influence = 0;
  double cost = 0;
  if (shape == Shape::huber) {
    const double inner = std::min(std::abs(t), SmoothLoss::huber_width);
    influence = SmoothLoss::huber_width / std::max(std::abs(t), SmoothLoss::huber_width);
    cost = inner * (std::abs(t) - inner / 2);
  } else if (shape == Shape::cauchy) {
    const double growth = 1 + t * t * (1 / (SmoothLoss::cauchy_width * SmoothLoss::cauchy_width));
    influence = 1 / growth;
    cost = SmoothLoss::cauchy_width * SmoothLoss::cauchy_width / 2 * std::log(growth);
  } else {
    const double rest =
        std::max(1 - t * t * (1 / (SmoothLoss::biweight_width * SmoothLoss::biweight_width)), 0.0);
    influence = rest * rest;
    cost = SmoothLoss::biweight_width * SmoothLoss::biweight_width / 6 * (1 - influence * rest);
  }
  const double deviation = noise.at(std::min(given, unstandardised));
  const double factor = deviation * deviation;
  return {factor * cost, factor * influence * t * rate,
          factor * std::max(influence, SmoothLoss::least_influence) * rate * rate};
}

TEST(PairTable, TakesASmoothLossLikeThePlainLoop) {
  on_random_triangles([](const RandomTriangle& data, const Matrix& y) {
    const SmoothLoss loss{SmoothLoss::Shape::biweight, {0.2, 0.1}, 1};
    Matrix expected = Matrix::Zero(y.rows(), y.cols() + 1);
    double cost = 0;
    for (std::size_t p = 0; p < data.pairs.size(); ++p) {
      if (data.weight(p) == 0) continue;
      const auto [i, j] = data.pairs[p];
      const Matrix e = y.row(i) - y.row(j);
      const SmoothValue value = smooth_value(loss, e.norm(), data.distances[p] / 2);
      cost += data.weight(p) * value.cost;
      for (const Index point : {i, j}) {
        expected.row(point).head(y.cols()) +=
            (point == i ? 1 : -1) * data.weight(p) * value.slope * e / e.norm();
        expected(point, y.cols()) += data.weight(p) * value.curvature;
      }
    }
    test::on_every_target([&] {
      Matrix found(y.rows(), y.cols() + 1);
      EXPECT_NEAR(TablePasses(data.table).smooth_pass(loss, y, found), cost, 1e-11 * cost);
      EXPECT_LE((found - expected).norm(), 1e-11 * expected.norm());
    });
  });
}

TEST(SmoothLoss, HasTheSlopeOfItsCost) {
  for (const auto shape :
       {SmoothLoss::Shape::huber, SmoothLoss::Shape::cauchy, SmoothLoss::Shape::biweight}) {
    const SmoothLoss loss{shape, {0.05, 0.1}, 2};
    for (const double fitted : {0.2, 0.9, 1.05, 1.6, 9.0})
      EXPECT_NEAR(
          (smooth_value(loss, fitted + 1e-6, 1).cost - smooth_value(loss, fitted - 1e-6, 1).cost) / 2e-6,
          smooth_value(loss, fitted, 1).slope, 1e-7);
  }
}

TEST(PairTable, MultipliesLikeThePlainLoop) {
  on_random_triangles([](const RandomTriangle& data, const Matrix& x) {
    std::vector<double> reach(x.rows());
    for (Index i = 0; i < x.rows(); ++i) reach[i] = 0.5 + i % 3;
    const bool capped = x.cols() != 5;
    Matrix product = Matrix::Zero(x.rows(), x.cols());
    for (std::size_t p = 0; p < data.pairs.size(); ++p) {
      const auto [i, j] = data.pairs[p];
      double distance = capped ? std::min(data.distances[p] / 2, reach[i] + reach[j]) : data.distances[p] / 2;
      if (data.weight(p) == 0) distance = (reach[i] + reach[j]) / 2;
      product.row(i) += distance * distance * x.row(j);
      product.row(j) += distance * distance * x.row(i);
    }
    test::on_every_target([&] {
      Matrix found = Matrix::Ones(x.rows(), x.cols());
      TablePasses(data.table).squares_product(reach, capped, x, found);
      EXPECT_LE((found - product).norm(), 1e-12 * product.norm());
    });
  });
}

TEST(PairTable, SumsTheErrorsOfEachOfItsPairs) {
  on_random_triangles([](RandomTriangle data, const Matrix& y) {
    const ErrorBound bound{0.3, 0.2, 0.9};
    data.table.loss = static_cast<NonsmoothLoss>(y.cols() % 3);
    const Matrix axes = y.transpose();
    ErrorSums expected;
    std::vector<double> marks;
    for (std::size_t p = 0; p < data.pairs.size(); ++p) {
      const double fitted = (y.row(data.pairs[p].first) - y.row(data.pairs[p].second)).norm();
      const ErrorSums own = data.weight(p) == 0 ? ErrorSums{}
                                                : pair_errors(data.table.loss, bound, 1e-3,
                                                              data.distances[p] / 2, fitted, data.weight(p));
      expected.add(own);
      marks.push_back(own.rejected);
    }
    test::on_every_target([&] {
      ErrorSums found;
      std::vector<double> row(y.rows());
      std::vector<double> all;
      for (Index i = data.table.rows.begin; i < data.table.rows.end; ++i) {
        found.add(row_errors(data.table, bound, 1e-3, axes, i, row.data()));
        all.insert(all.end(), row.begin() + i + 1, row.end());
      }
      EXPECT_EQ(all, marks);
      for (const auto sum : {&ErrorSums::cost, &ErrorSums::errors, &ErrorSums::lengths,
                             &ErrorSums::kept_errors, &ErrorSums::kept_lengths, &ErrorSums::rejected})
        EXPECT_NEAR(found.*sum, expected.*sum, 1e-11 * expected.*sum);
    });
  });
}

/// Each point is paired with the three before and after it, around a circle.
struct RingOfPairs {
  explicit RingOfPairs(int points) {
    for (int i = 0; i < points; ++i) {
      for (const int offset : {-3, -2, -1, 1, 2, 3}) {
        const int j = (i + offset + points) % points;
        partners.push_back(j);
        distances.push_back(1 + (i + j) % 5 / 4.0);
        weights.push_back(1 + (i + j) % 3);
        stiffnesses.push_back(0.5F + static_cast<float>((i + j) % 2));
      }
      starts.push_back(std::ssize(partners));
    }
    list = {points, starts.data(), partners.data(), distances.data(), weights.data(), stiffnesses.data()};
  }

  std::vector<Index> starts{0};
  std::vector<int> partners;
  std::vector<double> distances;
  std::vector<double> weights;
  std::vector<float> stiffnesses;
  PairList list;
};

TEST(PairList, PassesAgreeWithTheFormulas) {
  constexpr int n = 300;
  constexpr double rho = 0.3;
  const RingOfPairs ring(n);
  for (const Index k : {2, 3, 5}) {
    const auto line = Random(k).normal<Matrix>(n, 2 * k);
    const Matrix y = line.leftCols(k);
    Vector multipliers = Vector::Constant(std::ssize(ring.partners), 0.1);
    Matrix forces(n, 2 * k);
    Matrix blocks(n, k * (k + 1) / 2);
    Matrix curved(n, k);
    TileSums scratch;
    PairSums swept = sweep(ring.list, y, rho, multipliers.data(), forces, blocks, scratch);
    curvature_product(ring.list, line, rho, curved);
    LineSums along = line_sums(ring.list, line, scratch);

    // Each term is taken off again, which must leave nothing.
    for (Index entry = 0; entry < multipliers.size(); ++entry) {
      const Index i = entry / 6;
      const double w = ring.weights[entry];
      const double c = ring.stiffnesses[entry];
      const Matrix e = (line.row(i) - line.row(ring.partners[entry])).leftCols(k);
      const Matrix q = (line.row(i) - line.row(ring.partners[entry])).rightCols(k);
      const double residual = e.squaredNorm() - std::pow(ring.distances[entry], 2);
      const double lambda = std::clamp(0.1 + rho * c * residual, -w, w);
      const double b = 2 * e.cwiseProduct(q).sum();
      multipliers[entry] -= lambda;
      forces.row(i).head(k) -= lambda * e;
      forces.row(i).tail(k) -= (lambda - 0.1) * e;
      for (Index row = 0, place = 0; row < k; ++row) {
        for (Index column = 0; column <= row; ++column)
          blocks(i, place++) -= 4 * c * e(row) * e(column) + (row == column ? w / rho : 0);
      }
      curved.row(i) -= 2 * c * b * e + w / rho * q;
      swept.cost -= w * std::abs(residual) / 2;
      swept.change -= std::pow(lambda - 0.1, 2) / c / 2;
      along.linear -= c * b * b / 2;
      along.mixed -= c * b * q.squaredNorm() / 2;
      along.quartic -= c * std::pow(q.squaredNorm(), 2) / 2;
      along.spread -= w * q.squaredNorm() / 2;
    }
    for (const double left : {multipliers.norm(), forces.norm(), blocks.norm(), curved.norm(), swept.cost,
                              swept.change, along.linear, along.mixed, along.quartic, along.spread})
      EXPECT_NEAR(left, 0, 1e-8) << "k = " << k;
  }
}

TEST(PairList, TakesEachSmoothLossLikeThePlainLoop) {
  constexpr int n = 301;
  const RingOfPairs ring(n);
  for (const Index k : {2, 3, 4}) {
    const SmoothLoss loss{static_cast<SmoothLoss::Shape>(k - 2), {0.2, 0.1}, 1.5};
    Matrix y = Random(k).normal<Matrix>(n, k);
    y.row(1) = y.row(0);
    double cost = 0;
    Matrix gradient = Matrix::Zero(n, k);
    Matrix blocks = Matrix::Zero(n, k * (k + 1) / 2);
    for (Index entry = 0; entry < 6L * n; ++entry) {
      const Index i = entry / 6;
      const double w = ring.weights[entry];
      const Matrix e = y.row(i) - y.row(ring.partners[entry]);
      const Matrix unit = e.normalized();
      const SmoothValue value = smooth_value(loss, e.norm(), ring.distances[entry]);
      cost += w * value.cost / 2;
      gradient.row(i) += w * value.slope * unit;
      for (Index a = 0, place = 0; a < k; ++a) {
        for (Index b = 0; b <= a; ++b)
          blocks(i, place++) += w * value.curvature * (unit(a) * unit(b) + (a == b ? 0.03 : 0));
      }
    }
    test::on_every_target([&] {
      Matrix found_gradient(n, k);
      Matrix found_blocks(n, blocks.cols());
      TileSums scratch;
      EXPECT_NEAR(smooth_pass(ring.list, loss, y, found_gradient, found_blocks, scratch), cost, 1e-11 * cost);
      EXPECT_LE((found_gradient - gradient).norm(), 1e-11 * gradient.norm());
      EXPECT_LE((found_blocks - blocks).norm(), 1e-11 * blocks.norm());
    });
  }
}

TEST(Triangle, SharesCoverTheRowsEvenly) {
  for (const Index points : {2, 3, 1000}) {
    const Triangle triangle{points};
    Index next = 0;
    for (Index part = 0; part < 7; ++part) {
      const Rows share = triangle.share({0, points}, part, 7);
      EXPECT_EQ(share.begin, next);
      EXPECT_NEAR(triangle.pairs(share), triangle.pairs() / 7.0, points);
      next = share.end;
    }
    EXPECT_EQ(next, points);
  }
}

}  // namespace
}  // namespace madmm::kernels
