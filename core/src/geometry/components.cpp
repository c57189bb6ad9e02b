#include "geometry/components.hpp"

#include <iomanip>

#include "base/repairs.hpp"
#include "base/require.hpp"

namespace madmm {

KeptVertices keep_components(DisjointSets& components, const Vector& mass, Fragments fragments,
                             std::vector<Repair>& repairs) {
  const int count = static_cast<int>(mass.size());
  Vector component_mass = Vector::Zero(count);
  for (int v = 0; v < count; ++v) component_mass[components.find(v)] += mass[v];

  const double total = component_mass.sum();
  const auto is_fragment = [&](double held) { return held > 0 && 100 * held < total; };
  double fragment_mass = 0;
  Index fragment_count = 0;
  for (const double held : component_mass) {
    if (!is_fragment(held)) continue;
    fragment_mass += held;
    ++fragment_count;
  }
  const bool drop = fragments == Fragments::drop && 2 * fragment_mass <= total;

  KeptVertices kept{.row_of_vertex = std::vector<int>(count, -1)};
  Index dropped = 0;
  for (int v = 0; v < count; ++v) {
    const int component = components.find(v);
    if (drop && is_fragment(component_mass[component])) {
      ++dropped;
    } else if (mass[v] > 0) {
      kept.row_of_vertex[v] = kept.rows++;
      kept.components += component == v ? 1 : 0;
    }
  }
  note_repair(repairs, "dropped_fragments", drop ? fragment_count : 0, "Loose fragments",
              concat("left out with their ", dropped, " vertices and ", std::setprecision(2),
                     100 * fragment_mass / total, "% of the mass"));
  note_repair(repairs, "separate_components", kept.components > 1 ? kept.components : 0,
              "Separate components", "solved together");
  return kept;
}

}  // namespace madmm
