#pragma once

#include <optional>
#include <span>

#include <madmm/embedding.hpp>
#include <madmm/io.hpp>
#include <madmm/match.hpp>
#include <madmm/modes.hpp>
#include <madmm/transfer.hpp>

#include "io/matrix_rows.hpp"
#include "output/json.hpp"
#include "results/domain.hpp"

// What report.html draws of each job's result: a part of it that takes under 8 MB, whatever its size.

namespace madmm::app::report {

Json modes_picture(const Domain& domain, const ModesResult& result, const io::MatrixRows& modes);
/// `measures` are the spreads or the L1 norms of localised orbitals.
Json orbitals_picture(const Domain& domain, const Vector& measures, const io::MatrixRows& modes);

/// The statistics of remeshed shapes, with their mean as a mesh.
struct MeanShape {
  Mesh mesh;
  ShapeSpace space;
};

/// All ranks call these two, each with its own meshes or pairs, and rank 0 gets the picture.
Json match_picture(const Collection& collection, std::span<const io::MeshFile> meshes,
                   const MatchResult& result, const std::optional<MeanShape>& mean,
                   const Communicator& ranks);
Json embed_picture(const io::DistanceFile& file, const Vector& weights, Index known_pairs,
                   const EmbeddingResult& result, const Communicator& ranks);

}  // namespace madmm::app::report
