#include <madmm/io.hpp>

#include <algorithm>
#include <bit>

#include "base/hash.hpp"
#include "base/repairs.hpp"

namespace madmm::io {
namespace {

/// Returns the first row of each point's copies, or −1 for a point that is NaN. Copies stay apart while they
/// leave most of a point's neighbours to other places.
std::vector<int> first_copies(const Matrix& points, Index neighbours) {
  // The table uses open addressing.
  std::vector<int> slots(std::bit_ceil(2 * static_cast<std::size_t>(points.rows())), -1);
  std::vector<int> firsts(points.rows(), -1);
  std::vector<int> copies(points.rows());
  for (int point = 0; point < points.rows(); ++point) {
    if (points.row(point).hasNaN()) continue;
    std::uint64_t hash = 0;
    for (const double x : points.row(point))
      hash = scramble(hash ^ std::bit_cast<std::uint64_t>(x + 0.0));  // −0 is 0.
    std::size_t slot = hash % slots.size();
    while (slots[slot] >= 0 && points.row(slots[slot]) != points.row(point)) slot = (slot + 1) % slots.size();
    if (slots[slot] < 0) slots[slot] = point;
    firsts[point] = slots[slot];
    copies[firsts[point]] += firsts[point] == point ? 0 : 1;
  }
  if (2 * Index{std::ranges::max(copies)} > neighbours) return firsts;
  for (int point = 0; point < points.rows(); ++point) firsts[point] = firsts[point] < 0 ? -1 : point;
  return firsts;
}

Laplacian cloud_laplacian(const Matrix& points, Fragments fragments, Index neighbours,
                          const Options& options) {
  if (points.size() == 0 || neighbours < 1)
    return point_laplacian(points, neighbours);  // It names the fault.
  std::vector<int> places = first_copies(points, neighbours);
  const Index unknown = std::ranges::count(places, -1);
  std::vector<int> kept;
  for (int point = 0; point < points.rows(); ++point) {
    if (places[point] == point) {
      places[point] = static_cast<int>(kept.size());
      kept.push_back(point);
    } else if (places[point] >= 0) {
      places[point] = places[places[point]];
    }
  }
  if (std::ssize(kept) == points.rows()) return point_laplacian(points, neighbours, fragments, options);
  require(kept.size() >= 2, "the cloud needs at least two different points, and has ", kept.size());

  Laplacian laplacian =
      point_laplacian(points(kept, Eigen::seqN(0, points.cols())), neighbours, fragments, options);
  for (int& place : places) place = place < 0 ? -1 : laplacian.row_of_vertex[place];
  laplacian.row_of_vertex = std::move(places);
  note_repair(laplacian.repairs, "unknown_points", unknown, "Points that are NaN", "left out");
  note_repair(laplacian.repairs, "duplicate_points", points.rows() - unknown - std::ssize(kept),
              "Copies of other points", "merged with them, as they would be their only neighbours");
  return laplacian;
}

Laplacian laplacian_of_kind(const DomainFile& domain, Fragments fragments, Index neighbours,
                            const Options& options) {
  switch (domain.kind) {
    case Kind::mesh:
      return domain.solid.tetrahedra.empty() ? mesh_laplacian(domain.mesh, fragments, options)
                                             : tetrahedral_laplacian(domain.solid, fragments, options);
    case Kind::points:
      return cloud_laplacian(domain.points, fragments, neighbours, options);
    case Kind::graph:
      return graph_laplacian(domain.matrix, fragments, options);
    default:
      return operator_laplacian(domain.matrix);
  }
}

}  // namespace

Laplacian detail::make_laplacian(const DomainFile& domain, Fragments fragments, Index neighbours,
                                 const Options& options) {
  Laplacian laplacian = laplacian_of_kind(domain, fragments, neighbours, options);
  laplacian.repairs.insert(laplacian.repairs.begin(), domain.repairs.begin(), domain.repairs.end());
  require(domain.mass.size() == 0 || domain.mass.size() == std::ssize(laplacian.row_of_vertex), "there are ",
          domain.mass.size(), " masses for ", laplacian.row_of_vertex.size(), " rows");
  for (Index vertex = 0; vertex < domain.mass.size(); ++vertex) {
    if (const int row = laplacian.row_of_vertex[vertex]; row >= 0) laplacian.mass[row] = domain.mass[vertex];
  }
  return laplacian;
}

}  // namespace madmm::io
