#include "problems/correspondence/coupled_problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/node_memory.hpp"
#include "base/require.hpp"
#include "checkpoint/sync_points.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/spectral_shape.hpp"
#include "problems/correspondence/tuning.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// Refuses what is wrong with a collection before its shapes are loaded.
void validate_collection(const Collection& collection) {
  require(collection.names.size() >= 2, "matching takes at least two shapes, not ", collection.names.size());
  require(collection.load != nullptr, "the collection has no function that loads its shapes");
  require(collection.costs.empty() || collection.costs.size() == collection.names.size(), "there are ",
          collection.costs.size(), " costs for ", collection.names.size(), " shapes: give one each, or none");
  for (const double cost : collection.costs) {
    require(cost >= 0 && std::isfinite(cost), "the cost of a shape must be zero or more, not ", cost);
  }
}

/// Refuses landmarks and functions that do not fit the meshes, and returns the number of functions. All ranks
/// call it, each with its own shapes loaded.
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

/// Says whether a link's landmarks, its first rows, and its antisymmetric descriptors, its last, ask for
/// opposite signs of the eigenfunctions. One shape is then a mirror image.
bool is_mirrored(const Matrix& a, const Matrix& b, Index landmarks, Index antisymmetric) {
  const auto overlap = [&](Index first, Index count) {
    Matrix near_diagonal = gram(a.middleRows(first, count), b.middleRows(first, count));
    for (Index i = 0; i < a.cols(); ++i) {
      for (Index j = 0; j < a.cols(); ++j)
        near_diagonal(i, j) *= std::abs(i - j) <= tuning::mirror_band ? 1 : 0;
    }
    return near_diagonal.normalized().eval();
  };
  return landmarks > 0 && antisymmetric > 0 &&
         overlap(0, landmarks).cwiseProduct(overlap(a.rows() - antisymmetric, antisymmetric)).sum() <
             -tuning::mirror_correlation;
}

Matrix side_data(const Matrix& landmarks, const FunctionRows& functions) {
  Matrix data(landmarks.rows() + functions.plain.rows() + functions.antisymmetric.rows(), landmarks.cols());
  data << landmarks, functions.plain, functions.antisymmetric;
  return data / std::sqrt(data.rows());
}

/// Fills `landmark_rows` and `data` of a problem that has its shapes and links. All ranks call it.
void share_data(CoupledProblem& problem, const Collection& collection, const RunContext& run) {
  const Network& network = problem.network;
  problem.landmark_rows.resize(network.side_slots());
  problem.data.resize(network.side_slots());
  std::vector<Index> antisymmetric(network.shapes());
  network.for_own_together([&](Index i) {
    run.check(1.0 * i / network.shapes());
    const SpectralShape& shape = problem.shapes[i];
    const FunctionRows functions = function_rows(shape, problem.descriptors, problem.k());
    antisymmetric[i] = functions.antisymmetric.rows();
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
    const Index count =
        std::max(antisymmetric[link.a], antisymmetric[link.b]);  // It is zero on other ranks' links.
    Matrix& data_b = problem.data[slot_b(i)];
    if (is_mirrored(problem.data[slot_a(i)], data_b, std::ssize(link.landmarks), count))
      data_b.bottomRows(count) *= -1;
  }
}

}  // namespace

void share_matches(CoupledProblem& problem, const Blocks& matched) {
  const Network& network = problem.network;
  network.for_own_together([&](Index shape) {
    for (const Side& side : network.sides(shape)) {
      const std::vector<int>& rows = problem.landmark_rows[side.slot()];
      problem.data[side.slot()] = side_data(gathered_rows(problem.shapes[shape].basis, rows, problem.k()),
                                            {matched[shape], Matrix(0, problem.k())});
    }
  });
  network.between_sides().deliver(problem.data);
  problem.holds_matches = true;
}

namespace {

std::vector<ShapeData> load_own_shapes(const Collection& collection, const Network& network,
                                       const RunContext& run) {
  std::vector<ShapeData> loaded(network.shapes());
  fail_together(network.ranks(), [&] {
    for (const Index shape : network.own()) {
      run.check(1.0 * shape / network.shapes());
      loaded[shape] = collection.load(shape);
    }
  });
  return loaded;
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
bool landmarks_are_scarce(const Collection& collection, const MatchSettings& settings, bool few_landmarks) {
  const Index per_shape = 2 * std::ssize(collection.landmarks) / std::ssize(collection.names);
  return settings.refined_size >= tuning::descriptor_basis_size &&
         (few_landmarks || per_shape < tuning::landmarks_per_eigenfunction * settings.basis_size);
}

/// Says whether some shape has no link with enough landmarks to settle its map, however many links it has.
bool has_few_landmarks(Index shapes, std::span<const Link> links) {
  std::vector<bool> settled(shapes);
  for (const Link& link : links) {
    if (link.landmarks.size() >= tuning::decisive_landmarks) settled[link.a] = settled[link.b] = true;
  }
  return std::ranges::count(settled, false) > 0;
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
                Index size, const RunContext& run, Checkpointer& checkpoint) {
  const Network& network = problem.network;
  const auto build = [&](Index shape, const Archive* saved) {
    try {
      problem.shapes[shape] = spectral_shape(std::exchange(loaded[shape], {}), k, size,
                                             tuning::refinement_samples(size), run, saved);
    } catch (const InputError& error) {
      refuse(collection.names[shape], ": ", error.what());
    }
  };
  problem.shapes.resize(network.shapes());
  checkpoint.load("stable/bases", [&](const Archive& archive) {
    network.for_own([&](Index shape) {
      const Archive saved = archive.part(shape_part(shape));
      if (saved.has("basis")) build(shape, &saved);
    });
  });
  checkpoint.add("stable/bases", [shapes = std::span(problem.shapes)](const Archive& archive) {
    for (Index shape = 0; shape < std::ssize(shapes); ++shape) {
      if (shapes[shape].basis.size() > 0) shapes[shape].state(archive.own_part(shape_part(shape)));
    }
  });
  std::vector<Index> missing;
  for (const Index shape : network.own()) {
    if (problem.shapes[shape].basis.size() == 0) missing.push_back(shape);
  }
  SyncPoints::before_loop(run, checkpoint).run_tasks(missing, /*needed=*/true, [&](Index shape) {
    build(shape, nullptr);
  });
}

}  // namespace

CoupledProblem make_coupled_problem(const Collection& collection, const MatchSettings& settings,
                                    RunContext& run, Checkpointer& checkpoint) {
  const Communicator& ranks = run.ranks();
  run.begin("read", "Reading the shapes");
  std::vector<Link> links = fail_together(ranks, [&] {
    validate_collection(collection);
    settings.validate();
    return landmark_links(collection);
  });
  const Index count = std::ssize(collection.names);
  const std::vector<double> costs = collection.costs.empty() ? std::vector(count, 1.0) : collection.costs;
  CoupledProblem problem{.network = Network(ranks, assign_shapes(costs, ranks.size())), .mu = settings.mu};

  std::vector<ShapeData> loaded = load_own_shapes(collection, problem.network, run);
  const bool has_functions = check_against_meshes(collection, problem.network, loaded) > 0;
  Descriptors descriptors = settings.descriptors;
  if (descriptors == Descriptors::automatic) {
    descriptors = links.empty() && !has_functions ? Descriptors::wave : Descriptors::none;
  }
  const std::vector<Index> unlinked = unlinked_shapes(count, links);
  require(unlinked.empty() || has_functions || descriptors != Descriptors::none, "no landmark links ",
          list_of_names(collection, unlinked),
          " to the rest of the shapes: add landmarks, ask for descriptors, or match them apart");
  const bool few_landmarks = has_few_landmarks(count, links);
  if (settings.descriptors == Descriptors::automatic && !has_functions &&
      landmarks_are_scarce(collection, settings, few_landmarks)) {
    descriptors = Descriptors::wave;
  }
  checkpoint.identify(
      "match", [&](Fingerprint& input) { describe(collection, settings, problem.network, loaded, input); });
  run.begin("bases", "Finding the eigenfunctions");

  const Index size = std::max({settings.basis_size, settings.refined_size,
                               descriptors == Descriptors::none ? 0 : tuning::descriptor_basis_size});
  // The bases stay, with their joint coordinates and an index of those; the eigensolver needs three more.
  double vertices = 0;
  double largest = 0;
  for (const ShapeData& data : loaded) {
    vertices += std::ssize(data.mesh.vertices);
    largest = std::max<double>(largest, std::ssize(data.mesh.vertices));
  }
  require_memory_together((1.5 * vertices + 3 * largest) * size * sizeof(double),
                          concat("matching ", problem.network.own().size(), " shapes on one rank, with ",
                                 size, " eigenfunctions each,"),
                          ranks);
  find_bases(problem, collection, std::move(loaded), settings.basis_size, size, run, checkpoint);
  share_spectra(problem, settings.basis_size);
  run.begin("start", "Finding a start");

  problem.network.connect(unlinked.empty() ? links : with_automatic_links(links, problem.spectra));
  problem.descriptors = descriptors;
  problem.needs_search = few_landmarks && !has_functions && descriptors != Descriptors::none &&
                         tuning::match_preset(settings.preset).searches;
  try {
    share_data(problem, collection, run);
  } catch (const Stopped&) {
    if (!checkpoint.holds(iterate_stage)) checkpoint.save();  // The bases may be new.
    throw;
  }
  return problem;
}

std::string list_of_names(const Collection& collection, const std::vector<Index>& shapes) {
  return listed(shapes, [&](Index shape) { return collection.names[shape]; });
}

}  // namespace madmm
