#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include <madmm/options.hpp>

#include "output/job.hpp"
#include "shell/flags.hpp"
#include "shell/launch.hpp"

namespace madmm::app {

/// The flags that all jobs share.
class JobFlags {
 public:
  Flags flags();

  Preset preset() const { return preset_ == "paper" ? Preset::paper : Preset::tuned; }

  /// Checks the flags, catches the signals, sets the threads and begins the job. All ranks call it.
  std::unique_ptr<Job> begin(Job::Plan plan, const Launch& launch) const;

 private:
  Options options() const;

  std::filesystem::path output_ = "out";
  std::optional<int> threads_;
  bool quiet_ = false;
  bool no_report_ = false;
  Options options_;
  std::optional<double> rho_;
  std::optional<double> checkpoint_every_;
  std::string preset_ = "tuned";
};

}  // namespace madmm::app
