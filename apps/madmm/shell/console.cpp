#include "shell/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <iomanip>
#include <string>

#include "base/require.hpp"

namespace madmm::app {
namespace {

/// In one write, so that ranks do not interleave. Control characters from a file name or label could command
/// the terminal.
void print_line(std::string line) {
  std::replace_if(
      line.begin(), line.end(), [](unsigned char c) { return c < ' ' && c != '\n'; }, ' ');
  std::fputs((line + '\n').c_str(), stderr);
}

bool stderr_is_terminal() {
  const char* const kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

void print_error(std::string_view message) { print_line(concat("madmm: error: ", message)); }

Console::Console(Voice voice) : voice_(voice), terminal_(stderr_is_terminal()) {}

Console::~Console() { clear_bar(); }

void Console::say(std::string_view line) {
  if (voice_ != Voice::all) return;
  clear_bar();
  print_line(std::string(line));
}

void Console::warn(std::string_view sentence) {
  if (voice_ == Voice::silent) return;
  clear_bar();
  print_line(concat("madmm: warning: ", sentence));
}

void Console::show(const Iteration& iteration, double tolerance) {
  const double residual = std::max(iteration.primal_residual, iteration.dual_residual);
  largest_residual_ = std::max(largest_residual_, residual);
  if (voice_ != Voice::all || iteration.seconds < next_seconds_) return;

  const std::string state = concat("iteration ", iteration.number, "  objective ", std::setprecision(6),
                                   iteration.objective, "  residual ", std::setprecision(2), residual);
  if (!terminal_) {
    next_seconds_ = iteration.seconds + std::clamp(iteration.seconds, 2.0, 600.0);
    return say(concat(state, "  ", std::fixed, std::setprecision(1), iteration.seconds, " s"));
  }
  constexpr int width = 16;
  next_seconds_ = iteration.seconds + 0.1;
  const double done = std::log(largest_residual_ / residual) / std::log(largest_residual_ / tolerance);
  const int filled = done > 0 ? static_cast<int>(width * std::min(done, 1.0)) : 0;
  std::fputs(concat("\r[", std::string(filled, '#'), std::string(width - filled, '.'), "] ", state, "\x1b[K")
                 .c_str(),
             stderr);
  bar_drawn_ = true;
}

void Console::clear_bar() {
  if (bar_drawn_) std::fputs("\r\x1b[K", stderr);
  bar_drawn_ = false;
}

}  // namespace madmm::app
