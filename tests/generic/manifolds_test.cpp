#include <Eigen/LU>
#include <string>
#include <utility>
#include <vector>

#include "generic/fixtures.hpp"
#include "support/operators.hpp"

namespace madmm::test {
namespace {

std::vector<std::pair<std::string, Part<Manifold>>> all_manifolds() {
  const Matrix basis = gaussian(20, 18, 1);
  const ComplexMatrix complex_basis = as_complex(basis);
  return {{"Euclidean", Euclidean{5, 3}},
          {"sphere", Sphere{7}},
          {"sphere of two points", Sphere{1}},
          {"unit rows", Oblique{6, 4}},
          {"unit columns", Oblique{6, 4, Groups::columns}},
          {"Stiefel", Stiefel{9, 4}},
          {"tall Stiefel", Stiefel{3000, 7}},
          {"square Stiefel", Stiefel{12, 12}},
          {"Grassmann", Grassmann{9, 4}},
          {"Grassmann of one point", Grassmann{3, 3}},
          {"rotations of the plane", Rotations{2}},
          {"rotations", Rotations{3}},
          {"large rotations", Rotations{8}},
          {"fixed rank", FixedRank{8, 5, 3}},
          {"fixed rank PSD", FixedRankPsd{8, 3}},
          {"positive definite", PositiveDefinite{5}},
          {"generalised Stiefel", GeneralisedStiefel{gram(basis, basis), 4}},
          {"sparse generalised Stiefel", GeneralisedStiefel{ring(30, 1) + sparse_identity(30), 4}},
          {"complex under a real overlap", GeneralisedStiefel{gram(basis, basis), 4, Scalars::complex}},
          {"Hermitian overlap", GeneralisedStiefel{complex_basis.adjoint().lazyProduct(complex_basis), 3}},
          {"complex Stiefel", ComplexStiefel{9, 4}},
          {"unitary", Unitary{5}},
          {"complex sphere", ComplexSphere{7}},
          {"unit phases", UnitPhases{6, 2}},
          {"like factors", Product{Rotations{3}, 4}},
          {"small factors", Product{Stiefel{2, 2}, Sphere{4}, Euclidean{2, 3}, Stiefel{3, 3}}},
          {"unlike factors",
           Product{Grassmann{5, 2}, Sphere{4}, PositiveDefinite{3}, Product{Stiefel{4, 3}, 2}}}};
}

TEST(Manifolds, AllPassTheSuite) {
  for (const auto& [name, manifold] : all_manifolds()) {
    for (std::uint64_t seed = 0; seed < 5; ++seed) {
      EXPECT_TRUE(passes(check_manifold(manifold, {.seed = seed}))) << name << ", seed " << seed;
    }
  }
}

TEST(Manifolds, AllPlaceDegenerateMatrices) {
  for (const auto& [name, manifold] : all_manifolds()) {
    for (const double entry : {0.0, 1.0}) {
      Matrix x = Matrix::Constant(manifold->shape().rows, manifold->shape().cols, entry);
      manifold->place(x);
      EXPECT_TRUE(passes(check_manifold(manifold, {.x = x}))) << name << " from entries of " << entry;
    }
  }
}

TEST(Manifolds, PointsMeetTheirDefinitions) {
  const Matrix frame = Stiefel{40, 40}.random_point(1);
  EXPECT_LT(distance(gram(frame, frame), Matrix::Identity(40, 40)), 1e-13);
  EXPECT_TRUE(Oblique(6, 4).random_point(1).rowwise().norm().isOnes(1e-14));
  EXPECT_TRUE(Oblique(6, 4, Groups::columns).random_point(1).colwise().norm().isOnes(1e-14));
  EXPECT_GT(symmetric_eigenpairs(PositiveDefinite{6}.random_point(1)).values(0), 0);
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    EXPECT_NEAR(Eigen::Matrix3d(Rotations{3}.random_point(seed)).determinant(), 1, 1e-13);
  }
}

TEST(Manifolds, ProjectionsHaveTheKnownDimensions) {
  const auto dimension = [](const Manifold& manifold) {
    const Matrix x = manifold.random_point(2);
    double trace = 0;
    for (Index i = 0; i < x.size(); ++i) {
      Matrix unit = 0 * x;
      unit(i) = 1;
      manifold.project(x, unit);
      trace += unit(i);
    }
    return std::lround(trace);
  };
  EXPECT_EQ(dimension(Sphere{7}), 6);
  EXPECT_EQ(dimension(Oblique{6, 4}), 18);
  EXPECT_EQ(dimension(Stiefel{9, 4}), 26);
  EXPECT_EQ(dimension(Grassmann{9, 4}), 20);
  EXPECT_EQ(dimension(Rotations{4}), 6);
  EXPECT_EQ(dimension(GeneralisedStiefel{ring(9, 1) + sparse_identity(9), 4}), 26);
  EXPECT_EQ(dimension(ComplexStiefel{9, 4}), 56);
  EXPECT_EQ(dimension(Unitary{4}), 16);
  EXPECT_EQ(dimension(ComplexSphere{7}), 13);
  EXPECT_EQ(dimension(UnitPhases{6, 2}), 12);
  EXPECT_EQ(dimension(PositiveDefinite{4}), 10);
}

TEST(Manifolds, ClosedFormHessiansMatchDifferencesForAnyGradient) {
  for (const Part<Manifold>& manifold : std::vector<Part<Manifold>>{Stiefel{9, 4}, Oblique{9, 4}}) {
    const Matrix x = manifold->random_point(1);
    Matrix v = gaussian(9, 4, 2);
    manifold->project(x, v);
    Matrix exact = gaussian(9, 4, 3);
    Matrix measured = exact;
    manifold->convert_hessian(x, gaussian(9, 4, 4), v, exact);
    manifold->Manifold::convert_hessian(x, gaussian(9, 4, 4), v, measured);
    EXPECT_LT(distance(exact, measured), 1e-7 * exact.norm());
  }
}

TEST(Manifolds, NearestRotationOfAReflectionTurnsItsShortestAxis) {
  Matrix x = Eigen::Vector3d(3, -2, 1).asDiagonal();
  Rotations{3}.place(x);
  EXPECT_LT(distance(x, Eigen::Vector3d(1, -1, -1).asDiagonal()), 1e-14);
}

TEST(Manifolds, ProductViewsEachFactorInItsShape) {
  const Product mixed{Stiefel{4, 2}, Sphere{3}};
  const Matrix x = mixed.random_point(0);
  EXPECT_EQ(mixed.shape(), (Shape{11, 1}));
  EXPECT_LT(distance(gram(mixed.factor(x, 0), mixed.factor(x, 0)), Matrix::Identity(2, 2)), 1e-14);
  EXPECT_NEAR(mixed.factor(x, 1).norm(), 1, 1e-14);
  EXPECT_EQ(Product(Stiefel{4, 2}, 3).shape(), (Shape{12, 2}));
  EXPECT_TRUE(refuses([&] { mixed.factor(x, 2); }, "no factor 2"));
}

TEST(Manifolds, RefuseImpossibleSizes) {
  EXPECT_TRUE(refuses([] { Stiefel(3, 4); }, "at least as many rows"));
  EXPECT_TRUE(refuses([] { Euclidean(0, 4); }, "at least one row"));
  EXPECT_TRUE(refuses([] { Sphere(-1); }, "at least one row"));
  EXPECT_TRUE(refuses([] { FixedRank(9, 2, 3); }, "rank 3"));
  EXPECT_TRUE(refuses([] { Product(Sphere{2}, 0); }, "at least one factor"));
}

/// A sphere with one of its calls spoilt.
struct FaultySphere final : Manifold {
  enum Fault { none, half_projection, long_retraction, flat_hessian };

  explicit FaultySphere(Fault which) : Manifold({5, 1}), fault(which) {}

  void place(Matrix& x) const override { x.normalize(); }
  void project(const Matrix& x, Matrix& v) const override {
    v -= (fault == half_projection ? 0.5 : 1) * dot(x, v) * x;
  }
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override {
    Manifold::retract(x, v, fault == long_retraction ? 1.01 * t : t, out);
  }
  void convert_hessian(const Matrix& x, const Matrix& g, const Matrix& v, Matrix& out) const override {
    Manifold::convert_hessian(x, (fault == flat_hessian ? 0 : 1) * g, v, out);
  }

  Fault fault;
};

TEST(Manifolds, SuiteFindsTheFaultsOfAUsersManifold) {
  EXPECT_TRUE(passes(check_manifold(FaultySphere{FaultySphere::none})));
  EXPECT_TRUE(fails(check_manifold(FaultySphere{FaultySphere::half_projection}), "projection"));
  EXPECT_TRUE(fails(check_manifold(FaultySphere{FaultySphere::long_retraction}), "retraction"));
  EXPECT_TRUE(fails(check_manifold(FaultySphere{FaultySphere::flat_hessian}), "Hessian"));
}

}  // namespace
}  // namespace madmm::test
