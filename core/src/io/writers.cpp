#include <madmm/io.hpp>

#include <algorithm>

#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/mesh_output.hpp"
#include "io/npy_output.hpp"
#include "io/words.hpp"

namespace madmm::io {

void write_mesh(const std::filesystem::path& path, const Mesh& mesh, const Matrix& fields,
                std::span<const std::string> names) {
  const std::string format = lower_case(path.extension().string());
  require(format == ".ply" || format == ".vtk" || format == ".off", path.string(),
          ": a mesh is written as .ply, .vtk or .off");
  require(fields.cols() == std::ssize(names) && (names.empty() || fields.rows() == std::ssize(mesh.vertices)),
          path.string(), ": the fields take a row for each vertex and a name for each column");
  require(format != ".off" || names.empty(), path.string(), ": OFF holds no fields. Write .ply or .vtk");
  for (const std::string& name : names) {
    require(!name.empty() && std::none_of(name.begin(), name.end(), is_blank), path.string(),
            ": the name of a field must be one word, not ", excerpt(name));
  }
  if (format == ".off") return write_off(path, mesh);
  const VertexData data{.names = names, .scalars = fields};
  if (format == ".ply") return write_ply(path, mesh, data);
  write_vtk(path, mesh, data);
}

void write_matrix(const std::filesystem::path& path, const Matrix& values,
                  std::span<const std::string> header, std::span<const std::string> labels) {
  const std::string format = lower_case(path.extension().string());
  require(format == ".csv" || format == ".npy", path.string(), ": a matrix is written as .csv or .npy");
  if (format == ".npy") {
    require(header.empty() && labels.empty(), path.string(), ": an array holds no names. Write .csv");
    return write_npy(path, values);
  }
  const Index columns = values.cols() + (labels.empty() ? 0 : 1);
  require(columns > 0, path.string(), ": the matrix has no columns");
  require(labels.empty() || std::ssize(labels) == values.rows(), path.string(), ": there are ", labels.size(),
          " labels for ", values.rows(), " rows");
  require(header.empty() || std::ssize(header) == columns, path.string(), ": the header has ", header.size(),
          " names for ", columns, " columns");
  write_csv(path, header, values, labels);
}

}  // namespace madmm::io
