#include "io/mesh_output.hpp"

#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/csv.hpp"
#include "io/output_file.hpp"

namespace madmm::io {
namespace {

template <class Count>
void write_binary_triangles(OutputFile& file, const Mesh& mesh, std::endian order) {
  file.write_rows(std::ssize(mesh.triangles), 1, [&](std::string& bytes, Index t) {
    append_binary<Count>(bytes, 3, order);
    for (const std::int32_t v : mesh.triangles[t]) append_binary(bytes, v, order);
  });
}

/// VTK holds one field after another, so the rows are read once for each few columns.
void write_vtk_fields(OutputFile& file, const VertexData& data, const ShareWritten& tell) {
  constexpr Index columns_per_pass = 16;
  const Index vertices = data.scalars.rows();
  const Index fields = data.scalars.cols();
  const Index all_vertices = tally(data.scalars.ranks(), vertices).all;
  file.write(concat("\nPOINT_DATA ", all_vertices, "\nFIELD values ", fields));
  std::vector<std::string> columns(std::min(fields, columns_per_pass));
  for (Index first = 0; first < fields; first += columns_per_pass) {
    file.report(tell, static_cast<double>(first) / static_cast<double>(fields));
    const Index last = std::min(first + columns_per_pass, fields);
    for (std::string& bytes : columns) bytes.assign(vertices * sizeof(float), '\0');
    for (Index v = 0; v < vertices; ++v) {
      data.scalars.for_each(v, first, last, [&](Index j, double value) {
        store_binary(&columns[j - first][v * sizeof(float)], static_cast<float>(value), std::endian::big);
      });
    }
    for (Index j = first; j < last; ++j) {
      file.write(concat('\n', data.names[j], " 1 ", all_vertices, " float\n"));
      file.write_pieces([&](const ByteSink& sink) { sink(columns[j - first]); });
    }
  }
}

}  // namespace

void write_ply(const std::filesystem::path& path, const Mesh& mesh, const VertexData& data,
               const ShareWritten& tell) {
  constexpr std::endian order = std::endian::little;
  const Index scalars = std::ssize(data.names);
  const Communicator& ranks = data.scalars.ranks();
  OutputFile file(path, ranks);
  file.write(concat("ply\nformat binary_little_endian 1.0\ncomment written by madmm\nelement vertex ",
                    tally(ranks, std::ssize(mesh.vertices)).all,
                    "\nproperty double x\nproperty double y\nproperty double z\n"));
  if (!data.colours.empty()) file.write("property uchar red\nproperty uchar green\nproperty uchar blue\n");
  for (const std::string& name : data.names) file.write("property float " + name + '\n');
  file.write(concat("element face ", tally(ranks, std::ssize(mesh.triangles)).all,
                    "\nproperty list uchar int vertex_indices\nend_header\n"));

  file.write_rows(
      std::ssize(mesh.vertices), 3 + scalars,
      [&](std::string& bytes, Index v) {
        for (const double coordinate : mesh.vertices[v]) append_binary(bytes, coordinate, order);
        if (!data.colours.empty()) bytes.append(data.colours[v].begin(), data.colours[v].end());
        append_binary_row<float>(bytes, data.scalars, v, order);
      },
      tell);
  write_binary_triangles<std::uint8_t>(file, mesh, order);
  file.commit();
}

void write_vtk(const std::filesystem::path& path, const Mesh& mesh, const VertexData& data,
               const ShareWritten& tell) {
  constexpr std::endian order = std::endian::big;
  const bool solid = !data.tetrahedra.empty();
  const std::int32_t cell_type = solid ? 10 : 5;
  const Index vertices = std::ssize(mesh.vertices);
  const Index triangles = std::ssize(mesh.triangles);
  const Communicator& ranks = data.scalars.ranks();
  OutputFile file(path, ranks);
  file.write(
      concat("# vtk DataFile Version 4.2\nwritten by madmm\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS ",
             tally(ranks, vertices).all, " double\n"));
  file.write_rows(vertices, 3, [&](std::string& bytes, Index v) {
    for (const double coordinate : mesh.vertices[v]) append_binary(bytes, coordinate, order);
  });
  const Index cells = solid ? std::ssize(data.tetrahedra) : triangles;
  const Index all_cells = tally(ranks, cells).all;
  file.write(concat("\nCELLS ", all_cells, ' ', (solid ? 5 : 4) * all_cells, '\n'));
  if (!solid) write_binary_triangles<std::int32_t>(file, mesh, order);
  file.write_rows(std::ssize(data.tetrahedra), 5, [&](std::string& bytes, Index t) {
    append_binary(bytes, std::int32_t{4}, order);
    for (const std::int32_t corner : data.tetrahedra[t]) append_binary(bytes, corner, order);
  });
  file.write(concat("\nCELL_TYPES ", all_cells, '\n'));
  file.write_rows(cells, 1,
                  [&](std::string& bytes, Index /*cell*/) { append_binary(bytes, cell_type, order); });

  if (!data.names.empty()) write_vtk_fields(file, data, tell);
  file.write("\n");
  file.commit();
}

void write_off(const std::filesystem::path& path, const Mesh& mesh) {
  OutputFile file(path);
  file.write(concat("OFF\n", mesh.vertices.size(), ' ', mesh.triangles.size(), " 0\n"));
  file.write_rows(std::ssize(mesh.vertices), 3, [&](std::string& text, Index v) {
    for (const double coordinate : mesh.vertices[v]) {
      append_number(text, coordinate);
      text += ' ';
    }
    text.back() = '\n';
  });
  file.write_rows(std::ssize(mesh.triangles), 3, [&](std::string& text, Index t) {
    text += '3';
    for (const int v : mesh.triangles[t]) append_integer(text += ' ', v);
    text += '\n';
  });
  file.commit();
}

}  // namespace madmm::io
