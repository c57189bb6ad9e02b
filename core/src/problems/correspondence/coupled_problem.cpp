#include "problems/correspondence/coupled_problem.hpp"

#include <algorithm>
#include <utility>

#include "base/node_memory.hpp"
#include "base/require.hpp"
#include "checkpoint/pauses.hpp"
#include "problems/correspondence/collection_checks.hpp"
#include "problems/correspondence/descriptors.hpp"
#include "problems/correspondence/link_data.hpp"
#include "problems/correspondence/refinement.hpp"
#include "solvers/loop.hpp"

namespace madmm {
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
bool landmarks_are_scarce(const Collection& collection, const MatchSettings& settings, bool few_clicks) {
  constexpr Index enough_per_eigenfunction = 3;
  const Index per_shape = 2 * std::ssize(collection.landmarks) / std::ssize(collection.names);
  return settings.refined_size >= descriptor_basis_size &&
         (few_clicks || per_shape < enough_per_eigenfunction * settings.basis_size);
}

/// Whether some shape has no link with more landmarks than a person would click, however many links it has.
bool has_few_clicks(Index shapes, std::span<const Link> links) {
  constexpr std::size_t enough = 12;
  std::vector<bool> settled(shapes);
  for (const Link& link : links) {
    if (link.landmarks.size() >= enough) settled[link.a] = settled[link.b] = true;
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
      problem.shapes[shape] =
          spectral_shape(std::exchange(loaded[shape], {}), k, size, refinement_samples(size), run, saved);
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
  Pauses::before_loop(run, checkpoint).work_off(missing, /*needed=*/true, [&](Index shape) {
    build(shape, nullptr);
  });
}

}  // namespace

CoupledProblem couple(const Collection& collection, const MatchSettings& settings, RunContext& run,
                      Checkpointer& checkpoint) {
  const Communicator& ranks = run.ranks();
  run.begin("read", "Reading the shapes");
  std::vector<Link> links = fail_together(ranks, [&] {
    validate_collection(collection);
    settings.validate();
    return landmark_links(collection);
  });
  const Index count = std::ssize(collection.names);
  const std::vector<double> costs = collection.costs.empty() ? std::vector(count, 1.0) : collection.costs;
  CoupledProblem problem{.network = Network(ranks, deal_shapes(costs, ranks.size())), .mu = settings.mu};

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
  const bool few_clicks = has_few_clicks(count, links);
  if (settings.descriptors == Descriptors::automatic && !has_functions &&
      landmarks_are_scarce(collection, settings, few_clicks)) {
    descriptors = Descriptors::wave;
  }
  checkpoint.identify(
      "match", [&](Fingerprint& input) { describe(collection, settings, problem.network, loaded, input); });
  run.begin("bases", "Finding the eigenfunctions");

  const Index size = std::max({settings.basis_size, settings.refined_size,
                               descriptors == Descriptors::none ? 0 : descriptor_basis_size});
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
  problem.needs_search =
      few_clicks && !has_functions && descriptors != Descriptors::none && settings.preset == Preset::tuned;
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
