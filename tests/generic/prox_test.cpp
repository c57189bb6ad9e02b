#include <cmath>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "generic/fixtures.hpp"

namespace madmm::test {
namespace {

constexpr double infinite = std::numeric_limits<double>::infinity();

/// A term beside its definition, written out plainly.
struct Defined {
  std::string name;
  Part<Prox> g;
  std::function<double(const Matrix&)> definition;
};

double sum_of(const Matrix& z, const std::function<double(double, Index, Index)>& term) {
  double sum = 0;
  for (Index i = 0; i < z.size(); ++i) sum += term(z(i), i / z.cols(), i % z.cols());
  return sum;
}

/// The eigenvalues of [0 z; zᵀ 0] are plus and minus the singular values of z.
double sum_of_singular_values(const Matrix& z) {
  Matrix both = Matrix::Zero(z.rows() + z.cols(), z.rows() + z.cols());
  both.topRightCorner(z.rows(), z.cols()) = z;
  return symmetric_eigenpairs(both).values.cwiseAbs().sum();
}

std::vector<Defined> all_terms(Index rows, Index cols) {
  const Matrix w = gaussian(rows, cols, 9).cwiseAbs();
  const auto entrywise = [](const std::function<double(double, Index, Index)>& term) {
    return [term](const Matrix& z) { return sum_of(z, term); };
  };
  const auto huber = [](double z, Index, Index) {
    return std::abs(z) < 0.4 ? z * z : 0.8 * (std::abs(z) - 0.2);
  };
  std::vector<Defined> terms{
      {"L1", L1Norm{0.7}, entrywise([](double z, Index, Index) { return 0.7 * std::abs(z); })},
      {"L1 by entry", L1Norm{2, w},
       entrywise([w](double z, Index i, Index j) { return 2 * w(i, j) * std::abs(z); })},
      {"L1 by row", L1Norm{1, w.col(0)},
       entrywise([w](double z, Index i, Index) { return w(i, 0) * std::abs(z); })},
      {"L1 by column", L1Norm{1, w.row(0)},
       entrywise([w](double z, Index, Index j) { return w(0, j) * std::abs(z); })},
      {"elastic net", ElasticNet{0.5, 3},
       entrywise([](double z, Index, Index) { return 0.5 * std::abs(z) + 1.5 * z * z; })},
      {"Huber", Huber{2, 0.4}, entrywise(huber)},
      {"box", Box{-0.3, 0.6},
       entrywise([](double z, Index, Index) { return z < -0.3 || z > 0.6 ? infinite : 0; })},
      {"non-negative", NonNegative{}, entrywise([](double z, Index, Index) { return z < 0 ? infinite : 0; })},
      {"L2,1 by rows", L21Norm{1.5}, [](const Matrix& z) { return 1.5 * z.rowwise().norm().sum(); }},
      {"L2,1 by columns", L21Norm{2, Groups::columns},
       [](const Matrix& z) { return 2 * z.colwise().norm().sum(); }},
      {"nuclear", NuclearNorm{1.5}, [](const Matrix& z) { return 1.5 * sum_of_singular_values(z); }},
      {"L-infinity", LInfNorm{2}, [](const Matrix& z) { return 2 * z.cwiseAbs().maxCoeff(); }},
      {"offset", Offset{L21Norm{}, w}, [w](const Matrix& z) { return (z - w).rowwise().norm().sum(); }}};
  if (cols % 2 == 0) {
    terms.push_back({"L1 of moduli", ComplexL1Norm{0.7, w.col(0)}, [w](const Matrix& z) {
                       return 0.7 * w.col(0).dot(as_complex(z).cwiseAbs().rowwise().sum());
                     }});
  }
  return terms;
}

void expect_minimiser(const Defined& term, const Matrix& v, double t) {
  Matrix z = v;
  const double value = term.g->apply(z, t);
  EXPECT_NEAR(value, term.definition(z), 1e-12);
  EXPECT_NEAR(value, term.g->value(z), 1e-12);
  const auto objective = [&](const Matrix& y) {
    return term.definition(y) + (y - v).squaredNorm() / (2 * t);
  };
  // Moves of single entries, towards v, towards zero, and at random.
  std::vector<Matrix> moves{v - z, z, gaussian(v.rows(), v.cols(), 5)};
  for (Index i = 0; i < v.size(); ++i) moves.emplace_back(0 * v)(i) = 1;
  for (const Matrix& move : moves) {
    for (const double step : {-1e-4, 1e-4}) EXPECT_GE(objective(z + step * move), objective(z) - 1e-11);
  }
}

TEST(Prox, EachMinimisesItsDefinition) {
  for (const Shape shape : {Shape{7, 3}, Shape{2, 6}, Shape{5, 1}}) {
    const Matrix v = gaussian(shape.rows, shape.cols, 1);
    for (const Defined& term : all_terms(shape.rows, shape.cols)) {
      SCOPED_TRACE(term.name);
      const double value = term.definition(v);
      EXPECT_TRUE(term.g->value(v) == value || std::abs(term.g->value(v) - value) < 1e-12);
      for (const double t : {0.05, 0.8, 50.0}) expect_minimiser(term, v, t);
      expect_minimiser(term, 0 * v, 1);
      EXPECT_TRUE(passes(check_prox({Euclidean{shape.rows, shape.cols}, ZeroCost{}, term.g})));
    }
  }
}

TEST(Prox, GivesTheSameBitsOnAnyNumberOfThreads) {
  const Matrix v = gaussian(9000, 5, 1);
  for (const Defined& term : all_terms(v.rows(), v.cols())) {
    const auto call = [&] {
      Matrix z = v;
      const double value = term.g->apply(z, 0.3);
      return std::pair(z, value);
    };
    EXPECT_TRUE(on_threads(1, call) == on_threads(3, call)) << term.name;
  }
}

TEST(Prox, RefusesWeightsThatAreNotConvexOrDoNotFit) {
  EXPECT_TRUE(refuses([] { L1Norm(-1); }, "L1 norm"));
  EXPECT_TRUE(refuses([] { L1Norm(1, -Matrix::Ones(2, 2)); }, "weights"));
  EXPECT_TRUE(refuses([] { NuclearNorm(NAN); }, "nuclear"));
  EXPECT_TRUE(refuses([] { Box(1, 0); }, "box"));
  EXPECT_TRUE(refuses([] { L1Norm(1, Matrix::Ones(3, 1)).value(Matrix::Ones(4, 3)); }, "do not fit"));
}

TEST(Maps, MatricesMultiplyAndHaveTheirAdjoints) {
  const Matrix a = gaussian(11, 6, 1).cwiseMax(0);
  const Matrix x = gaussian(6, 3, 2);
  for (const Part<Map>& map : std::vector<Part<Map>>{DenseMap{a}, SparseMap{a.sparseView()}}) {
    Matrix image;
    map->apply(x, image);
    EXPECT_LT(distance(image, a.lazyProduct(x)), 1e-13);
    EXPECT_TRUE(passes(check_adjoint({Euclidean{6, 3}, ZeroCost{}, L1Norm{}, map})));
  }
}

TEST(Costs, QuadraticFormTakesAnySquareMatrix) {
  const Matrix h = gaussian(6, 6, 1);
  const Matrix x = gaussian(6, 2, 2);
  for (const QuadraticForm& form : {QuadraticForm{h}, QuadraticForm{h.sparseView()}}) {
    Matrix gradient;
    EXPECT_NEAR(form.evaluate(x, gradient), gram(x, product(h, x)).trace(), 1e-12);
    EXPECT_TRUE(passes(check({Euclidean{6, 2}, form})));
  }
  EXPECT_TRUE(refuses([&] { QuadraticForm{x}; }, "square"));
}

}  // namespace
}  // namespace madmm::test
