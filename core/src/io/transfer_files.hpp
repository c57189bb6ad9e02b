#pragma once

#include <filesystem>
#include <string>
#include <variant>
#include <vector>

#include <madmm/io.hpp>

// `madmm transfer` carries these from one shape to another: named positions, or values at the vertices.

namespace madmm::io {

/// The two frames of medical images. They differ in the signs of x and y.
enum class AnatomicalFrame { unstated, lps, ras };

/// The landmarks of one shape, as positions.
struct PointList {
  std::vector<std::string> names{};  ///< One for each position. A name may be empty.
  Matrix positions = Matrix(0, 3);   ///< NaN where a landmark was not placed.
  AnatomicalFrame frame = AnatomicalFrame::unstated;
  std::string source{};      ///< The name of its file.
  bool names_shape = false;  ///< Whether that has a column of shapes.
};

/// A row of values for each vertex. A column holds a field, or labels.
struct VertexValues {
  Matrix values{};
  std::vector<std::string> headings{};  ///< Empty, or one for each column.
  std::vector<bool> is_label{};
  /// A column of text has its different labels here, which the values number. Other columns have none.
  std::vector<std::vector<std::string>> words{};
  bool is_vector = false;  ///< Whether it was a NumPy array of one dimension.
};

enum class Carried { unknown, labels, fields, landmarks };

struct CarriedFile {
  std::variant<PointList, VertexValues> content;
  std::string guess{};
  std::vector<std::string> warnings{};
};

/// Reads what lies on the shape `shape` of `shapes`, whose mesh has so many vertices.
CarriedFile read_carried(const std::filesystem::path& path, std::span<const std::string> shapes, Index shape,
                         Index vertices, Carried kind, const Reading& reading = {});

/// Turns positions from 3D Slicer into the frame of a mesh, and returns the nearest vertex of each, or −1.
/// Adds a warning for those that are far from the surface, and a sentence to `guess` if the mesh is not in
/// LPS.
std::vector<Index> place_on_mesh(PointList& list, const Mesh& mesh, const std::string& shape,
                                 std::vector<std::string>& warnings, std::string& guess,
                                 const Options& options = {});

/// Writes the points as .mrk.json, .fcsv or a table. `shape` is written if the list names its shape.
void write_points(const std::filesystem::path& path, const PointList& list, const std::string& shape);

/// Writes the values as .npy, as .ply or .vtk on the mesh, or as a table.
void write_vertex_values(const std::filesystem::path& path, const VertexValues& values, const Mesh& mesh);

}  // namespace madmm::io
