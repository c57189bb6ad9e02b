// The three jobs of release 0.1, and the checkpoints that it wrote.

#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "release.hpp"

namespace release {
namespace {

using namespace madmm;

constexpr int around = 12;
constexpr int across = 7;
constexpr int vertex_count = around * across;
constexpr double turn = 2 * std::numbers::pi;

/// A torus whose thickness varies, so that it has no symmetry.
Mesh lumpy_torus() {
  Mesh mesh;
  for (int i = 0; i < around; ++i) {
    for (int j = 0; j < across; ++j) {
      const double u = turn * i / around;
      const double v = turn * j / across;
      const double r = 1 + 0.3 * std::sin(u) + 0.2 * std::sin(2 * u + v + 1);
      mesh.vertices.push_back(
          {(3 + r * std::cos(v)) * std::cos(u), (3 + r * std::cos(v)) * std::sin(u), r * std::sin(v)});
      const auto at = [&](int di, int dj) { return (i + di) % around * across + (j + dj) % across; };
      mesh.triangles.push_back({at(0, 0), at(1, 0), at(1, 1)});
      mesh.triangles.push_back({at(0, 0), at(1, 1), at(0, 1)});
    }
  }
  return mesh;
}

/// The links of a ring, and with `diagonal` 2 and `link` −1 its second differences.
SparseMatrix ring(int size, double diagonal, double link) {
  Matrix dense = diagonal * Matrix::Identity(size, size);
  for (int i = 0; i < size; ++i) dense(i, (i + 1) % size) = dense((i + 1) % size, i) = link;
  return dense.sparseView();
}

/// The ring of the ManPG benchmark, on which four modes at μ = 0.1 cost 1.884677.
SparseMatrix benchmark_ring() { return 0.5 * std::pow(128 / 50.0, 2) * ring(128, 2, -1); }

Summary ring_modes(const Options& options, const Communicator& ranks) {
  const ModesResult result =
      compressed_modes(operator_laplacian(benchmark_ring()), {.count = 4, .mu = 0.1}, options, ranks);
  if (!result.summary.converged()) return result.summary;
  EXPECT(result.modes.rows() == 128 && result.modes.cols() == 4 && result.mu == 0.1 &&
         result.supports.maxCoeff() < 1);
  EXPECT_NEAR(result.energies.sum(), 1.884677, 2e-3);
  return result.summary;
}

Summary ring_problem(const Options& options, const Communicator& /*ranks*/) {
  const Result result = solve({Sphere{128}, QuadraticForm{benchmark_ring()}, L1Norm{0.1}}, options);
  if (result.summary.converged())
    EXPECT_NEAR(4 * result.summary.objective, 1.884677, 2e-3);  // The four do not touch.
  return result.summary;
}

void domains(const Communicator& ranks) {
  Mesh mesh = lumpy_torus();
  mesh.vertices.push_back({0, 0, 0});
  const Laplacian surface = mesh_laplacian(mesh, Fragments::drop);
  const Repair& repair = surface.repairs.at(0);
  EXPECT(repair.kind == "unused_vertices" && repair.count == 1 && !repair.description.empty());
  EXPECT(surface.row_of_vertex.back() == -1 && surface.stiffness.rows() == vertex_count);
  EXPECT_NEAR(surface.mass.sum(), 1, 1e-12);
  const ModesSettings settings{.count = 3, .mu = {}, .support = 0.3, .starts = 2, .preset = Preset::tuned};
  EXPECT(compressed_modes(surface, settings, {}, ranks).modes.row(vertex_count).isZero());
  EXPECT(compressed_modes(surface, {.count = 2, .mu = 1, .preset = Preset::paper}, {.max_iterations = 3})
             .summary.iterations() == 3);
  EXPECT(refuses([] { ModesSettings{.count = 0}.validate(); }));

  Matrix circle(40, 2);
  for (int i = 0; i < 40; ++i) circle.row(i) << std::cos(turn * i / 40), std::sin(turn * i / 40);
  EXPECT(point_laplacian(circle, default_neighbours, Fragments::keep).mass.size() == 40);
  const Laplacian by_hand{.stiffness = ring(40, 2, -1), .mass = Vector::Ones(40)};
  for (const Laplacian& graph : {graph_laplacian(ring(40, 0, 1), Fragments::keep), by_hand})
    EXPECT_NEAR(compressed_modes(graph, {.count = 2, .mu = 0}).summary.objective, 2 - 2 * std::cos(turn / 40),
                1e-6);
}

/// Two copies of the torus, with one wrong landmark at the end.
Collection twins() {
  Collection collection{
      .names = {"a", "b"},
      .load = [](Index /*shape*/) { return ShapeData{.mesh = lumpy_torus(), .functions = {}}; },
      .landmarks = {},
      .costs = {1, 1}};
  for (Index vertex = 0; vertex < vertex_count; vertex += 3)
    collection.landmarks.push_back(
        Landmark{.shape_a = 0, .vertex_a = vertex, .shape_b = 1, .vertex_b = vertex});
  collection.landmarks.push_back({0, 1, 1, vertex_count / 2 + 1});
  return collection;
}

Summary twin_maps(const Options& options, const Communicator& ranks) {
  const MatchSettings settings{.basis_size = 8,
                               .refined_size = 12,
                               .mu = 10,
                               .descriptors = Descriptors::none,
                               .preset = Preset::tuned};
  const MatchResult result = match_shapes(twins(), settings, options, ranks);
  if (!result.summary.converged()) return result.summary;
  const MatchedLink& link = result.links.at(0);
  const MatchedLandmark& wrong = result.landmarks.back();
  const MatchedShape& shape = result.shapes.at(1);
  EXPECT(link.shape_a == 0 && link.shape_b == 1 && link.residual < 0.05 &&
         result.descriptors == Descriptors::none);
  EXPECT(wrong.rejected && wrong.residual > 0.3 && !result.landmarks.front().rejected);
  EXPECT(shape.residual < 0.05 && !shape.suspect && shape.repairs.empty());

  std::array<double, 1> maps{};
  const std::array pairs{ShapePair{.from = 0, .to = 1}};
  const auto use = [&](ShapePair pair, const std::vector<int>& map) {
    const JointCoordinates& joint = shape.coordinates;
    EXPECT(pair.to == 1 && shape.owner == ranks.rank() && shape.rotation.rows() == 8);
    EXPECT(joint.rows.rows() == vertex_count && joint.vertex_of_row.at(joint.row_of_vertex.at(5)) == 5);
    EXPECT(map == vertex_map(joint, joint) && map.at(17) == 17);
    ++maps[0];
  };
  for_each_map(result, pairs, use, ranks);
  ranks.sum(maps);
  EXPECT(maps[0] == 1);
  return result.summary;
}

constexpr int places = 20;

/// Between the points of a 5 × 4 grid, with the first distance tripled.
std::vector<Distance> grid_distances() {
  std::vector<Distance> list;
  for (int a = 0; a < places; ++a) {
    for (int b = a + 1; b < places; ++b) {
      const int rise = b / 5 - a / 5;
      list.push_back({.a = a, .b = b, .value = std::hypot(a % 5 - b % 5, rise)});
    }
  }
  list[0].value *= 3;
  return list;
}

Summary expect_grid(const EmbeddingResult& result, const Communicator& ranks) {
  if (!result.summary.converged()) return result.summary;
  EXPECT_NEAR((result.points.row(0) - result.points.row(places - 1)).norm(), 5, 1e-5);
  EXPECT(result.loose_points.empty() && result.outliers.size() == (ranks.rank() == 0 ? 1 : 0));
  for (const RejectedPair& pair : result.outliers)
    EXPECT(pair.a == 0 && pair.b == 1 && pair.given == 3 && std::abs(pair.fitted - 1) < 1e-5);
  return result.summary;
}

// Rank 0 holds all the pairs.
Summary grid_from_list(const Options& options, const Communicator& ranks) {
  const std::vector<Distance> list = ranks.rank() == 0 ? grid_distances() : std::vector<Distance>();
  return expect_grid(
      robust_embedding(DistanceList{.points = places, .distances = list, .weights = {}}, {}, options, ranks),
      ranks);
}

Summary grid_from_table(const Options& options, const Communicator& ranks) {
  std::vector<double> values;
  for (const Distance& pair : ranks.rank() == 0 ? grid_distances() : std::vector<Distance>())
    values.push_back(pair.value);
  const std::vector<double> weights(values.size(), 2);
  const std::vector<std::string> labels(places, "place");
  const DistanceTable table{.points = places, .distances = values, .weights = weights, .first_row = 0};
  return expect_grid(
      robust_embedding(table, {.dimension = 2, .preset = Preset::tuned, .labels = labels}, options, ranks),
      ranks);
}

struct Solve {
  const char* name;
  Summary (*run)(const Options&, const Communicator&);
};

constexpr Solve solves[] = {{"modes", ring_modes},
                            {"generic", ring_problem},
                            {"match", twin_maps},
                            {"embed_list", grid_from_list},
                            {"embed_table", grid_from_table}};

}  // namespace

void jobs(const Communicator& ranks) {
  for (const Solve& job : solves) EXPECT(job.run({}, ranks).converged());
  domains(ranks);
  EXPECT(refuses([] { EmbeddingSettings{.dimension = 0}.validate(); }));
  for (const Descriptors kind :
       {Descriptors::automatic, Descriptors::wave, Descriptors::heat, Descriptors::both})
    EXPECT(refuses([&] { MatchSettings{.basis_size = 0, .descriptors = kind}.validate(); }));
}

void stored_checkpoints(const std::filesystem::path& stored, const std::filesystem::path& scratch) {
  constexpr int stored_iterations = 5;
  bool complete = true;
  for (const Solve& job : solves) {
    const std::string name = job.name + std::string(".checkpoint");
    if (!std::filesystem::exists(stored / name)) {
      job.run({.max_iterations = stored_iterations, .checkpoint = {stored / name}}, single_process());
      complete = false;
    }
    std::filesystem::copy_file(stored / name, scratch / name,
                               std::filesystem::copy_options::overwrite_existing);
    const Summary summary = job.run(
        {.checkpoint = Checkpoint{.file = scratch / name, .every = 60, .resume = true}}, single_process());
    EXPECT(summary.converged() && summary.resumed_from_iteration == stored_iterations);
  }
  EXPECT(complete);
}

}  // namespace release
