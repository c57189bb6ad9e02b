#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>

#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

#include "io/matrix_rows.hpp"
#include "io/output_file.hpp"

namespace madmm::io {

using Colour = std::array<std::uint8_t, 3>;  ///< Red, green and blue.

/// What a mesh is written with, for viewing. Either part may be left empty. Where ranks divide the scalars,
/// each passes that run of the vertices, and a run of the triangles.
struct VertexData {
  std::span<const std::string> names{};              ///< Of the columns of `scalars`; without blanks.
  MatrixRows scalars{};                              ///< A row per vertex. Written in single precision.
  std::span<const Colour> colours{};                 ///< One per vertex. Only PLY has them.
  std::span<const std::array<int, 4>> tetrahedra{};  ///< Only VTK has them, in the place of the triangles.
};

/// Writes binary PLY, for MeshLab and Blender.
void write_ply(const std::filesystem::path& path, const Mesh& mesh, const VertexData& data = {},
               const ShareWritten& tell = {});

/// Writes binary legacy VTK, an unstructured grid, for ParaView and VisIt.
void write_vtk(const std::filesystem::path& path, const Mesh& mesh, const VertexData& data = {},
               const ShareWritten& tell = {});

/// Writes OFF with every digit, so that it reads back as the same mesh.
void write_off(const std::filesystem::path& path, const Mesh& mesh);

}  // namespace madmm::io
