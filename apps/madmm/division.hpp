#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include <madmm/modes_on_ranks.hpp>

#include "domain_input.hpp"
#include "linalg/divided_rows.hpp"
#include "shell/launch.hpp"

namespace madmm::app {

/// The rows of a domain, for ranks that divide them. Either each has read a part of the file and has that run
/// of the domain, or the first has read it all and the others have nothing. Results come back likewise.
/// All ranks make each call.
class Division {
 public:
  /// Reads the domain. Where the ranks cannot divide this problem, each reads all of it, and there is none.
  static std::optional<Division> load(const std::filesystem::path& path, const DomainFlags& flags,
                                      const ModesSettings& settings, Job& job, Domain& domain);

  /// The settings have the start on rank 0, with a row for each vertex.
  ModesResult solve(const Domain& domain, ModesSettings settings, const Launch& launch, Job& job) const;

  /// What the report draws of a domain in parts, on rank 0.
  Json picture_of_sample(const Domain& part, const ModesResult& result, const Job& job) const;

 private:
  explicit Division(StoredRows rows) : rows_(std::move(rows)) {}

  StoredRows rows_;
};

}  // namespace madmm::app
