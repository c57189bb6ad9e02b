#include <gtest/gtest.h>

#include <Eigen/SparseCholesky>
#include <filesystem>
#include <initializer_list>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

#include <madmm/madmm.hpp>

#include "support/operators.hpp"
#include "support/program.hpp"

// The code of docs/library.md and docs/tutorial.md, compiled and run.

namespace manual {
namespace {

namespace test = madmm::test;
using madmm::Matrix;

std::string without_blanks(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n'; });
  return text;
}

/// Expects each listing of a page in that language to stand in one of the files.
void expect_listings_in(const char* page_name, const std::string& language,
                        std::initializer_list<const char*> files) {
  const std::filesystem::path root = MADMM_SOURCE_DIR;
  std::string sources;
  for (const char* file : files) sources += without_blanks(test::contents(root / file));
  const std::string page = test::contents(root / page_name);
  const std::string opening = "```" + language + '\n';
  int blocks = 0;
  for (std::size_t at = page.find(opening); at != std::string::npos; at = page.find(opening, at), ++blocks) {
    at += opening.size();
    const std::string code = page.substr(at, page.find("```", at) - at);
    EXPECT_NE(sources.find(without_blanks(code)), std::string::npos) << code;
  }
  EXPECT_GE(blocks, 1);
}

TEST(Manual, ShowsOnlyCodeThatIsCompiled) {
  expect_listings_in(
      "docs/library.md", "cpp",
      {"tests/examples/manual_test.cpp", "apps/examples/completion.cpp", "apps/examples/correlation.cpp",
       "apps/examples/distributed/schroedinger.cpp", "tests/package/host/files.cpp"});
}

TEST(Tutorial, ShowsOnlyCodeThatIsRun) {
  expect_listings_in("docs/tutorial.md", "cpp", {"apps/examples/tutorial/main.cpp"});
  expect_listings_in("docs/tutorial.md", "python", {"apps/examples/tutorial/tutorial.py"});
}

TEST(Tutorial, PassesItsChecks) {
  const test::Outcome outcome = test::run({MADMM_TUTORIAL});
  EXPECT_TRUE(outcome.exited(0));
  EXPECT_NE(outcome.out.find("Soliton"), std::string::npos) << outcome.out;
}

TEST(Manual, FirstExampleFindsThePlane) {
  // Only a third of the points lie in the plane z = 0.
  Matrix points = madmm::Oblique{600, 3}.random_point(/*seed=*/1);
  points.topRows(200).col(2).setZero();

  // The manifold, the cost, the term and its map. The map is the identity if it is left out.
  const madmm::Problem problem{madmm::Sphere{3}, madmm::ZeroCost{}, madmm::L1Norm{}, madmm::DenseMap{points}};
  const madmm::Result result = madmm::solve(problem);

  EXPECT_TRUE(result.summary.converged());
  EXPECT_NEAR((result.z.array() == 0).count(), 200, 3);
}

class ManualRing : public ::testing::Test {
 protected:
  static constexpr double minimum = 1.884677;

  const int n = 128;
  const int k = 4;
  const double mu = 0.1;
  const Eigen::SparseMatrix<double> h = test::ring(n, 0.5);
  const madmm::Problem modes{madmm::Stiefel{n, k}, madmm::QuadraticForm{h}, madmm::L1Norm{mu}};
};

TEST_F(ManualRing, BuiltInParts) {
  double found = 0;
  const auto use = [&](const Matrix&, const Matrix&, double objective) { found = objective; };

  // h is an Eigen::SparseMatrix<double>. Minimise tr(XᵀhX) + mu·‖X‖₁ subject to XᵀX = I.
  const madmm::Problem problem{madmm::Stiefel{n, k}, madmm::QuadraticForm{h}, madmm::L1Norm{mu}};
  const madmm::Result result = madmm::solve(problem, {.tolerance = 1e-4});
  if (result.summary.converged()) use(result.x, result.z, result.summary.objective);

  EXPECT_NEAR(found, minimum, 1e-3);
}

TEST_F(ManualRing, WarmStarts) {
  madmm::Result result;
  for (const double weight : {0.4, 0.2, 0.1}) {
    const madmm::Problem problem{madmm::Stiefel{n, k}, madmm::QuadraticForm{h}, madmm::L1Norm{weight}};
    result = madmm::solve(problem, {.time_limit = 60}, {.start = result});
  }

  EXPECT_NEAR(result.summary.objective, minimum, 2e-3);
}

TEST_F(ManualRing, Preconditioner) {
  Eigen::SimplicialLDLT<madmm::SparseMatrix> factor;
  double factored_for = 0;
  const auto precondition = [&](const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    if (std::exchange(factored_for, rho) != rho) factor.setShift(rho).compute(2 * h);
    out = factor.solve(Eigen::MatrixXd(v));
  };
  const madmm::Result result = madmm::solve(modes, {}, {.preconditioner = precondition});

  EXPECT_TRUE(result.summary.converged());
  EXPECT_NEAR(result.summary.objective, minimum, 1e-3);
}

class ManualSphere : public ::testing::Test {
 protected:
  const Matrix y = 3 * madmm::Sphere{20}.random_point(1);
  const madmm::CostFunction misfit{[this](const Matrix& x, Matrix& gradient) {
    gradient = x - y;
    return gradient.squaredNorm() / 2;
  }};
};

TEST_F(ManualSphere, SeveralTermsAndChecks) {
  // g(z) = 0.3 Σ max(zᵢ, 0).
  const madmm::ProxFunction hinge{[](const Matrix& z) { return 0.3 * z.cwiseMax(0).sum(); },
                                  [](Matrix& v, double t) { v -= v.cwiseMax(0).cwiseMin(0.3 * t); }};
  const madmm::Problem problem{madmm::Sphere{20}, misfit, {{hinge}, {madmm::NonNegative{}}}};

  if (const madmm::Verdict verdict = madmm::check(problem); !verdict) throw std::logic_error(verdict.message);

  const Matrix expected = (y.array() - 0.3).max(0).matrix().normalized();
  EXPECT_LT((madmm::solve(problem, {.tolerance = 1e-8}).x - expected).norm(), 1e-6);
}

TEST_F(ManualSphere, ClosedForm) {
  const madmm::Problem problem{madmm::Sphere{20}, misfit, madmm::L1Norm{0.3}};
  const auto nearest = [&](Matrix& x, double rho, std::span<const Matrix> targets) {
    x = (y + rho * targets[0]).normalized();
  };
  const madmm::Result result = madmm::solve(problem, {.tolerance = 1e-8}, {.x_step = nearest});

  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT((result.z - (y - y.cwiseMax(-0.3).cwiseMin(0.3)).normalized()).norm(), 1e-6);
}

/// Columns whose entries sum to 1.
struct UnitSum final : madmm::Manifold {
  explicit UnitSum(madmm::Index rows) : Manifold({rows, 1}) {}
  void place(Matrix& x) const override { x.array() += (1 - x.sum()) / x.rows(); }
  void project(const Matrix& /*x*/, Matrix& v) const override { v.array() -= v.mean(); }
};

TEST_F(ManualSphere, OwnManifold) {
  EXPECT_TRUE(madmm::check_manifold(UnitSum{20}));
  // The projection of y onto the simplex lowers the entries that it keeps by one amount.
  const madmm::Result result = madmm::solve({UnitSum{20}, misfit, madmm::NonNegative{}}, {.tolerance = 1e-8});
  const double level = y.maxCoeff() - result.z.maxCoeff();
  EXPECT_NEAR(result.z.sum(), 1, 1e-6);
  EXPECT_LT(((y.array() - level).max(0).matrix() - result.z).norm(), 1e-6);
}

}  // namespace
}  // namespace manual
