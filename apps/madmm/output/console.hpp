#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

#include <madmm/summary.hpp>

namespace madmm::app {

void print_error(std::string_view message);

/// To stdout. Throws if it does not arrive.
void print_result(std::string_view text);

/// What a job says on stderr.
class Console {
 public:
  enum class Voice { silent, warnings, all };

  explicit Console(Voice voice);
  ~Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  void say(std::string_view line);
  void warn(std::string_view sentence);

  /// Names the work that begins, such as "Refining the maps". It is shown only if it lasts: on a terminal
  /// with its seconds until the next begins, and in a log as a line, ever more seldom.
  void begin(std::string activity);
  /// The share of it that is done. NaN keeps the last one.
  void advance(double done);

  /// On a terminal a bar, which fills as the residuals near the tolerance. In a log a line, ever more seldom.
  void show(const Iteration& iteration, double tolerance);

 private:
  using Clock = std::chrono::steady_clock;

  void watch_activities();
  void write_line(std::string line);
  void draw_status(const std::string& status);
  void clear_status();

  const Voice voice_;
  const bool terminal_;
  double next_seconds_ = 0;
  double largest_residual_ = 0;
  std::atomic<int> percent_done_ = -1;  // Negative while it is not known.

  std::mutex mutex_;  // Guards stderr and what follows.
  std::condition_variable closed_;
  bool open_ = true;
  bool status_drawn_ = false;
  std::string activity_;
  Clock::time_point begun_;
  Clock::duration next_shown_{};  // Since it began.
  std::thread watcher_;           // The work itself has no time to speak.
};

}  // namespace madmm::app
