#pragma once

#include <optional>
#include <span>
#include <string>

#include <madmm/io.hpp>
#include <madmm/transfer.hpp>

#include "output/job.hpp"
#include "report/pictures.hpp"

namespace madmm::app {

/// Writes every shape with the triangles of the shape `pattern`, and then their mean and principal
/// components, which rank 0 returns. All ranks call it, each with its own meshes. If the run is overdue, it
/// leaves them out.
std::optional<report::MeanShape> write_remeshed(Job& job, const Communicator& ranks,
                                                const MatchResult& result, std::span<const std::string> names,
                                                std::span<const io::MeshFile> meshes, Index pattern);

}  // namespace madmm::app
