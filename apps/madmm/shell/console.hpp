#pragma once

#include <string_view>

#include <madmm/summary.hpp>

namespace madmm::app {

void print_error(std::string_view message);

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

  /// On a terminal a bar, which fills as the residuals near the tolerance. In a log a line, ever more seldom.
  void show(const Iteration& iteration, double tolerance);

 private:
  void clear_bar();

  Voice voice_;
  bool terminal_;
  bool bar_drawn_ = false;
  double next_seconds_ = 0;
  double largest_residual_ = 0;
};

}  // namespace madmm::app
