#include "checkpoint/sync_points.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"

namespace madmm {

std::optional<StopReason> SyncPoints::new_stop(double done) const {
  const std::optional<StopReason> reason = patient_ ? run_.overdue(done) : run_.stop(done);
  return stop_ ? std::nullopt : reason;
}

bool SyncPoints::save_is_due() const {
  constexpr double patient_seconds = 5;
  return checkpoint_.is_due(patient_ ? patient_seconds : 0);
}

bool SyncPoints::take(double done) {
  const std::optional<StopReason> own = new_stop(done);
  std::array votes{vote(own.has_value()), vote(own == StopReason::interrupted), vote(save_is_due())};
  run_.ranks().max(votes);
  if (votes[0] > 0) stop_ = votes[1] > 0 ? StopReason::interrupted : StopReason::time_limit;
  if (votes[0] > 0 || votes[2] > 0) checkpoint_.save();
  return !stop_;
}

void SyncPoints::run_tasks(std::vector<std::ptrdiff_t> tasks, bool needed,
                           const std::function<void(std::ptrdiff_t)>& task,
                           const std::function<void()>& gather) {
  constexpr std::ptrdiff_t finished = -1;
  const auto all = static_cast<double>(tasks.size());
  const auto any_left = [&] { return max_over(run_.ranks(), vote(!tasks.empty())) > 0; };
  while ((needed || !stop_) && any_left()) {
    if (stop_) run_.check_together();
    fail_together(run_.ranks(), [&] {
      parallel_for(std::ssize(tasks), [&](std::ptrdiff_t i) {
        const double done = 1 - static_cast<double>(std::ssize(tasks) - i) / all;
        // The first task always begins, so that every run gains ground.
        if (i > 0 && (new_stop(done) || run_.overdue(done) || save_is_due())) return;
        try {
          task(tasks[i]);
          tasks[i] = finished;
        } catch (const Stopped&) {
          return;  // The meeting below saves the other tasks first.
        }
      });
    });
    std::erase(tasks, finished);
    if (gather) gather();
    take();
  }
}

}  // namespace madmm
