#include <omp.h>

#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <thread>

#include "base/require.hpp"
#include "io/matrices/edge_list.hpp"
#include "modes/sections.hpp"
#include "support/memory.hpp"
#include "support/timing.hpp"

namespace madmm::bench {
namespace {

/// −Δ + V on a cube of side³ points, with V given by a point's coordinates.
template <class Potential>
Laplacian cube(int side, const Potential& potential) {
  const int size = side * side * side;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < size; ++i) {
    entries.emplace_back(i, i, potential(i % side, i / side % side, i / side / side));
    for (const int stride : {1, side, side * side}) {
      if (i / stride % side == side - 1) continue;
      const int j = i + stride;
      entries.insert(entries.end(), {{i, i, 1}, {j, j, 1}, {i, j, -1}, {j, i, -1}});
    }
  }
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return operator_laplacian(matrix);
}

/// −½Δ + V on a periodic grid over cells³ unit cells, with a Gaussian well in the middle of each.
Laplacian crystal(int cells) {
  constexpr int points = 8;  // Along a cell.
  constexpr double depth = 60;
  constexpr double width = 0.2;
  constexpr double hop = points * points / 2.0;
  const int side = cells * points;
  const int size = side * side * side;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < size; ++i) {
    double squared_distance = 0;
    for (const int stride : {1, side, side * side}) {
      const int along = i / stride % side;
      const int j = i + ((along + 1) % side - along) * stride;
      entries.insert(entries.end(), {{i, j, -hop}, {j, i, -hop}});
      squared_distance += std::pow((along % points + 0.5) / points - 0.5, 2);
    }
    entries.emplace_back(i, i, 6 * hop - depth * std::exp(-squared_distance / (2 * width * width)));
  }
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return operator_laplacian(matrix);
}

}  // namespace

void scaling_in_threads(Scoreboard& board) {
  NamedMesh input = koala();
  for (const int repeats : {5, 2}) {
    const Laplacian laplacian = mesh_laplacian(input.mesh);
    const auto on_threads = [&](int threads) {
      return std::jthread([&, threads] {
        omp_set_num_threads(threads);
        compressed_modes(laplacian, {.count = 10, .mu = 300});
      });
    };
    const double side_by_side = best_seconds(repeats, [&] {
      const std::jthread both[] = {on_threads(1), on_threads(1)};
    });
    const double threaded = best_seconds(repeats, [&] { on_threads(2).join(); });
    board.at_least(concat(input.name, ", ", laplacian.mass.size(),
                          " vertices: two threads against two runs side by side"),
                   side_by_side / (2 * threaded), 0.85);
    input.mesh = subdivided(input.mesh);
  }
}

void scaling_in_vertices(Scoreboard& board) {
  constexpr Index count = 20;
  Mesh mesh = subdivided(koala().mesh);
  const auto seconds_per_vertex = [&] {
    const double seconds =
        best_seconds(1, [&] { solve_seconds(mesh_laplacian(mesh), {.count = count, .mu = 700}, 1); });
    board.note(concat(mesh.vertices.size(), " vertices, 20 modes: seconds"), seconds);
    return seconds / mesh.vertices.size();
  };
  const double small = seconds_per_vertex();
  mesh = subdivided(subdivided(mesh));
  double large = 0;
  const double bytes = peak_bytes([&] { large = seconds_per_vertex(); });
  board.at_most("16 times the vertices: time per vertex", large / small, 1.5);
  board.at_most("its peak memory, in blocks of n × k doubles", bytes / (8.0 * count * mesh.vertices.size()),
                12);
}

void scaling_in_modes(Scoreboard& board) {
  struct PerVertex {
    double seconds;
    double bytes;
  };
  const auto cost = [&](const Mesh& mesh, Index count) {
    // The support of a mode falls as μ^(−2/3), so each has the same number of vertices at either size.
    const ModesSettings settings{.count = count, .mu = 1e6 * std::pow(count / 1000.0, 1.5), .dense = false};
    double seconds = 0;
    const double bytes = peak_bytes([&] { seconds = solve_seconds(mesh_laplacian(mesh), settings, 1); });
    const std::string name = concat(mesh.vertices.size(), " vertices, ", count, " modes: ");
    board.note(name + "seconds", seconds);
    board.note(name + "peak memory, MiB", bytes / (1 << 20));
    return PerVertex{seconds / mesh.vertices.size(), bytes / mesh.vertices.size()};
  };
  const Mesh mesh = subdivided(koala().mesh);
  const PerVertex small = cost(mesh, 1000);
  const Mesh fine = subdivided(subdivided(mesh));
  const PerVertex large = cost(fine, 16'000);
  board.at_most("16 times the vertices and the modes: time per vertex", large.seconds / small.seconds, 1.5);
  board.at_most("16 times the vertices and the modes: memory per vertex", large.bytes / small.bytes, 1.5);
}

void several_starts(Scoreboard& board) {
  const NamedMesh input = koala();
  const Laplacian laplacian = mesh_laplacian(input.mesh);
  const auto seconds = [&](int starts) {
    return solve_seconds(laplacian, {.count = 10, .mu = 300, .starts = starts}, 3);
  };
  board.at_most(input.name + ": time of 16 starts over one", seconds(16) / seconds(1), 3);
}

void graphs_and_operators(Scoreboard& board) {
  const auto flat = [](int, int, int) { return 0.0; };
  const auto wells = [](int x, int y, int z) {
    return -0.05 * (std::pow(std::sin(x / 8.0) * std::sin(y / 8.0) * std::sin(z / 8.0), 2) + 1);
  };
  if (const char* folder = std::getenv("MADMM_DATA")) {
    const io::Table edges(std::filesystem::path(folder) / "matrices" / "facebook_combined.txt");
    board.note("facebook_combined, 10 modes: seconds",
               solve_seconds(graph_laplacian(io::read_edge_list(edges).matrix), {.count = 10}, 1));
  }
  board.note("3-D grid of 50³, 10 modes: seconds", solve_seconds(cube(50, flat), {.count = 10}, 1));
  board.note("the same with 8 potential wells, indefinite, 8 modes: seconds",
             solve_seconds(cube(50, wells), {.count = 8}, 1));
}

void wells_of_a_crystal(Scoreboard& board) {
  constexpr int cells = 6;
  constexpr int wells = cells * cells * cells;
  const Laplacian hamiltonian = crystal(cells);
  const Stopwatch clock;
  const Summary summary = compressed_modes(hamiltonian, {.count = wells, .mu = 0.3, .dense = false}).summary;
  const double seconds = clock.seconds();
  if (!summary.converged()) throw std::runtime_error("the crystal did not converge");
  const Laplacian surface = mesh_laplacian(lumpy_torus(static_cast<int>(hamiltonian.mass.size())));
  const std::string name = concat("crystal, ", wells, " wells, ", hamiltonian.mass.size(), " rows: ");
  board.note(name + "seconds", seconds);
  board.at_most(name + "objective per well", summary.objective / wells, -10.88);
  board.at_most(name + "time over 20 modes of a mesh of that size",
                seconds / solve_seconds(surface, {.count = 20, .mu = 700, .dense = false}, 2), 5);
  board.note(name + "the same with the mesh's search for mu",
             seconds / solve_seconds(surface, {.count = 20, .dense = false}, 1));
}

}  // namespace madmm::bench
