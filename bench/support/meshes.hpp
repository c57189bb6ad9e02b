#pragma once

#include <string>

#include <madmm/mesh.hpp>

namespace madmm::bench {

struct NamedMesh {
  std::string name;
  Mesh mesh;
};

/// meshes/<file> of the folder that MADMM_DATA names. Without it, a generated surface of about this many
/// vertices, so that every benchmark runs anywhere.
NamedMesh real_or_generated(const std::string& file, int vertices);

/// A closed, lumpy surface of about this many vertices, with irregular valences and in no useful order.
Mesh lumpy_torus(int vertices);

/// Each triangle cut into four.
Mesh subdivided(const Mesh& mesh);

}  // namespace madmm::bench
