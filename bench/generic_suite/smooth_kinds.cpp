#include <numbers>

#include "generic_suite/planting.hpp"

namespace madmm::suite {
namespace {

auto subspace_error(Matrix truth) {
  return [truth = std::move(truth)](const Result& r) {
    return relative_error(product(truth, gram(truth, r.x)), r.x);
  };
}

/// The five lowest eigenvectors of a matrix with the eigenvalues shift + unit · (1, …, 5, 16, 17, …).
Instance eigenvectors(double unit, double shift, std::uint64_t seed) {
  constexpr Index n = 200, k = 5;
  const Matrix axes = orthonormal_basis(Draws(seed).normal(n, n));
  Vector values = Vector::LinSpaced(n, 11, n + 10);
  values.head(k).array() -= 10;
  Matrix h = outer(axes * (unit * values).asDiagonal(), axes);
  h.diagonal().array() += shift;
  return {{Grassmann{n, k}, QuadraticForm{h}},
          subspace_error(axes.leftCols(k)),
          {"grassmann", h.sparseView(), {}, 15 * unit + k * shift}};
}

Instance dense_eigenvectors(double scale, std::uint64_t seed) { return eigenvectors(scale, 0, seed); }

Instance shifted_eigenvectors(double scale, std::uint64_t seed) { return eigenvectors(1, scale, seed); }

/// The lowest three eigenvectors of a ring are a constant, a sine and a cosine.
Instance ring(Index n, double scale) {
  std::vector<Eigen::Triplet<double>> entries;
  Matrix waves(n, 3);
  const double angle = 2 * std::numbers::pi / static_cast<double>(n);
  for (int i = 0; i < n; ++i) {
    const int next = (i + 1) % static_cast<int>(n);
    entries.insert(entries.end(), {{i, i, 2 * scale}, {i, next, -scale}, {next, i, -scale}});
    waves.row(i) << 1, std::sin(angle * i), std::cos(angle * i);
  }
  SparseMatrix h(n, n);
  h.setFromTriplets(entries.begin(), entries.end());
  return {{Grassmann{n, 3}, QuadraticForm{h}},
          subspace_error(orthonormal_basis(waves)),
          {"grassmann", h, {}, 4 * scale * (1 - std::cos(angle))}};
}

Instance fine_ring(double scale, std::uint64_t /*seed*/) { return ring(2000, scale); }

Instance ring_in_a_callback(double scale, std::uint64_t /*seed*/) {
  Instance instance = ring(400, scale);
  instance.problem.cost = CostFunction{
      [form = instance.problem.cost](const Matrix& x, Matrix& g) { return form->evaluate(x, g); }};
  return instance;
}

/// The start is the second eigenvector.
Instance start_at_a_saddle(double scale, std::uint64_t seed) {
  constexpr Index n = 100;
  const Matrix axes = orthonormal_basis(Draws(seed).normal(n, n));
  const Matrix h = outer(axes * (scale * Vector::LinSpaced(n, 1, n)).asDiagonal(), axes);
  return {{Sphere{n}, QuadraticForm{h}}, subspace_error(axes.leftCols(1)), {}, axes.middleCols(1, 1)};
}

/// The relaxation of max-cut is tight on a bipartite graph.
Instance max_cut(double scale, std::uint64_t seed) {
  static constexpr int n = 600;
  Draws draws(seed);
  std::vector<Eigen::Triplet<double>> entries;
  for (int edge = 0; edge < 4 * n; ++edge) {
    const int i = edge % n;
    const int j = (i + 1 + 2 * static_cast<int>(draws.below(n / 2))) % n;
    entries.insert(entries.end(), {{i, j, scale}, {j, i, scale}});
  }
  SparseMatrix h(n, n);
  h.setFromTriplets(entries.begin(), entries.end());
  const auto error = [](const Result& r) {
    Matrix sides(n, r.x.cols());
    for (Index i = 0; i < n; ++i) sides.row(i) = (i % 2 == 0 ? 1 : -1) * r.x.row(0);
    return relative_error(r.x, sides);
  };
  return {{Oblique{n, 8}, QuadraticForm{h}}, error, {"oblique", h, {}, -8 * n * scale}};
}

Instance rotation_averaging(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const auto [truth, differences] = pose_graph(20, {1, 20}, 0, draws);
  const SparseMatrix h = scale * SparseMatrix(SparseMatrix(differences.transpose()) * differences);
  return {{Product{Rotations{3}, 400}, QuadraticForm{h}}, rotations_error(truth), {"rotations", h}};
}

Instance exact_fit(const Part<Manifold>& manifold, const char* name, const Matrix& a, const Matrix& truth) {
  const Matrix b = product(a, truth);
  return {{manifold, least_squares(a, b)}, distance_to(truth), {name, a.sparseView(), b}};
}

Instance unbalanced_procrustes(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Stiefel manifold{60, 5};
  const Matrix a = scale * draws.normal(200, 60);
  return exact_fit(manifold, "stiefel", a, draws.on(manifold));
}

/// Half of the unknowns are in another unit.
Instance uneven_regression(double scale, std::uint64_t seed) {
  constexpr Index n = 120;
  Draws draws(seed);
  Matrix a = draws.normal(300, n);
  const Matrix even = draws.normal(n, 1);
  Vector units = Vector::Ones(n);
  units.head(n / 2).setConstant(scale);
  Instance instance =
      exact_fit(Euclidean{n}, "euclidean", a * units.cwiseInverse().asDiagonal(), units.asDiagonal() * even);
  instance.error = [=](const Result& r) {
    return relative_error(units.cwiseInverse().asDiagonal() * r.x, even);
  };
  return instance;
}

Instance distant_regression(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Matrix a = draws.normal(300, 100);
  const Matrix detail = draws.normal(100, 1);
  Instance instance = exact_fit(Euclidean{100}, "euclidean", a, detail.array() + scale);
  instance.error = [=](const Result& r) { return relative_error(r.x.array() - scale, detail); };
  return instance;
}

/// Two spheres, each with a cost of its own weight.
Instance uneven_spheres(double scale, std::uint64_t seed) {
  constexpr Index n = 50;
  Draws draws(seed);
  const Product manifold{Sphere{n}, 2};
  Matrix a = Matrix::Zero(6 * n, 2 * n);
  a.topLeftCorner(3 * n, n) = draws.normal(3 * n, n);
  a.bottomRightCorner(3 * n, n) = std::sqrt(scale) * draws.normal(3 * n, n);
  return exact_fit(manifold, "", a, draws.on(manifold));
}

/// tr(SX) − log det X is least at the inverse of S.
Instance precision_matrix(double scale, std::uint64_t seed) {
  const Matrix samples = Draws(seed).normal(30, 12);
  const Matrix s = scale * gram(samples, samples);
  const CostFunction likelihood{[s](const Matrix& x, Matrix& gradient) {
    const auto [values, axes] = symmetric_eigenpairs(x);
    gradient = s - outer(axes * values.cwiseInverse().asDiagonal(), axes);
    return dot(s, x) - values.array().log().sum();
  }};
  return {{PositiveDefinite{12}, likelihood}, distance_to(positive_definite_inverse(s))};
}

Instance completion_by_least_squares(double scale, std::uint64_t seed) {
  Draws draws(seed);
  const Completion data(scale, 2000, draws);
  const CostFunction misfit{[map = data.map(), values = data.values](const Matrix& x, Matrix& gradient) {
    Matrix residual;
    map.apply(x, residual);
    residual -= values;
    map.adjoint(x, residual, gradient);
    return dot(residual, residual) / 2;
  }};
  return {{FixedRank{Completion::size, Completion::size, Completion::rank}, misfit}, data.error()};
}

}  // namespace

std::vector<Kind> smooth_kinds() {
  return {{"dense_eigenvectors", dense_eigenvectors},
          {"shifted_eigenvectors", shifted_eigenvectors},
          {"fine_ring", fine_ring},
          {"ring_in_a_callback", ring_in_a_callback},
          {"start_at_a_saddle", start_at_a_saddle},
          {"max_cut", max_cut},
          {"rotation_averaging", rotation_averaging},
          {"unbalanced_procrustes", unbalanced_procrustes},
          {"uneven_regression", uneven_regression},
          {"distant_regression", distant_regression},
          {"uneven_spheres", uneven_spheres},
          {"precision_matrix", precision_matrix},
          {"completion_by_least_squares", completion_by_least_squares}};
}

}  // namespace madmm::suite
