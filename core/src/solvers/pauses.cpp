#include "solvers/pauses.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"

namespace madmm {

Pauses Pauses::before_loop(Checkpointer& checkpoint) {
  constexpr double least_seconds = 5;
  return {checkpoint, checkpoint.options().checkpoint.every == 0 ? 0 : least_seconds};
}

std::optional<StopReason> Pauses::new_stop() const {
  const Options& options = checkpoint_.options();
  const double seconds = checkpoint_.clock().seconds();
  if (stop_ || seconds < least_seconds_) return std::nullopt;
  if (options.interrupt != nullptr && *options.interrupt) return StopReason::interrupted;
  if (seconds >= options.time_limit) return StopReason::time_limit;
  return std::nullopt;
}

bool Pauses::take() {
  const std::optional<StopReason> own = new_stop();
  std::array votes{vote(own.has_value()), vote(own == StopReason::interrupted),
                   vote(checkpoint_.is_due(least_seconds_))};
  checkpoint_.ranks().max(votes);
  if (votes[0] > 0) stop_ = votes[1] > 0 ? StopReason::interrupted : StopReason::time_limit;
  if (votes[0] > 0 || votes[2] > 0) checkpoint_.save();
  return !stop_;
}

void Pauses::work_off(std::vector<Index> tasks, bool needed, const std::function<void(Index)>& task,
                      const std::function<void()>& gather) {
  constexpr Index done = -1;
  const auto any_left = [&] { return max_over(checkpoint_.ranks(), vote(!tasks.empty())) > 0; };
  while ((needed || !stop_) && any_left()) {
    fail_together(checkpoint_.ranks(), [&] {
      parallel_for(std::ssize(tasks), [&](Index i) {
        // The first task always runs, so that every run gains ground.
        if (i == 0 || !(new_stop() || checkpoint_.is_due(least_seconds_)))
          task(std::exchange(tasks[i], done));
      });
    });
    std::erase(tasks, done);
    if (gather) gather();
    take();
  }
}

}  // namespace madmm
