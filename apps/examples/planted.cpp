#include "planted.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>
#include <sstream>

namespace examples {
namespace {

std::string concat(const auto&... parts) {
  std::ostringstream text;
  (text << ... << parts);
  return text.str();
}

Matrix product(const Matrix& a, const Matrix& b) { return a * b; }
Matrix gram(const Matrix& a, const Matrix& b) { return product(a.transpose(), b); }

/// The standard's distributions differ among its libraries, and the examples are to print the same on all.
struct Random {
  std::mt19937_64 engine;

  explicit Random(std::uint64_t seed) : engine(seed) {}
  double uniform() { return std::ldexp(static_cast<double>(engine() >> 11), -53); }
  double normal() {
    const double energy = -2 * std::log(1 - uniform());
    return std::sqrt(energy) * std::cos(2 * std::numbers::pi * uniform());
  }
  Matrix normal(Index rows, Index columns) {
    Matrix entries(rows, columns);
    std::generate_n(entries.data(), entries.size(), [&] { return normal(); });
    return entries;
  }
};

Matrix random_point(const madmm::Manifold& manifold, Random& random) {
  auto x = random.normal(manifold.shape().rows, manifold.shape().cols);
  manifold.place(x);
  return x;
}

/// The label of each row, by k-means from centres that lie far apart.
std::vector<Index> k_means(const Matrix& rows, Index clusters) {
  const auto distances = [&](const Matrix& centres, Index i) -> madmm::Vector {
    return (centres.rowwise() - rows.row(i)).rowwise().squaredNorm();
  };
  Matrix centres = rows.topRows(1).replicate(clusters, 1);
  madmm::Vector nearest(rows.rows());
  for (Index c = 1; c < clusters; ++c) {
    for (Index i = 0; i < rows.rows(); ++i) nearest(i) = distances(centres, i).minCoeff();
    centres.row(c) = rows.row(std::max_element(nearest.begin(), nearest.end()) - nearest.begin());
  }
  std::vector<Index> labels(rows.rows());
  for (int round = 0; round < 30; ++round) {
    Matrix members = Matrix::Zero(rows.rows(), clusters);
    for (Index i = 0; i < rows.rows(); ++i) {
      distances(centres, i).minCoeff(&labels[i]);
      members(i, labels[i]) = 1;
    }
    centres = gram(members, rows).array().colwise() / members.colwise().sum().transpose().array().max(1.0);
  }
  return labels;
}

/// The share of nodes outside their true cluster, i mod k, under the best naming of the clusters.
double clustering_error(const Result& result, Index nodes) {
  const Index clusters = result.x.cols();
  Matrix coordinates = Matrix::Zero(nodes, clusters);
  for (Index first = 0; first < result.x.rows(); first += nodes)
    coordinates += result.x.middleRows(first, nodes);
  const std::vector<Index> labels = k_means(coordinates.rowwise().normalized(), clusters);

  std::vector<Index> names(clusters);
  std::iota(names.begin(), names.end(), 0);
  Index fewest = nodes;
  do {
    Index wrong = 0;
    for (Index i = 0; i < nodes; ++i) wrong += names[labels[i]] != i % clusters ? 1 : 0;
    fewest = std::min(fewest, wrong);
  } while (std::next_permutation(names.begin(), names.end()));
  return static_cast<double>(fewest) / static_cast<double>(nodes);
}

/// The normalised Laplacian of a random graph that cannot tell cluster `blind` from the next.
madmm::SparseMatrix blind_view(Index nodes, Index clusters, Index blind, Random& random) {
  const auto seen = [&](Index node) { return node % clusters == blind + 1 ? blind : node % clusters; };
  Matrix links = Matrix::Zero(nodes, nodes);
  for (Index i = 0; i < nodes; ++i) {
    for (Index j = 0; j < i; ++j) {
      if (random.uniform() < (seen(i) == seen(j) ? 0.3 : 0.04)) links(i, j) = links(j, i) = 1;
    }
  }
  const madmm::Vector scaling = links.rowwise().sum().cwiseMax(1.0).cwiseSqrt().cwiseInverse();
  return Matrix(Matrix::Identity(nodes, nodes) - scaling.asDiagonal() * links * scaling.asDiagonal())
      .sparseView();
}

}  // namespace

Trial planted_sparse_pca(const Options& options) {
  const Index variables = 100, components = 3, support = 10, samples = 500;
  Random random(options.seed);
  Matrix loadings = Matrix::Zero(components, variables);
  for (Index j = 0; j < components * support; ++j) loadings(j / support, j) = random.uniform() < 0.5 ? -1 : 1;
  const Matrix data =
      product(random.normal(samples, components), loadings) + random.normal(samples, variables);

  const Result result = sparse_pca(gram(data, data) / samples, components, 2, options);
  const Matrix found = (result.z.array() != 0).cast<double>();
  // A loading matches the planted one with which it shares the most.
  const double shared = product(loadings.cwiseAbs(), found).rowwise().maxCoeff().sum();
  return {result.summary, found.sum() + components * support - 2 * shared,
          "3 components on 10 of 100 variables each, from 500 samples; wrong zeros and non-zeros"};
}

Trial planted_synchronisation(const Options& options, double scale) {
  const Index count = 60;
  Random random(options.seed);
  const madmm::Product rotations{madmm::Rotations{3}, count};
  const Matrix truth = random_point(rotations, random);
  std::vector<RelativeRotation> edges;
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < i; ++j) {
      if (random.uniform() < 0.25) continue;
      Rotation measured = truth.block<3, 3>(3 * i, 0) * truth.block<3, 3>(3 * j, 0).transpose();
      if (random.uniform() < 0.4) measured = random_point(madmm::Rotations{3}, random);
      edges.push_back({i, j, measured, scale});
    }
  }
  const Result result = synchronise(count, edges, options);
  Matrix turn = gram(truth, result.x);
  madmm::Stiefel{3, 3}.place(turn);  // The nearest orthogonal matrix.
  const Matrix aligned = product(truth, turn);
  return {result.summary, (result.x - aligned).norm() / truth.norm(),
          "60 rotations from 75% of their pairs, 40% of these wrong; relative error"};
}

Trial planted_completion(const Options& options, double scale) {
  const Index size = 200, rank = 4;
  Random random(options.seed);
  const auto left = random.normal(size, rank);
  const Matrix truth = scale * product(left, random.normal(rank, size));
  std::vector<Entry> known;
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      if (random.uniform() >= 0.25) continue;
      known.push_back({i, j, truth(i, j) + (random.uniform() < 0.1 ? 10 * scale * random.normal() : 0)});
    }
  }
  const Result result = complete({size, size}, rank, known, options);
  const Matrix found = product(result.x.topRows(size), result.x.bottomRows(size).transpose());
  return {result.summary, (found - truth).norm() / truth.norm(),
          "200 x 200 of rank 4 from 25% of its entries, 10% of these wrong; relative error"};
}

Trial planted_robust_pca(const Options& options, double scale) {
  const Index count = 300, space = 30, dimension = 3, outliers = 120;
  Random random(options.seed);
  const Matrix truth = random_point(madmm::Stiefel{space, dimension}, random);
  Matrix points = product(random.normal(count, dimension), truth.transpose());
  points.topRows(outliers) = 0.5 * random.normal(outliers, space);

  const Result result = robust_pca(scale * points, dimension, options);
  return {result.summary, (result.x - product(truth, gram(truth, result.x))).norm() / truth.norm(),
          "3 of 30 dimensions from 300 points, 40% of them outliers; relative error"};
}

Trial planted_phase_retrieval(const Options& options, double scale) {
  const Index size = 40, count = 400, outliers = 40;
  Random random(options.seed);
  const madmm::ComplexMatrix a = madmm::as_complex(random.normal(count, 2 * size));
  const Matrix truth = std::sqrt(scale) * random.normal(size, 2);
  Matrix intensities = (a * madmm::as_complex(truth)).cwiseAbs2();
  intensities.topRows(outliers) = 10 * intensities.mean() * random.normal(outliers, 1).cwiseAbs();

  const Result result = retrieve_phase(a, intensities, options);
  const auto found = madmm::as_complex(result.x).col(0);
  const auto wanted = madmm::as_complex(truth).col(0);
  return {result.summary,
          (std::polar(1.0, std::arg(found.dot(wanted))) * found - wanted).norm() / truth.norm(),
          "40 complex numbers from 400 intensities, 10% of them outliers; relative error"};
}

Trial planted_correlation(const Options& options) {
  const Index variables = 60, factors = 12, rank = 3;
  Random random(options.seed);
  const Matrix axes = random_point(madmm::Stiefel{factors, rank}, random);
  const Matrix truth = product(random_point(madmm::Oblique{variables, rank}, random), axes.transpose());

  const Result result = low_rank_correlation(truth + 0.05 * random.normal(variables, factors), 1, options);
  const Index found = Eigen::FullPivLU<Matrix>(gram(result.z, result.z)).setThreshold(1e-12).rank();
  return {result.summary, static_cast<double>(found - rank),
          "60 variables on 3 of 12 factors, with noise; rank found less 3"};
}

Trial planted_multi_view(const Options& options) {
  const Index nodes = 200, clusters = 4;
  Random random(options.seed);
  std::vector<madmm::SparseMatrix> views;
  double best_alone = 1;
  for (Index blind = 0; blind + 1 < clusters; ++blind) {
    views.push_back(blind_view(nodes, clusters, blind, random));
    const Result alone = coupled_diagonalisation({views.back()}, clusters, 0, options);
    best_alone = std::min(best_alone, clustering_error(alone, nodes));
  }
  const Result result = coupled_diagonalisation(views, clusters, 0.05, options);
  const double together = clustering_error(result, nodes);
  return {
      result.summary, together / best_alone,
      concat("4 clusters in 3 graphs that each merge two; ", 100 * together, "% of the nodes misplaced, and ",
             100 * best_alone, "% by the best graph alone; their ratio")};
}

}  // namespace examples
