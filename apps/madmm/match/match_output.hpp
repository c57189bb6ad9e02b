#pragma once

#include <span>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "match/shape_files.hpp"
#include "shell/job.hpp"

namespace madmm::app {

/// Where a shape's joint coordinates lie in a result's folder.
std::filesystem::path coordinates_name(const std::string& shape);
/// Likewise its coloured mesh.
std::filesystem::path mesh_name(const std::string& shape);

/// Writes a shape's joint coordinates and its rotation.
void write_shape(const Job& job, const MatchResult& result, Index shape, const std::string& name);

/// Writes its mesh in the colours of those coordinates.
void write_coloured_mesh(const Job& job, const MatchedShape& shape, const std::string& name,
                         const Mesh& mesh);

/// Writes outliers.csv, whose vertices are numbered as in the landmark file, shapes.csv and links.csv.
/// `landmark_names` may be empty.
void write_residuals(const Job& job, const Collection& collection, const MatchResult& result,
                     std::span<const std::string> landmark_names, int first_vertex);

}  // namespace madmm::app
