#include "problems/correspondence/coupled_problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/require.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/descriptors.hpp"
#include "problems/correspondence/refinement.hpp"
#include "solvers/pauses.hpp"

namespace madmm {
namespace {

void validate(const Collection& collection, const MatchSettings& settings) {
  require(collection.names.size() >= 2, "matching takes at least two shapes, not ", collection.names.size());
  require(collection.load != nullptr, "the collection has no function that loads its shapes");
  require(collection.costs.empty() || collection.costs.size() == collection.names.size(), "there are ",
          collection.costs.size(), " costs for ", collection.names.size(), " shapes: give one each, or none");
  for (const double cost : collection.costs) {
    require(cost >= 0 && std::isfinite(cost), "the cost of a shape must be zero or more, not ", cost);
  }
  settings.validate();
}

std::vector<ShapeData> load_own_shapes(const Collection& collection, const Network& network) {
  std::vector<ShapeData> loaded(network.shapes());
  fail_together(network.ranks(), [&] {
    for (const Index shape : network.own()) loaded[shape] = collection.load(shape);
  });
  return loaded;
}

/// Refuses landmarks and functions that do not fit the meshes, and returns the number of functions.
Index check_against_meshes(const Collection& collection, const Network& network,
                           const std::vector<ShapeData>& loaded) {
  Matrix counts = Matrix::Zero(network.shapes(), 2);
  for (const Index shape : network.own()) {
    counts.row(shape) << std::ssize(loaded[shape].mesh.vertices), loaded[shape].functions.cols();
  }
  network.complete(counts);
  const auto vertices = counts.col(0).cast<Index>();
  const auto functions = counts.col(1).cast<Index>();
  fail_together(network.ranks(), [&] {
    for (Index i = 0; i < std::ssize(collection.landmarks); ++i) {
      const auto check = [&](Index shape, Index vertex) {
        require(vertex >= 0 && vertex < vertices[shape], "landmark ", i, " names vertex ", vertex, " of ",
                collection.names[shape], ", whose ", vertices[shape], " vertices are numbered from 0");
      };
      check(collection.landmarks[i].shape_a, collection.landmarks[i].vertex_a);
      check(collection.landmarks[i].shape_b, collection.landmarks[i].vertex_b);
    }
  });
  for (Index shape = 1; shape < network.shapes(); ++shape) {
    require(functions[shape] == functions[0], collection.names[shape], " has ", functions[shape],
            " functions and ", collection.names[0], " has ", functions[0], ": give all shapes the same ones");
  }
  return functions[0];
}

void share_spectra(CoupledProblem& problem, Index k) {
  Matrix table = Matrix::Zero(problem.network.shapes(), k + 1);
  for (const Index shape : problem.network.own()) {
    table.row(shape) << problem.shapes[shape].eigenvalues.head(k).transpose(),
        problem.shapes[shape].mass.size();
  }
  problem.network.complete(table);
  // On a surface of unit area, only a shape in k pieces or more has a λₖ below 1.
  const double unit = median(std::vector<double>(table.col(k - 1).begin(), table.col(k - 1).end()));
  problem.spectra = table.leftCols(k) / std::max(unit, 1.0);
  problem.sizes.assign(table.col(k).begin(), table.col(k).end());
}

/// Few landmarks, some of them wrong, may leave a whole limb without one. Descriptors then fill the gap, but
/// only where refinement needs their eigenfunctions anyway.
bool landmarks_are_scarce(const Collection& collection, const MatchSettings& settings) {
  constexpr Index enough_per_eigenfunction = 3;
  const Index per_shape = 2 * std::ssize(collection.landmarks) / std::ssize(collection.names);
  return settings.refined_size >= descriptor_basis_size &&
         per_shape < enough_per_eigenfunction * settings.basis_size;
}

/// Whether a link's landmarks, its first rows, and its handed descriptors, its last, ask for opposite signs
/// of the eigenfunctions. One shape is then a mirror image.
bool is_mirrored(const Matrix& a, const Matrix& b, Index landmarks, Index handed) {
  constexpr double clear_opposition = 0.1;
  constexpr Index band = 2;
  const auto overlap = [&](Index first, Index count) {
    Matrix near_diagonal = gram(a.middleRows(first, count), b.middleRows(first, count));
    for (Index i = 0; i < a.cols(); ++i) {
      for (Index j = 0; j < a.cols(); ++j) near_diagonal(i, j) *= std::abs(i - j) <= band ? 1 : 0;
    }
    return near_diagonal.normalized().eval();
  };
  return landmarks > 0 && handed > 0 &&
         overlap(0, landmarks).cwiseProduct(overlap(a.rows() - handed, handed)).sum() < -clear_opposition;
}

Matrix side_data(const Matrix& landmarks, const FunctionRows& functions) {
  Matrix data(landmarks.rows() + functions.plain.rows() + functions.handed.rows(), landmarks.cols());
  data << landmarks, functions.plain, functions.handed;
  return data / std::sqrt(data.rows());
}

void share_data(CoupledProblem& problem, const Collection& collection) {
  const Network& network = problem.network;
  problem.landmark_rows.resize(network.side_slots());
  problem.data.resize(network.side_slots());
  std::vector<Index> handed(network.shapes());
  network.for_own_together([&](Index i) {
    const SpectralShape& shape = problem.shapes[i];
    const FunctionRows functions = function_rows(shape, problem.descriptors, problem.k());
    handed[i] = functions.handed.rows();
    for (const Side& side : network.sides(i)) {
      std::vector<int>& rows = problem.landmark_rows[side.slot()];
      for (const Index place : network.links()[side.link].landmarks) {
        const Landmark& landmark = collection.landmarks[place];
        rows.push_back(
            shape.surface.row_of_vertex[landmark.shape_a == i ? landmark.vertex_a : landmark.vertex_b]);
      }
      problem.data[side.slot()] = side_data(gathered_rows(shape.basis, rows, problem.k()), functions);
    }
  });
  network.between_sides().deliver(problem.data);
  for (Index i = 0; i < std::ssize(network.links()); ++i) {
    const Link& link = network.links()[i];
    const Index count = std::max(handed[link.a], handed[link.b]);  // Zero unless the link is this rank's.
    Matrix& far_data = problem.data[2 * i + 1];
    if (is_mirrored(problem.data[2 * i], far_data, std::ssize(link.landmarks), count))
      far_data.bottomRows(count) *= -1;
  }
}

void describe(const Collection& collection, const MatchSettings& settings, const Network& network,
              const std::vector<ShapeData>& loaded, Fingerprint& input) {
  input.add("number of shapes", static_cast<double>(network.shapes()));
  input.add("k", static_cast<double>(settings.basis_size));
  input.add("refined size", static_cast<double>(settings.refined_size));
  input.add("mu", settings.mu);
  input.add("descriptors", static_cast<int>(settings.descriptors));
  input.add("preset", static_cast<int>(settings.preset));
  input.add_exact("landmarks", std::span(collection.landmarks));
  for (const Index shape : network.own()) {
    constexpr auto holder = Fingerprint::Holder::this_rank;
    const auto& [mesh, functions] = loaded[shape];
    input.add_exact("vertices of " + shape_part(shape), std::span(mesh.vertices), holder);
    input.add_exact("triangles of " + shape_part(shape), std::span(mesh.triangles), holder);
    input.add_rounded("functions of " + shape_part(shape), std::span(functions.data(), functions.size()),
                      holder);
  }
}

/// The eigenpairs are most of the work of a match, so the checkpoint keeps each shape's once they are found.
void find_bases(CoupledProblem& problem, const Collection& collection, std::vector<ShapeData> loaded, Index k,
                Index size, Checkpointer& checkpoint) {
  const Network& network = problem.network;
  const auto build = [&](Index shape, const Archive* saved) {
    try {
      problem.shapes[shape] =
          spectral_shape(std::exchange(loaded[shape], {}), k, size, refinement_samples(size), saved);
    } catch (const InputError& error) {
      refuse(collection.names[shape], ": ", error.what());
    }
  };
  problem.shapes.resize(network.shapes());
  checkpoint.load("bases", [&](const Archive& archive) {
    network.for_own([&](Index shape) {
      const Archive saved = archive.part(shape_part(shape));
      if (saved.has("basis")) build(shape, &saved);
    });
  });
  checkpoint.add("bases", [shapes = std::span(problem.shapes)](const Archive& archive) {
    for (Index shape = 0; shape < std::ssize(shapes); ++shape) {
      if (shapes[shape].basis.size() > 0) shapes[shape].state(archive.own_part(shape_part(shape)));
    }
  });
  std::vector<Index> missing;
  for (const Index shape : network.own()) {
    if (problem.shapes[shape].basis.size() == 0) missing.push_back(shape);
  }
  Pauses::before_loop(checkpoint).work_off(missing, /*needed=*/true, [&](Index shape) {
    build(shape, nullptr);
  });
}

}  // namespace

CoupledProblem couple(const Collection& collection, const MatchSettings& settings, const Communicator& ranks,
                      PhaseClock& clock) {
  const Options options;
  Checkpointer none(options, clock, ranks);
  return couple(collection, settings, none, clock);
}

CoupledProblem couple(const Collection& collection, const MatchSettings& settings, Checkpointer& checkpoint,
                      PhaseClock& clock) {
  const Communicator& ranks = checkpoint.ranks();
  std::vector<Link> links = fail_together(ranks, [&] {
    validate(collection, settings);
    return landmark_links(collection);
  });
  const Index count = std::ssize(collection.names);
  const std::vector<double> costs = collection.costs.empty() ? std::vector(count, 1.0) : collection.costs;
  CoupledProblem problem{.network = Network(ranks, deal_shapes(costs, ranks.size())), .mu = settings.mu};

  std::vector<ShapeData> loaded = load_own_shapes(collection, problem.network);
  const bool has_functions = check_against_meshes(collection, problem.network, loaded) > 0;
  Descriptors descriptors = settings.descriptors;
  if (descriptors == Descriptors::automatic) {
    descriptors = links.empty() && !has_functions ? Descriptors::wave : Descriptors::none;
  }
  const std::vector<Index> unlinked = unlinked_shapes(count, links);
  require(unlinked.empty() || has_functions || descriptors != Descriptors::none, "no landmark links ",
          list_of_names(collection, unlinked),
          " to the rest of the shapes: add landmarks, ask for descriptors, or match them apart");
  if (settings.descriptors == Descriptors::automatic && !has_functions &&
      landmarks_are_scarce(collection, settings)) {
    descriptors = Descriptors::wave;
  }
  checkpoint.identify(
      "match", [&](Fingerprint& input) { describe(collection, settings, problem.network, loaded, input); });
  clock.end_phase("read");

  const Index size = std::max({settings.basis_size, settings.refined_size,
                               descriptors == Descriptors::none ? 0 : descriptor_basis_size});
  fail_together(ranks, [&] {
    // The bases stay, with their joint coordinates and an index of those; the eigensolver needs three more.
    double vertices = 0;
    double largest = 0;
    for (const ShapeData& data : loaded) {
      vertices += std::ssize(data.mesh.vertices);
      largest = std::max<double>(largest, std::ssize(data.mesh.vertices));
    }
    require_memory((1.5 * vertices + 3 * largest) * size * sizeof(double),
                   concat("matching ", problem.network.own().size(), " shapes on one rank, with ", size,
                          " eigenfunctions each,"));
  });
  find_bases(problem, collection, std::move(loaded), settings.basis_size, size, checkpoint);
  share_spectra(problem, settings.basis_size);
  clock.end_phase("bases");

  problem.network.connect(unlinked.empty() ? links : with_automatic_links(links, problem.spectra));
  problem.descriptors = descriptors;
  share_data(problem, collection);
  return problem;
}

std::string list_of_names(const Collection& collection, const std::vector<Index>& shapes) {
  return listed(shapes, [&](Index shape) { return collection.names[shape]; });
}

}  // namespace madmm
