#include "generic_suite/planting.hpp"

namespace madmm::suite {
namespace {

/// Orthonormal columns of equal loadings on supports that do not meet, which an L1 norm leaves where they
/// are.
Matrix block_loadings(Index rows, Index cols, Index support, Draws& draws) {
  Matrix loadings = Matrix::Zero(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    loadings.block(j * support, j, support, 1) = draws.normal(support, 1).cwiseSign() / std::sqrt(support);
  }
  return loadings;
}

auto columns_of(Matrix truth) {
  return [truth = std::move(truth)](const Result& r) { return column_error(r.x, truth); };
}

/// One component has a variance far above the others.
Instance spiked_sparse_pca(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Matrix truth = block_loadings(80, 5, 6, draws);
  Vector variances = Vector::LinSpaced(5, 5, 8);
  variances[0] *= contrast(scale);
  const Matrix covariance = outer(truth * variances.asDiagonal(), truth) + Matrix::Identity(80, 80);
  return {{Stiefel{80, 5}, QuadraticForm{-covariance}, L1Norm{0.4}}, columns_of(truth)};
}

/// f picks the span, and a tiny g the basis in it.
Instance localised_orbitals(double scale, std::uint64_t seed) {
  constexpr Index n = 60, k = 6;
  Draws draws(seed);
  Matrix axes = draws.normal(n, n);
  const Matrix truth = block_loadings(n, k, 8, draws);
  axes.leftCols(k) = product(truth, draws.on(Stiefel{k, k}));
  axes = orthonormal_basis(axes);
  Vector energies = Vector::LinSpaced(n, 0, 10);
  energies.head(k) = Vector::LinSpaced(k, -10, -1);
  const Matrix fock = outer(axes * energies.asDiagonal(), axes);
  return {{Stiefel{n, k}, QuadraticForm{fock}, L1Norm{0.01 / std::pow(contrast(scale), 0.75)}},
          columns_of(truth)};
}

/// Three columns must sum to zero in each group of four rows. They use the fewest rows if they share a group,
/// though each has local minima on two rows of any.
Instance feature_selection(double scale, std::uint64_t seed) {
  constexpr Index n = 60, k = 3;
  Draws draws(seed);
  Matrix sums = Matrix::Zero(n / (k + 1), n);
  for (Index j = 0; j < n; ++j) sums(j / (k + 1), j) = 1;
  sums = product(draws.normal(2 * sums.rows(), sums.rows()), sums);
  return {{Stiefel{n, k}, QuadraticForm{scale * gram(sums, sums)}, L21Norm{0.1 * scale}},
          [](const Result& r) { return std::abs(L21Norm{}.value(r.x) / std::sqrt(k * (k + 1)) - 1); }};
}

/// The motion p ↦ pR + t of a cloud, of which a fifth is wrong. A point is R on top of t.
Instance registration(double size, double distance, std::uint64_t seed) {
  constexpr Index n = 150;
  Draws draws(seed);
  const Matrix cloud = size * draws.normal(n, 3);
  const Matrix centre = distance * draws.normal(1, 3);
  Matrix a = Matrix::Ones(n, 4);
  a.leftCols(3) = cloud.rowwise() + centre.row(0);
  const Matrix moved =
      product(cloud, draws.on(Rotations{3})).rowwise() + (size * draws.normal(1, 3) - centre).eval().row(0);
  Matrix seen = moved;
  seen.bottomRows(n / 5) += 3 * size * draws.normal(n / 5, 3);
  return {{Product{Rotations{3}, Euclidean{1, 3}}, ZeroCost{}, Offset{L21Norm{}, seen}, DenseMap{a}},
          [=](const Result& r) { return norm(product(a, r.x) - moved) / norm(cloud); }};
}

Instance large_registration(double scale, std::uint64_t seed) { return registration(scale, 0, seed); }

Instance distant_registration(double scale, std::uint64_t seed) { return registration(1, scale, seed); }

/// The direction x with the largest least gain t. The gains are those of 2n rows ±eᵢ + truth, in some basis.
Instance max_min(double scale, std::uint64_t seed) {
  constexpr Index n = 10;
  const Matrix axes = Draws(seed).on(Rotations{n});
  Matrix a = Matrix::Constant(2 * (n - 1), n + 1, -1);
  for (Index i = 0; i < a.rows(); ++i)
    a.row(i).head(n) = scale * (axes.row(0) + (i % 2 == 0 ? 0.2 : -0.2) * axes.row(1 + i / 2));
  const CostFunction minus_t{[](const Matrix& x, Matrix& gradient) { return (gradient(n) = -1) * x(n); }};
  return {{Product{Sphere{n}, Euclidean{1}}, minus_t, NonNegative{}, DenseMap{a}}, [=](const Result& r) {
            return norm(r.x.topRows(n).transpose() - axes.row(0)) + std::abs(r.x(n) / scale - 1);
          }};
}

/// Six orthogonal matrices of either sign, each seen through 50 points of which five are wrong. The last
/// cloud has its own unit.
Instance procrustes(double unit, double last_unit, std::uint64_t seed) {
  constexpr Index count = 6, n = 50, k = 3;
  Draws draws(seed);
  const Product manifold{Stiefel{k, k}, count};
  const Matrix truth = draws.on(manifold);
  Matrix a = Matrix::Zero(count * n, count * k);
  Matrix errors = Matrix::Zero(count * n, k);
  for (Index i = 0; i < count; ++i) {
    const double size = i + 1 < count ? unit : last_unit;
    a.block(i * n, i * k, n, k) = size * draws.normal(n, k);
    errors.middleRows(i * n, 5) = 3 * size * draws.normal(5, k);
  }
  return {{manifold, ZeroCost{}, Offset{L21Norm{}, product(a, truth) + errors}, DenseMap{a}},
          distance_to(truth)};
}

Instance mirrored_procrustes(double scale, std::uint64_t seed) { return procrustes(scale, scale, seed); }

Instance uneven_procrustes(double scale, std::uint64_t seed) { return procrustes(1, scale, seed); }

/// The residual is chosen so that the planted x meets the conditions of optimality. Its first half has a unit
/// of its own.
Instance lasso(double unit, double first_unit, std::uint64_t seed) {
  constexpr Index n = 80;
  Draws draws(seed);
  const Matrix a = draws.normal(160, n);
  Matrix truth = draws.normal(n, 1);
  Matrix subgradient = truth.cwiseSign();
  for (Index i = 0; i < n; ++i) {
    if (i % 4 != 0) truth(i) = 0, subgradient(i) *= 0.5;
  }
  constexpr double mu = 40;
  const Matrix b = product(a, truth + product(positive_definite_inverse(gram(a, a)), mu * subgradient));
  Vector units = Vector::Constant(n, unit);
  units.head(n / 2).setConstant(first_unit);
  const Vector inverses = units.cwiseInverse();
  return {{Euclidean{n}, least_squares(a * inverses.asDiagonal(), b), L1Norm{mu, inverses}},
          [=](const Result& r) { return relative_error(inverses.asDiagonal() * r.z, truth); }};
}

Instance plain_lasso(double scale, std::uint64_t seed) { return lasso(scale, scale, seed); }

Instance uneven_lasso(double scale, std::uint64_t seed) { return lasso(1, scale, seed); }

/// Least absolute deviations with a tenth of outliers, and an intercept far from the origin.
Instance distant_intercept(double scale, std::uint64_t seed) {
  Draws draws(seed);
  Matrix a = draws.normal(200, 8);
  a.col(0).setOnes();
  const Matrix truth = draws.normal(8, 1);
  Matrix b = product(a, truth).array() + scale;
  b.topRows(20) += 10 * draws.normal(20, 1);
  return {{Euclidean{8}, ZeroCost{}, Offset{L1Norm{}, b}, DenseMap{a}},
          [=](const Result& r) { return relative_error(r.x - scale * Matrix::Identity(8, 1), truth); }};
}

/// Two robust fits of their own weights. The first leaves half of the unknowns to the second.
Instance uneven_terms(double scale, std::uint64_t seed) {
  constexpr Index n = 12;
  Draws draws(seed);
  const Matrix truth = draws.normal(n, 1);
  std::vector<Term> terms;
  for (const double weight : {contrast(scale), 1.0}) {
    Matrix a = draws.normal(100, n);
    if (terms.empty()) a.rightCols(n / 2).setZero();
    Matrix b = product(a, truth);
    b.topRows(10) += 10 * draws.normal(10, 1);
    terms.push_back({Offset{L1Norm{weight}, b}, DenseMap{a}});
  }
  return {{Euclidean{n}, ZeroCost{}, terms}, distance_to(truth)};
}

/// The normal of the hyperplane that holds half of the points.
Instance robust_normal(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Matrix normal = draws.on(Sphere{20});
  Matrix points = draws.on(Oblique{1000, 20});
  points.topRows(500) -= outer(product(points.topRows(500), normal), normal);
  return {{Sphere{20}, ZeroCost{}, L1Norm{}, DenseMap{scale * points}}, columns_of(normal)};
}

/// The rotation under which the data are sparse.
Instance dictionary(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Matrix truth = draws.on(Rotations{10});
  Matrix codes = scale * draws.normal(600, 10);
  for (Index i = 0; i < codes.size(); ++i) codes(i) *= draws.below(5) == 0 ? 1 : 0;
  return {{Stiefel{10, 10}, ZeroCost{}, L1Norm{}, DenseMap{outer(codes, truth)}}, columns_of(truth)};
}

Instance robust_rotations(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const auto [truth, differences] = pose_graph(10, {1, 2, 9, 10, 11, 20}, 13, draws);
  return {{Product{Rotations{3}, 100}, ZeroCost{}, L21Norm{scale}, SparseMap{differences}},
          rotations_error(truth)};
}

Instance robust_completion(double scale, std::uint64_t seed) {
  Draws draws(seed);
  Completion data(scale, 4000, draws);
  data.values.topRows(300) += 0.05 * scale * draws.normal(300, 1);
  return {{FixedRank{Completion::size, Completion::size, Completion::rank}, ZeroCost{},
           Offset{L1Norm{}, data.values}, data.map()},
          data.error()};
}

/// Orthogonal non-negative factors of a kernel in which eight equal clusters share a large mean.
Instance clusters(double scale, std::uint64_t seed) {
  constexpr Index n = 96, k = 8;
  Draws draws(seed);
  const Matrix truth = block_loadings(n, k, n / k, draws).cwiseAbs();
  const Matrix kernel = scale * (outer(truth, truth).array() + 2);
  return {{Stiefel{n, k}, QuadraticForm{-kernel}, NonNegative{}}, columns_of(truth)};
}

/// The nuclear norm lowers each singular value by its weight.
Instance denoising(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Matrix left = draws.on(Stiefel{40, 10});
  const Matrix right = draws.on(Stiefel{10, 10});
  const Vector values = scale * Vector::LinSpaced(10, 1, 10);
  const Vector kept = (values.array() - 5.5 * scale).max(0);
  return {
      {Euclidean{40, 10}, least_squares(Matrix::Identity(40, 40), outer(left * values.asDiagonal(), right)),
       NuclearNorm{5.5 * scale}},
      distance_to(outer(left * kept.asDiagonal(), right))};
}

}  // namespace

std::vector<Kind> nonsmooth_kinds() {
  return {{"spiked_sparse_pca", spiked_sparse_pca},
          {"localised_orbitals", localised_orbitals},
          {"feature_selection", feature_selection},
          {"large_registration", large_registration},
          {"distant_registration", distant_registration},
          {"max_min", max_min},
          {"mirrored_procrustes", mirrored_procrustes},
          {"uneven_procrustes", uneven_procrustes},
          {"plain_lasso", plain_lasso},
          {"uneven_lasso", uneven_lasso},
          {"distant_intercept", distant_intercept},
          {"uneven_terms", uneven_terms},
          {"robust_normal", robust_normal},
          {"dictionary", dictionary},
          {"robust_rotations", robust_rotations},
          {"robust_completion", robust_completion},
          {"clusters", clusters},
          {"denoising", denoising}};
}

}  // namespace madmm::suite
