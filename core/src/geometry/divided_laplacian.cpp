#include "geometry/divided_laplacian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/collective.hpp"
#include "base/repairs.hpp"
#include "geometry/graph_laplacian.hpp"
#include "geometry/point_tree.hpp"
#include "geometry/triangle_shape.hpp"
#include "geometry/weld.hpp"

namespace madmm {
namespace {

/// Returns the matrix whose entries are merge(entry, mirror image), without zeros.
template <class Merge>
StoredRows symmetrised(MatrixPart part, const Communicator& ranks, const Merge& merge) {
  const std::vector<std::int64_t> firsts = even_runs(part.rows, ranks.size());
  const std::int64_t first = firsts[ranks.rank()];
  if (part.is_triangle && !part.is_pattern) {
    std::array<double, 2> sides{};
    for (const MatrixEntry& entry : part.entries)
      sides[entry.row < entry.column] += vote(entry.row != entry.column);
    ranks.sum(sides);
    require_divisible(ranks, sides[0] == 0 || sides[1] == 0,
                      "it has entries in both triangles of a symmetric matrix");
  }
  StoredRows given =
      assembled(ranks, firsts, std::ssize(part.entries), [&](Index /*entry*/, const auto& add) {
        const MatrixEntry entry = part.entries.front();
        part.entries.pop_front();
        add(entry);
        if (part.is_triangle && entry.row != entry.column) add({entry.column, entry.row, entry.value});
      });
  if (part.is_pattern) std::ranges::fill(given.values, 1);
  const Index size = given.view().size();
  StoredRows transposed;
  if (!part.is_triangle) {
    transposed = assembled(ranks, firsts, size, [&](Index i, const auto& add) {
      for (std::int64_t at = given.starts[i]; at < given.starts[i + 1]; ++at)
        add({given.columns[at], first + i, given.values[at]});
    });
  }
  const StoredRows& mirror = part.is_triangle ? given : transposed;
  return fail_together(ranks, [&] {
    StoredRows matrix;
    matrix.columns.reserve(given.columns.size());
    matrix.values.reserve(given.columns.size());
    for (Index i = 0, a = 0, b = 0; i < size; ++i) {
      const auto next = [&](const StoredRows& rows, Index at) {
        return at < rows.starts[i + 1] ? rows.columns[at] : part.rows;
      };
      for (std::int64_t column = 0; (column = std::min(next(given, a), next(mirror, b))) < part.rows;) {
        const double own = next(given, a) == column ? given.values[a++] : 0;
        const double value = merge(own, next(mirror, b) == column ? mirror.values[b++] : 0);
        if (value != 0) matrix.append(column, value);
      }
      matrix.starts.push_back(std::ssize(matrix.columns));
    }
    return matrix;
  });
}

/// One rank's vertices with the triangles around them, and after them the other corners of those.
struct Neighbourhood {
  Neighbourhood(const Mesh& part, const Communicator& ranks)
      : firsts(first_rows(ranks, std::ssize(part.vertices))) {
    using Triangle = std::array<int, 3>;
    std::vector<std::int64_t> corners;
    for (const Triangle& triangle :
         routed<Triangle>(ranks, std::ssize(part.triangles), [&](Index t, const auto&send) {
           const auto [a, b, c] = part.triangles[t];
           const std::array owners{owner_of(firsts, a), owner_of(firsts, b), owner_of(firsts, c)};
           for (const auto* owner = owners.begin(); owner != owners.end(); ++owner) {
             if (std::find(owners.begin(), owner, *owner) == owner) send(*owner, part.triangles[t]);
           }
         })) {
      corners.insert(corners.end(), triangle.begin(), triangle.end());
    }
    const LocalNumbers numbers(ranks, std::ssize(part.vertices), corners);
    mesh.vertices = numbers.with_ghosts(part.vertices);
    for (auto corner = numbers.local.begin(); corner != numbers.local.end(); corner += 3)
      mesh.triangles.push_back({corner[0], corner[1], corner[2]});
    global.resize(part.vertices.size());
    std::iota(global.begin(), global.end(), firsts[ranks.rank()]);
    global.insert(global.end(), numbers.ghost_rows.begin(), numbers.ghost_rows.end());

    Csr corner_of(std::ssize(corners), std::ssize(global), std::ssize(corners));
    std::iota(corner_of.starts.begin(), corner_of.starts.end(), 0);
    std::ranges::copy(numbers.local, corner_of.columns.data());
    corner_of.values.setZero();
    corners_at = transposed(corner_of);
  }

  std::vector<std::int64_t> firsts;
  Mesh mesh;
  std::vector<std::int64_t> global;  // These number its vertices among all.
  Csr corners_at;  // A vertex's corners are listed as three times the triangle plus the corner.
};

/// A vertex on a boundary.
struct OpenVertex {
  std::array<double, 3> place;
  double shortest_edge;  // The length is squared.
};

/// The cotangent weights of one rank's vertices, and what they show of the mesh.
class CotangentRows {
 public:
  CotangentRows(const Neighbourhood& near, Index vertices) : near_(near) {
    for (int vertex = 0; vertex < vertices && fault == nullptr; ++vertex) add_row(vertex);
  }

  StoredRows rows;
  const char* fault = nullptr;
  Index slivers = 0;
  Index boundary_edges = 0;
  std::vector<OpenVertex> open;

 private:
  struct Spoke {
    std::int64_t to;
    int turn;  // It is 1 if its triangle runs along it away from the vertex, and else −1.
    double weight;
  };

  void add_row(int vertex) {
    const Mesh& mesh = near_.mesh;
    double area = 0;
    double shortest = HUGE_VAL;
    spokes_.assign(1, {near_.global[vertex], 0, 0});
    for_each_entry(near_.corners_at.view(), vertex, [&](int corner, double /*value*/) {
      const std::array<int, 3>& triangle = mesh.triangles[corner / 3];
      const TriangleShape shape(mesh, triangle);
      area += shape.area();
      slivers += corner % 3 == 0 && shape.mollified() ? 1 : 0;
      for (const int step : {1, 2}) {
        const int other = triangle[(corner + step) % 3];
        shortest = std::min(shortest, squared_distance(mesh.vertices[vertex], mesh.vertices[other]));
        spokes_.push_back({near_.global[other], 3 - 2 * step, shape.cotangent((corner + 3 - step) % 3) / 2});
      }
    });
    if (spokes_.size() == 1) fault = "it has vertices in no triangle";
    // Within these bounds no area overflows or underflows.
    if (fault == nullptr && !(shortest > 1e-60 && shortest < 1e30))
      fault = "it has edges of no length, or extreme units";
    rows.mass.push_back(area);
    if (fault == nullptr && join_spokes()) open.push_back({mesh.vertices[vertex], shortest});
  }

  /// Returns whether one is on the boundary.
  bool join_spokes() {
    std::ranges::sort(spokes_, {}, &Spoke::to);
    const Index open_edges = boundary_edges;
    std::size_t diagonal = 0;
    for (auto spoke = spokes_.begin(); spoke != spokes_.end();) {
      const auto end =
          std::find_if(spoke, spokes_.end(), [&](const Spoke& other) { return other.to != spoke->to; });
      if (end - spoke > 2 || (end - spoke == 2 && spoke[0].turn == spoke[1].turn))
        fault = "it has edges of more than two triangles, or of two that face opposite ways";
      if (spoke->turn == 0) diagonal = rows.values.size();
      boundary_edges += end - spoke == 1 && spoke->turn > 0 ? 1 : 0;
      rows.append(spoke->to, -(spoke->weight + (end - spoke == 2 ? spoke[1].weight : 0)));
      spoke = end;
    }
    rows.values[diagonal] =
        -std::accumulate(rows.values.begin() + rows.starts.back(), rows.values.end(), 0.0);
    rows.starts.push_back(std::ssize(rows.columns));
    return boundary_edges > open_edges;
  }

  const Neighbourhood& near_;
  std::vector<Spoke> spokes_;
};

/// Says whether weld_seams() might join two of them.
bool has_seam(const std::vector<OpenVertex>& open) {
  if (open.empty()) return false;
  Matrix points(open.size(), 3);
  for (Index i = 0; i < points.rows(); ++i) std::ranges::copy(open[i].place, &points(i, 0));
  const PointTree tree(std::move(points));
  return std::ranges::any_of(open, [&](const OpenVertex& vertex) {
    std::array<int, 2> near{};
    std::array<double, 2> gaps{};
    tree.nearest(vertex.place.data(), near, gaps);
    return gaps[1] < widest_crack * widest_crack * vertex.shortest_edge;
  });
}

}  // namespace

void require_divisible(const Communicator& ranks, bool condition, const char* fault) {
  const std::vector<double> votes = from_each_rank(ranks, vote(!condition));
  const auto witness = std::ranges::find(votes, 1.0);
  if (witness == votes.end()) return;
  std::string text = condition ? "" : fault;
  broadcast_text(ranks, text, static_cast<int>(witness - votes.begin()));
  throw NeedsWholeInput(text);
}

DividedLaplacian divided_operator(MatrixPart matrix, const Communicator& ranks) {
  double largest = 0;
  for (const MatrixEntry& entry : matrix.entries) largest = std::max(largest, std::abs(entry.value));
  largest = max_over(ranks, largest);
  bool is_symmetric = true;
  StoredRows rows = symmetrised(std::move(matrix), ranks, [&](double own, double mirrored) {
    is_symmetric &= is_symmetric_but_for_rounding(own, mirrored, largest);
    return own == mirrored ? own : 0.5 * own + 0.5 * mirrored;
  });
  require_divisible(ranks, is_symmetric, "it is not symmetric");

  const std::int64_t first = tally(ranks, rows.view().size()).before;
  double couplings = 0;
  for (Index i = 0; i < rows.view().size(); ++i) {
    for (std::int64_t at = rows.starts[i]; at < rows.starts[i + 1]; ++at)
      couplings += rows.columns[at] == first + i ? 0 : rows.values[at];
  }
  require_divisible(ranks, sum_over(ranks, couplings) < 0, "it does not resemble a Laplacian");
  return {std::move(rows)};
}

DividedLaplacian divided_graph_laplacian(MatrixPart adjacency, const Communicator& ranks) {
  Index one_way = 0;
  bool is_sound = true;
  const StoredRows edges = symmetrised(std::move(adjacency), ranks, [&](double own, double mirrored) {
    one_way += own == 0 && mirrored != 0 ? 1 : 0;
    is_sound &= own >= 0 && (own == 0 || mirrored == 0 || is_symmetric_but_for_rounding(own, mirrored, 0));
    return own == 0 || mirrored == 0 ? own + mirrored : 0.5 * own + 0.5 * mirrored;
  });
  require_divisible(ranks, is_sound, "it has negative weights, or is not symmetric");

  const std::int64_t first = tally(ranks, edges.view().size()).before;
  DividedLaplacian laplacian;
  Index loops = 0;
  fail_together(ranks, [&] {
    for (Index i = 0; i < edges.view().size(); ++i) {
      double degree = 0;
      for (std::int64_t at = edges.starts[i]; at < edges.starts[i + 1]; ++at) {
        loops += edges.columns[at] == first + i ? 1 : 0;
        if (edges.columns[at] == first + i) continue;
        laplacian.rows.append(edges.columns[at], -edges.values[at]);
        degree += edges.values[at];
      }
      laplacian.rows.append(first + i, degree);
      laplacian.rows.starts.push_back(std::ssize(laplacian.rows.columns));
    }
  });
  note_one_way_edges(laplacian.repairs, tally(ranks, one_way).all);
  note_self_loops(laplacian.repairs, tally(ranks, loops).all);
  return laplacian;
}

DividedLaplacian divided_mesh_laplacian(const Mesh& part, const Communicator& ranks) {
  const Neighbourhood near(part, ranks);
  CotangentRows weights =
      fail_together(ranks, [&] { return CotangentRows(near, std::ssize(part.vertices)); });
  require_divisible(ranks, weights.fault == nullptr, weights.fault);
  // Every rank looks at all of the boundary, unless the mesh is little else.
  require_divisible(ranks, 10 * tally(ranks, std::ssize(weights.open)).all < near.firsts.back(),
                    "many of its vertices are on a boundary");
  require_divisible(ranks, !has_seam(concatenated<OpenVertex>(ranks, weights.open)), "it has a seam");

  DividedLaplacian laplacian{std::move(weights.rows), {}, tally(ranks, weights.boundary_edges).all};
  const double area = sum_over(ranks, std::reduce(laplacian.rows.mass.begin(), laplacian.rows.mass.end()));
  for (double& mass : laplacian.rows.mass) mass /= area;
  const Index slivers = tally(ranks, weights.slivers).all;
  require_divisible(ranks, slivers < tally(ranks, std::ssize(part.triangles)).all, "it has no area");
  note_slivers(laplacian.repairs, slivers);
  return laplacian;
}

}  // namespace madmm
