#include <madmm/madmm.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <string_view>

#include <madmm/matrix.hpp>

namespace madmm {
namespace {

using ColumnMajor = Eigen::Matrix<double, 3, 2>;
using RowMajor = Eigen::Matrix<double, 3, 2, Eigen::RowMajor>;

template <class Array>
constexpr int layout_of = Array::IsRowMajor ? MADMM_ROW_MAJOR : MADMM_COLUMN_MAJOR;

/// Minimise ½‖X − Y‖² over 3 × 2 matrices, until a test adds a term or a manifold.
template <class Array>
struct Nearest {
  static int cost(void* user, const double* point, double* value, double* gradient) {
    Eigen::Map<Array> difference(gradient);
    difference = Eigen::Map<const Array>(point) - static_cast<Nearest*>(user)->y;
    *value = difference.squaredNorm() / 2;
    return 0;
  }

  int solve() { return madmm_solve(layout_of<Array>, &problem, &options, &report); }
  bool says(std::string_view cause) const {
    return std::string_view(report.message).find(cause) != std::string_view::npos;
  }

  Nearest() {
    problem.size = sizeof problem;
    problem.rows = 3;
    problem.cols = 2;
    problem.cost = cost;
    problem.user = this;
    problem.terms = terms.data();
    problem.x = x.data();
    for (madmm_term& term : terms) term.size = sizeof term;
    terms[0].z = z.data();
    options.size = sizeof options;
    options.tolerance = 1e-9;
    report.size = sizeof report;
  }

  Array y{{3, 4}, {0.3, -0.4}, {-6, 8}};
  Array x = Array::Zero();
  Array z = Array::Zero();
  std::array<madmm_term, 2> terms{};
  madmm_problem problem{};
  madmm_options options{};
  madmm_report report{};
};

template <class Array>
class CSolve : public ::testing::Test, public Nearest<Array> {};
using Layouts = ::testing::Types<RowMajor, ColumnMajor>;
TYPED_TEST_SUITE(CSolve, Layouts, );

TYPED_TEST(CSolve, ShrinksRows) {
  this->terms[0].g = MADMM_L21_NORM_OF_ROWS;
  this->terms[0].a = 1;
  this->problem.term_count = 1;
  ASSERT_EQ(this->solve(), MADMM_CONVERGED) << this->report.message;
  EXPECT_TRUE(this->z.isApprox(TypeParam{{2.4, 3.2}, {0, 0}, {-5.4, 7.2}}, 1e-7)) << this->z;
  EXPECT_EQ(this->z.row(1).norm(), 0);
  EXPECT_NEAR(this->report.objective, 1.125 + 13, 1e-6);
  EXPECT_EQ(this->report.stop_reason, MADMM_STOP_CONVERGED);
}

TYPED_TEST(CSolve, WeighsTheL1NormAndReturnsItsMultiplier) {
  Nearest<TypeParam> nearest;
  const TypeParam weights{{1, 0}, {1, 0.1}, {2, 5}};
  TypeParam multiplier;
  nearest.problem.term_count = 1;
  nearest.terms[0].g = MADMM_L1_NORM;
  nearest.terms[0].a = 2;
  nearest.terms[0].weights = weights.data();
  nearest.terms[0].multiplier = multiplier.data();
  ASSERT_EQ(nearest.solve(), MADMM_CONVERGED);
  const TypeParam shrunk{{1, 4}, {0, -0.2}, {-2, 0}};
  EXPECT_TRUE(nearest.z.isApprox(shrunk, 1e-6));
  EXPECT_TRUE(multiplier.isApprox(nearest.y - shrunk, 1e-6));
  nearest.terms[0].g = MADMM_NUCLEAR_NORM;
  EXPECT_EQ(nearest.solve(), MADMM_BAD_INPUT);
}

TYPED_TEST(CSolve, TakesAnOffsetAMapAndAProxOfTheCallers) {
  const TypeParam lowest{{4, 0}, {0, 0}, {-5, 0}};
  this->terms[0].g = MADMM_BOX;
  this->terms[0].b = 100;
  this->terms[0].offset = lowest.data();
  // 2 |X₀₁|.
  madmm_term& own = this->terms[1];
  own.rows = own.cols = 1;
  own.map = [](void*, const double* point, double* out) {
    *out = Eigen::Map<const TypeParam>(point)(0, 1);
    return 0;
  };
  own.adjoint = [](void*, const double*, const double* w, double* out) {
    Eigen::Map<TypeParam>{out}(0, 1) = *w;
    return 0;
  };
  own.value = [](void*, const double* entry, double* value) {
    *value = 2 * std::abs(*entry);
    return 0;
  };
  own.prox = [](void*, double* v, double t) {
    *v -= std::clamp(*v, -2 * t, 2 * t);
    return 0;
  };
  this->problem.term_count = 2;
  EXPECT_EQ(madmm_check(layout_of<TypeParam>, &this->problem, nullptr, &this->report), 0)
      << this->report.message;
  ASSERT_EQ(this->solve(), MADMM_CONVERGED) << this->report.message;
  EXPECT_TRUE(this->x.isApprox(TypeParam{{4, 2}, {0.3, 0}, {-5, 8}}, 1e-6)) << this->x;
}

TYPED_TEST(CSolve, AManifoldOfTheCallersEqualsTheLibrarys) {
  const TypeParam expected = this->y.rowwise().normalized();
  this->problem.manifold = MADMM_UNIT_ROWS;
  this->problem.copies = 3;
  ASSERT_EQ(this->solve(), MADMM_CONVERGED) << this->report.message;
  EXPECT_TRUE(this->x.isApprox(expected, 1e-6));

  this->problem.manifold = MADMM_OWN_MANIFOLD;
  this->problem.copies = 0;
  this->problem.place = [](void*, double* point) {
    Eigen::Map<TypeParam>{point}.rowwise().normalize();
    return 0;
  };
  this->problem.project = [](void*, const double* point, double* vector) {
    const Eigen::Map<const TypeParam> unit(point);
    Eigen::Map<TypeParam> v(vector);
    for (int i = 0; i < 3; ++i) v.row(i) -= v.row(i).dot(unit.row(i)) * unit.row(i);
    return 0;
  };
  this->x.setZero();
  ASSERT_EQ(this->solve(), MADMM_CONVERGED) << this->report.message;
  EXPECT_TRUE(this->x.isApprox(expected, 1e-6));
}

class CErrors : public ::testing::Test, public Nearest<RowMajor> {};

TEST_F(CErrors, BadInputHasACodeAndACause) {
  EXPECT_EQ(madmm_solve(0, &problem, nullptr, nullptr), MADMM_BAD_INPUT);
  EXPECT_EQ(madmm_solve(MADMM_ROW_MAJOR, nullptr, nullptr, &report), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("problem is NULL"));
  problem.term_count = 1;
  EXPECT_EQ(solve(), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("is NULL"));
  problem.size = 0;
  EXPECT_EQ(solve(), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("problem.size"));
  EXPECT_EQ(report.stop_reason, MADMM_STOP_ERROR);
}

TEST_F(CErrors, AWrongGradientFailsTheCheck) {
  problem.cost = [](void* user, const double* point, double* value, double* gradient) {
    cost(user, point, value, gradient);
    *value *= 2;
    return 0;
  };
  EXPECT_EQ(madmm_check(MADMM_ROW_MAJOR, &problem, nullptr, &report), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("gradient"));
}

TEST_F(CErrors, CallbacksCanStopOrFail) {
  problem.manifold = MADMM_STIEFEL;
  options.tolerance = 1e-15;  // So that it has not converged by then.
  options.monitor = [](void*, const madmm_iteration* iteration) { return iteration->number == 2 ? 1 : 0; };
  EXPECT_EQ(solve(), MADMM_NOT_CONVERGED);
  EXPECT_EQ(report.stop_reason, MADMM_STOP_INTERRUPTED);
  EXPECT_EQ(report.iterations, 2);
  EXPECT_TRUE(x.isUnitary(1e-12));

  problem.cost = [](void*, const double*, double*, double*) { return 7; };
  EXPECT_EQ(solve(), MADMM_CALLBACK_FAILED);
  EXPECT_TRUE(says("cost returned 7"));
}

TEST_F(CErrors, StructsOfOtherVersionsWork) {
  // An older caller, whose structs end earlier.
  options.size = offsetof(madmm_options, max_iterations);
  options.max_iterations = -1;
  report.size = offsetof(madmm_report, objective);
  report.objective = 77;
  EXPECT_EQ(solve(), MADMM_CONVERGED);
  EXPECT_GT(report.iterations, 0);
  EXPECT_EQ(report.objective, 77);

  struct {
    madmm_options known;
    std::int64_t added;
  } newer{};
  newer.known.size = sizeof newer;
  EXPECT_EQ(madmm_solve(MADMM_ROW_MAJOR, &problem, &newer.known, nullptr), MADMM_CONVERGED);
  newer.added = 1;
  EXPECT_EQ(madmm_solve(MADMM_ROW_MAJOR, &problem, &newer.known, nullptr), MADMM_BAD_INPUT);
}

}  // namespace
}  // namespace madmm
