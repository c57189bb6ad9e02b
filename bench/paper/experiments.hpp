#pragma once

#include <nlohmann/json.hpp>

#include <ctime>
#include <filesystem>
#include <functional>
#include <vector>

#include <madmm/matrix.hpp>
#include <madmm/options.hpp>

// The experiments of the MADMM paper. Each returns the data of its figures, which paper.py draws.

namespace madmm::bench {

using Json = nlohmann::ordered_json;

Json modes_experiments();
Json match_experiments();
/// Of one table of distances, which is embedded in the plane.
Json embed_experiments(const std::filesystem::path& table);

/// The objective against processor time, which other work on the machine disturbs less than the wall clock.
class Trace {
 public:
  double seconds() const { return now() - began_; }

  /// The time that `objective` takes is not counted.
  void record(const std::function<double()>& objective) {
    seconds_.push_back(seconds());
    objectives_.push_back(objective());
    began_ = now() - seconds_.back();
  }

  /// With a callback that records each iteration, and stops after `budget` seconds.
  Options watching(Options options, double budget = 1e9) {
    options.callback = [this, budget](const Iteration& iteration) {
      record([&] { return iteration.objective; });
      return seconds_.back() < budget ? Control::proceed : Control::stop;
    };
    return options;
  }

  Json json(bool converged = false) const {
    return {{"seconds", seconds_}, {"objective", objectives_}, {"converged", converged}};
  }

 private:
  static double now() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

  double began_ = now();
  std::vector<double> seconds_;
  std::vector<double> objectives_;
};

inline Json rows_json(const Matrix& matrix) {
  Json rows = Json::array();
  for (const auto& row : matrix.rowwise()) rows.push_back(std::vector<double>(row.begin(), row.end()));
  return rows;
}

}  // namespace madmm::bench
