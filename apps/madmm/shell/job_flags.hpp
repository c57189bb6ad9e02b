#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include <madmm/options.hpp>

#include "shell/flags.hpp"
#include "shell/json.hpp"

namespace madmm::app {

/// The flags that all jobs share.
class JobFlags {
 public:
  Flags flags();

  /// Throws an InputError if the flags do not go together.
  Options options() const;
  Preset preset() const { return preset_ == "paper" ? Preset::paper : Preset::tuned; }
  /// For summary.json.
  Json settings() const;

  std::filesystem::path output = "out";
  std::optional<int> threads;
  bool quiet = false;
  bool no_report = false;

 private:
  Options options_;
  std::optional<double> rho_;
  std::optional<double> checkpoint_every_;
  std::string preset_ = "tuned";
};

}  // namespace madmm::app
