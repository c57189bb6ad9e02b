#include "io/meshes/mesh_formats.hpp"
#include "io/meshes/scanner.hpp"

// FreeSurfer's surfaces of triangles, such as lh.white, have three magic bytes, a line that says who made the
// file, an empty line, and then big-endian counts, coordinates and corners. Tags may follow.

namespace madmm::io {

ParsedMesh parse_freesurfer(const std::string& name, std::string_view bytes, const RunContext& run) {
  Scanner in(name, bytes, std::endian::big, run);
  in.line();
  // A count cannot begin with this byte, as it would be over 167 million.
  if (in.rest().starts_with('\n')) in.skip_bytes(1);
  const std::int64_t promised_vertices = in.integer<std::int32_t>("the number of vertices");
  const std::int64_t promised_faces = in.integer<std::int32_t>("the number of faces");
  MeshBuilder builder;
  builder.vertices().resize(in.checked_count(promised_vertices, "vertices", 3, 4));
  for (auto& vertex : builder.vertices()) vertex = in.point<float>();
  const int faces = in.checked_count(promised_faces, "faces", 3, 4);
  builder.reserve_faces(faces);
  for (int face = 0; face < faces; ++face) {
    std::array<int, 3> corners{};
    for (int& corner : corners) {
      corner = static_cast<int>(in.integer<std::int32_t>("a corner"));
      if (corner < 0 || corner >= promised_vertices)
        in.fail("face ", face, " uses vertex ", corner, ", which is out of range: the file has ",
                promised_vertices, " vertices");
    }
    builder.add_face(corners);
  }
  return std::move(builder).finish();
}

}  // namespace madmm::io
