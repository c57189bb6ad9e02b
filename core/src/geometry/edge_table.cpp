#include "geometry/edge_table.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "kernels/tiles.hpp"

namespace madmm {

EdgeTable::EdgeTable(const Mesh& mesh) : start_(mesh.vertices.size() + 2), sides_(3 * mesh.triangles.size()) {
  const auto for_each_side = [&](const auto& visit) {
    int corner = 0;
    for (const auto& [a, b, c] : mesh.triangles) {
      visit(std::min(b, c), Side{std::max(b, c), corner++});
      visit(std::min(c, a), Side{std::max(c, a), corner++});
      visit(std::min(a, b), Side{std::max(a, b), corner++});
    }
  };
  // This is a counting sort, offset by one so that filling moves each start into its place.
  for_each_side([&](int low, Side /*side*/) { ++start_[low + 2]; });
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  for_each_side([&](int low, Side side) { sides_[start_[low + 1]++] = side; });

  for_each_tile(std::ssize(mesh.vertices), 8, [&](Rows tile) {
    for (Index low = tile.begin; low < tile.end; ++low) {
      std::sort(sides_.begin() + start_[low], sides_.begin() + start_[low + 1],
                [](Side a, Side b) { return std::tie(a.high, a.corner) < std::tie(b.high, b.corner); });
    }
  });
}

}  // namespace madmm
