#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include <madmm/io.hpp>

// The checks, repairs and warnings that files get, for arrays that lie in a caller's memory. Messages call
// an array by its `name`, and count its entries from 0.

namespace madmm::io {

/// How the values of an array of pairs are taken.
struct PairValues {
  std::string name;
  bool weights = false;  ///< The diagonal may then hold anything.
  std::optional<double> missing{};
};

/// Fills `out` with a row of a square table, from this column on. All threads call it.
using RowReader = std::function<void(Index row, Index column, std::span<double> out)>;

DistanceFile pairs_of_square(Index points, const RowReader& read, const PairValues& values,
                             const Options& options);

/// The entries of a sparse matrix may come in any order, from either side of the diagonal or from both.
DistanceFile pairs_of_entries(Index points, std::span<const Distance> entries, const PairValues& values,
                              const Options& options);

/// If the values look like similarities, which are large for points that are near.
std::optional<std::string> similarity_warning(const DistanceTable& table, const std::string& name);
std::optional<std::string> similarity_warning(const DistanceList& list, const std::string& name);

/// Adds a warning if a domain reads well, but is unlikely to be what its user means to solve.
void warn_if_unsuitable(DomainFile& domain, const std::string& name);

/// The row sums of a mass matrix, which keep the total mass. They are positive for linear elements, and not
/// for an overlap of orbitals. The domain gets a note of the repair.
Vector lumped_masses(const SparseMatrix& matrix, const std::string& name, DomainFile& domain);

}  // namespace madmm::io
