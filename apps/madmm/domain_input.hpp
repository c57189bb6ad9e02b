#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <madmm/io.hpp>
#include <madmm/orbitals.hpp>

#include "output/job.hpp"
#include "results/domain.hpp"
#include "table_flags.hpp"

// How the program reads what modes are computed on.

namespace madmm::app {

/// How a file is read as the domain of modes.
struct DomainFlags {
  std::string as;  ///< Empty unless the user has said what the file is.
  bool keep_fragments = false;
  Index neighbours = default_neighbours;
  std::filesystem::path mass;
  std::filesystem::path coordinates;
  TableFlags table;

  Flags flags();
  Fragments fragments() const { return keep_fragments ? Fragments::keep : Fragments::drop; }
  /// For summary.json.
  Json settings() const;
  /// `input`, and the files that these flags name.
  std::vector<std::filesystem::path> inputs(const std::filesystem::path& input) const;
};

/// Reads --mass and --coordinates into it.
void add_row_files(io::DomainFile& file, const DomainFlags& flags, const Options& options = {});

/// Reads a mesh, operator, graph or point cloud, and tells the job what was inferred and repaired. Errors
/// name the file.
Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags, Job& job);

/// Reads a real or complex matrix and tells the job of it. An empty path gives an empty one.
Operator load_operator(Job& job, const std::filesystem::path& path, const io::Reading& reading);

/// Reads an operator that is complex or has an overlap into `hamiltonian`, and returns its domain.
Domain load_hamiltonian(const std::filesystem::path& path, const std::filesystem::path& overlap,
                        const DomainFlags& flags, Job& job, Hamiltonian& hamiltonian);

}  // namespace madmm::app
