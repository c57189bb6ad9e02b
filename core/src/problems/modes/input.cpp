#include "problems/modes/input.hpp"

#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/node_memory.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "linalg/csr.hpp"
#include "linalg/dense.hpp"

namespace madmm {
namespace {

constexpr int most_starts = 100'000;

/// Whether aᵀWb = bᵀWa for two random vectors, which is far cheaper than a transpose.
bool symmetric(const SparseMatrix& matrix) {
  Random random(0);
  Matrix probes(matrix.rows(), 2);
  for (double& entry : probes.reshaped<Eigen::RowMajor>()) entry = random.uniform() - 0.5;
  const Matrix image = symmetric_product(matrix, probes);
  const Matrix form = gram(probes, image);
  return std::abs(form(0, 1) - form(1, 0)) <= 1e-6 * Vector::Map(image.data(), image.size()).stableNorm();
}

void validate_start(Index vertices, const ModesSettings& settings) {
  const SparseModes& start = settings.start;
  require(start.rows() == vertices && start.cols() == settings.count, "the start has ", start.rows(),
          " rows and ", start.cols(), " modes, but there are ", vertices,
          " vertices and k = ", settings.count);
  require(start.isCompressed(), "the start must be compressed: call makeCompressed()");
  require(start.coeffs().allFinite(), "the start holds NaN or infinity");
}

}  // namespace

void ModesSettings::validate() const {
  require(count >= 1, "the number of modes k must be at least 1, not ", count);
  require(!(mu && support), "give mu or a support, not both");
  require(!energy_error || !(mu || support), "an energy error chooses mu, so give neither mu nor a support");
  if (energy_error)
    require(*energy_error > 0 && std::isfinite(*energy_error),
            "the energy error must be a positive number, not ", *energy_error);
  if (mu) require(*mu >= 0 && std::isfinite(*mu), "mu must be zero or a positive number, not ", *mu);
  if (support)
    require(*support > 0 && *support <= 1, "the support must be a share above 0 and at most 1, not ",
            *support);
  require(starts >= 1 && starts <= most_starts, "the number of starts must be from 1 to ", most_starts,
          ", not ", starts);
  require(starts == 1 || preset == Preset::tuned, "the paper's preset takes a single start");
  if (start.size() + complex_start.size() == 0) return;
  require(starts == 1, "give a start or a number of starts, not both");
  require(preset == Preset::tuned, "the paper's preset starts at random, and takes no start");
  require(mu != 0.0, "the eigenvectors that mu = 0 asks for take no start");
}

void validate(const Laplacian& laplacian, const ModesSettings& settings) {
  const Index size = laplacian.stiffness.rows();
  require(laplacian.stiffness.cols() == size && laplacian.mass.size() == size, "the stiffness matrix is ",
          size, " by ", laplacian.stiffness.cols(), " with ", laplacian.mass.size(),
          " masses, and all three must agree");
  require(laplacian.stiffness.isCompressed(),
          "the stiffness matrix must be compressed: call makeCompressed()");
  require(laplacian.stiffness.coeffs().allFinite(), "the stiffness matrix holds NaN or infinity");
  require(symmetric(laplacian.stiffness),
          "the stiffness matrix is not symmetric: store both of its triangles");
  require(laplacian.mass.allFinite() && (laplacian.mass.array() > 0).all(),
          "every mass must be a positive number");
  for (const int row : laplacian.row_of_vertex) {
    require(row >= -1 && row < size, "row_of_vertex names row ", row, " of a matrix with ", size, " rows");
  }
  validate_sizes(settings, vertex_count(laplacian), size);
}

void validate_sizes(const ModesSettings& settings, Index vertices, std::int64_t rows) {
  require(settings.count <= rows, "k = ", settings.count, " is more modes than the ", rows,
          " vertices can hold: ask for at most ", rows);
  require(settings.complex_start.size() == 0, "the start is complex, and the operator is real");
  if (settings.start.size() > 0) validate_start(vertices, settings);
  if (settings.dense) {
    require_memory(1.0 * sizeof(double) * vertices * settings.count,
                   concat("a dense result of ", settings.count, " modes on ", vertices, " vertices"));
  }
}

void require_room_for_modes(Index rows, Index width, Index count, const Communicator& ranks) {
  constexpr double blocks = 4;  // X, Z + U, and what the momentum and the multigrid keep.
  require_memory_together(
      blocks * sizeof(double) * rows * width,
      concat("computing ", count, " modes on ", rows, " vertices",
             width < count ? concat(", at a support that takes ", width, " columns,") : ""),
      ranks);
}

void describe(const ModesSettings& settings, Fingerprint& input) {
  input.add("k", static_cast<double>(settings.count));
  input.add("mu", settings.mu.value_or(-1));
  input.add("support", settings.support.value_or(-1));
  input.add("starts", settings.starts);
  input.add("preset", static_cast<int>(settings.preset));
}

void describe(const Laplacian& laplacian, const ModesSettings& settings, Fingerprint& input) {
  const SparseMatrix& stiffness = laplacian.stiffness;
  describe(settings, input);
  input.add_exact("vertices", std::span(stiffness.outerIndexPtr(), stiffness.outerSize() + 1));
  input.add_exact("edges", std::span(stiffness.innerIndexPtr(), stiffness.nonZeros()));
  input.add_rounded("stiffness", std::span(stiffness.valuePtr(), stiffness.nonZeros()));
  input.add_rounded("mass", std::span(laplacian.mass.data(), laplacian.mass.size()));
  if (settings.start.size() > 0)
    input.add_rounded("start", std::span(settings.start.valuePtr(), settings.start.nonZeros()));
}

// A mode is smaller on such a row than beside it by the ratio of the couplings to the diagonal, and its
// energy is lower by as much.
std::optional<Laplacian> without_pinned_rows(const Laplacian& laplacian, Index count) {
  const SparseRows<double> stiffness = outer_rows(laplacian.stiffness);
  Vector diagonal = Vector::Zero(stiffness.rows);
  double strongest_coupling = 0;
  for (Index i = 0; i < stiffness.rows; ++i) {
    double couplings = 0;
    for_each_entry(stiffness, i, [&](int j, double value) {
      j == i ? diagonal[i] += value : couplings += std::abs(value);
    });
    diagonal[i] /= laplacian.mass[i];
    strongest_coupling = std::max(strongest_coupling, couplings / laplacian.mass[i]);
  }
  const double bar = pinning_ratio * strongest_coupling;
  if (bar == 0 || diagonal.maxCoeff() < bar) return std::nullopt;
  // The diagonal counts from its k-th lowest entry, so that a shift pins nothing and k rows are left.
  Vector lowest = diagonal;
  std::nth_element(lowest.begin(), lowest.begin() + count - 1, lowest.end());
  std::vector<int> free_rows;
  std::vector<int> new_row(stiffness.rows, -1);
  for (int i = 0; i < stiffness.rows; ++i) {
    if (diagonal[i] - lowest[count - 1] >= bar) continue;
    new_row[i] = static_cast<int>(free_rows.size());
    free_rows.push_back(i);
  }
  const Index size = std::ssize(free_rows);
  if (size == stiffness.rows) return std::nullopt;

  Laplacian inner{
      .stiffness = to_eigen(assemble_rows(size, size,
                                          [&](Index i, RowAccumulator& row) {
                                            for_each_entry(stiffness, free_rows[i], [&](int j, double value) {
                                              if (new_row[j] >= 0) row.add(new_row[j], value);
                                            });
                                          })),
      .mass = laplacian.mass(free_rows),
      .row_of_vertex =
          laplacian.row_of_vertex.empty() ? numbers_below(stiffness.rows) : laplacian.row_of_vertex};
  for (int& row : inner.row_of_vertex) row = row < 0 ? row : new_row[row];
  return inner;
}

}  // namespace madmm
