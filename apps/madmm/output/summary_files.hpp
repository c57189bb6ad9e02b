#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <madmm/summary.hpp>

#include "output/json.hpp"

namespace madmm::app {

/// What summary.json says of a run of any job.
struct RunRecord {
  std::string command;
  std::vector<std::filesystem::path> inputs;
  int ranks = 1;
  Json settings;
  Summary summary{};
  std::vector<Phase> phases{};  ///< The program's and the solve's.
  std::vector<std::string> inferred{};
  Json repairs = Json::array();
  std::vector<std::string> warnings{};
  Json findings = Json::object();  ///< The job's own keys.

  double total_seconds() const;
};

Json summary_json(const RunRecord& run, const std::vector<std::string>& files);

void write_history(const std::filesystem::path& path, const std::vector<Iteration>& history);

}  // namespace madmm::app
