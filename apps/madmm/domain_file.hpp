#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include <madmm/error.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>

#include "io/table_kind.hpp"

namespace madmm::app {

/// An input of `modes` as it is in its file.
struct DomainFile {
  std::string kind;                                  ///< "mesh", "operator", "graph" or "points".
  std::variant<Mesh, SparseMatrix, Matrix> content;  ///< The last for points.
  Index rows = 0;                                    ///< Or vertices.
  Index columns = 0;                                 ///< Or faces.
  bool from_mesh_format = false;
  std::vector<std::string> names{};
  std::vector<Repair> repairs{};
  std::vector<std::string> warnings{};
};

/// A table that could be read in two ways.
struct AmbiguousInput : InputError {
  AmbiguousInput(const std::string& question, io::TableSize numbers, std::string_view seeming_kind = "table")
      : InputError(question), size(numbers), kind(seeming_kind) {}

  io::TableSize size;
  std::string_view kind;  ///< "table" or "landmarks".
};

/// `as` is one of the kinds, or empty to let the file tell.
DomainFile read_domain_file(const std::filesystem::path& path, const std::string& as, io::DecimalMark mark);

}  // namespace madmm::app
