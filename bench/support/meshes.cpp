#include "support/meshes.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <numbers>
#include <numeric>
#include <unordered_map>

#include "base/random.hpp"
#include "io/meshes/mesh_file.hpp"

namespace madmm::bench {

NamedMesh real_or_generated(const std::string& file, int vertices) {
  if (const char* folder = std::getenv("MADMM_DATA")) {
    const auto path = std::filesystem::path(folder) / "meshes" / file;
    if (std::filesystem::exists(path)) return {path.stem().string(), io::read_mesh(path).mesh};
  }
  return {"generated", lumpy_torus(vertices)};
}

Mesh lumpy_torus(int vertices) {
  const int around = static_cast<int>(std::sqrt(vertices / 3.0));
  const int along = vertices / around;
  Random random(0);
  std::vector<int> number(static_cast<std::size_t>(along) * around);
  std::iota(number.begin(), number.end(), 0);
  for (int i = along * around - 1; i > 0; --i) std::swap(number[i], number[random.below(i + 1)]);
  const auto at = [&](int i, int j) { return number[i % along * around + j % around]; };

  Mesh mesh;
  mesh.vertices.resize(number.size());
  for (int i = 0; i < along; ++i) {
    for (int j = 0; j < around; ++j) {
      const double u = 2 * std::numbers::pi * i / along;
      const double v = 2 * std::numbers::pi * j / around;
      const double tube = 1 + 0.3 * std::sin(3 * u + std::cos(u)) + 0.15 * std::cos(2 * v + 5 * u);
      const double reach = 3 + tube * std::cos(v);
      mesh.vertices[at(i, j)] = {reach * std::cos(u), reach * std::sin(u), tube * std::sin(v)};
      const std::array corners{at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)};
      const auto first = random.below(2);  // Which diagonal.
      mesh.triangles.push_back({corners[first], corners[first + 1], corners[first + 2]});
      mesh.triangles.push_back({corners[first], corners[first + 2], corners[(first + 3) % 4]});
    }
  }
  return mesh;
}

Mesh subdivided(const Mesh& mesh) {
  Mesh fine{mesh.vertices, {}};
  std::unordered_map<std::int64_t, int> midpoints;
  const auto midpoint = [&](int a, int b) {
    const std::int64_t edge = (std::int64_t{std::min(a, b)} << 32) + std::max(a, b);
    const auto [entry, is_new] = midpoints.try_emplace(edge, static_cast<int>(fine.vertices.size()));
    if (is_new) {
      const auto& p = mesh.vertices[a];
      const auto& q = mesh.vertices[b];
      fine.vertices.push_back({(p[0] + q[0]) / 2, (p[1] + q[1]) / 2, (p[2] + q[2]) / 2});
    }
    return entry->second;
  };
  for (const auto& [a, b, c] : mesh.triangles) {
    const int ab = midpoint(a, b);
    const int bc = midpoint(b, c);
    const int ca = midpoint(c, a);
    fine.triangles.insert(fine.triangles.end(), {{a, ab, ca}, {b, bc, ab}, {c, ca, bc}, {ab, bc, ca}});
  }
  return fine;
}

}  // namespace madmm::bench
