#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <madmm/options.hpp>

#include "base/run_context.hpp"
#include "checkpoint/archive.hpp"
#include "checkpoint/fingerprint.hpp"

namespace madmm {

/// The checkpoint of one call. Each stage of the work names its state with keep(), which also loads it when
/// the run resumes. Without a file in the options, it all does nothing. All ranks make the calls that are not
/// const.
///
/// A stage lies in one of two parts. Under "stable/" stands what any engine can go on from, in the order of
/// the input; docs/formats.md gives those sections, and they never change. Under "engine/" stands all else
/// that it takes to go on to the bit. Only the release that wrote that part sees it.
class Checkpointer {
 public:
  using State = std::function<void(const Archive&)>;
  using Describe = std::function<void(Fingerprint&)>;

  /// Checks the path and the file to resume from. The arguments must outlive this object.
  Checkpointer(const Options& options, const RunContext& run);
  ~Checkpointer();

  /// Says what is being solved, and refuses to resume anything else. Call it first. The seed and the penalty
  /// are added here. `describe` must not communicate, unless it fails on all ranks or none. A file of
  /// format 1 is held against `describe_format_1`, if there is one.
  void identify(std::string_view job, const Describe& describe, const Describe& describe_format_1 = {});

  bool is_of_format_1() const;

  /// Says whether the run resumes with this stage.
  bool holds(const std::string& stage) const;

  /// Makes `state` a part of every later save, so what it lists must outlive them. Loads it if the file holds
  /// it, and says whether it did. The first save ends the resuming, as later stages are then out of date.
  bool keep(const std::string& stage, const State& state) {
    add(stage, state);
    return load(stage, state);
  }

  /// These are the two halves of keep(), for a stage that is built as it is loaded.
  void add(const std::string& stage, const State& state);
  bool load(const std::string& stage, const State& state);

  /// Resumes as another release would, for a run that the engine's part does not fit.
  void forget_engine();

  /// Throws the InputError for a file of another problem, while the run is resuming from it.
  [[noreturn]] void refuse(std::string_view difference) const;

  /// Says whether the user wants a save wherever one can be made.
  bool saves_at_every_chance() const { return enabled_ && options_.checkpoint.every == 0; }
  /// Says whether a save is due by this rank's clock. Any thread may ask.
  bool is_due(double least_seconds = 0) const;
  void save();

  /// Leaves the file as it is from now on, for a run that has left the path of an undisturbed one.
  void disable() { enabled_ = false; }

 private:
  const Options& options_;
  const RunContext& run_;
  bool enabled_;
  double saved_at_ = 0;
  std::unique_ptr<CheckpointReader> resumed_;
  Fingerprint fingerprint_;
  std::vector<std::pair<std::string, State>> stages_;
};

}  // namespace madmm
