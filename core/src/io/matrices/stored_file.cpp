#include "io/matrices/stored_file.hpp"

#include <utility>

#include "io/matrices/npz.hpp"
#include "io/meshes/mesh_file.hpp"

namespace madmm::io {

StoredFile open_file(const std::filesystem::path& path, const RunContext& run, Scalars taken) {
  const std::string format = format_of(path);
  if (format == "npy") return NpyFile(path, run, taken);
  std::string bytes = read_bytes(path, run);
  if (bytes.starts_with(npy_magic)) return NpyFile(path.string(), std::move(bytes), false, taken);
  if (is_npz(bytes) || format == "npz") {
    auto content = parse_npz(path.string(), bytes, run, taken);
    return std::visit([](auto& held) -> StoredFile { return std::move(held); }, content);
  }
  if (shows_mesh_format(bytes)) return MeshBytes{std::move(bytes)};
  TextFile text(path.string(), std::move(bytes), run);
  if (format == "mtx" || is_matrix_market(text)) return read_matrix_market(text, taken);
  return text;
}

void require_no_columns(const Reading& reading, const std::filesystem::path& path) {
  require(reading.columns.empty(), path.string(),
          ": this format has no columns to choose among. Leave out --columns");
}

std::string plain_guess(const std::filesystem::path& path, std::string_view kind) {
  return concat(path.string(), " was read as ", kind, '.');
}

}  // namespace madmm::io
