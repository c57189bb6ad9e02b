#include "output/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <iomanip>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"

namespace madmm::app {
namespace {

using namespace std::chrono_literals;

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

void print_result(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::runtime_error("cannot write to the standard output");
  }
}

Console::Console(Voice voice) : voice_(voice), terminal_(stderr_is_terminal()) {
  if (voice_ == Voice::all) watcher_ = std::thread(&Console::watch_activities, this);
}

Console::~Console() {
  {
    const std::scoped_lock lock(mutex_);
    open_ = false;
    clear_status();
  }
  closed_.notify_one();
  if (watcher_.joinable()) watcher_.join();
}

void Console::say(std::string_view line) {
  if (voice_ == Voice::all) write_line(std::string(line));
}

void Console::warn(std::string_view sentence) {
  if (voice_ != Voice::silent) write_line(concat("madmm: warning: ", sentence));
}

void Console::begin(std::string activity) {
  const std::scoped_lock lock(mutex_);
  clear_status();
  activity_ = std::move(activity);
  begun_ = Clock::now();
  next_shown_ = terminal_ ? 500ms : 2s;
  percent_done_ = -1;
}

void Console::advance(double done) {
  if (!std::isnan(done)) percent_done_ = static_cast<int>(100 * std::clamp(done, 0.0, 1.0));
}

void Console::watch_activities() {
  std::unique_lock lock(mutex_);
  while (!closed_.wait_for(lock, 250ms, [&] { return !open_; })) {
    const Clock::duration lasted = Clock::now() - begun_;
    if (activity_.empty() || lasted < next_shown_) continue;
    const int percent = percent_done_;
    const std::string status = activity_ + "..." + (percent < 0 ? "" : concat(' ', percent, '%'));
    if (terminal_) {
      draw_status(concat(status, "  ", lasted / 1s, " s"));
    } else {
      print_line(status);
      next_shown_ = lasted + std::min<Clock::duration>(lasted, 10min);
    }
  }
}

void Console::show(const Iteration& iteration, double tolerance) {
  const double residual = std::max(iteration.primal_residual, iteration.dual_residual);
  largest_residual_ = std::max(largest_residual_, residual);
  if (voice_ != Voice::all) return;
  const std::scoped_lock lock(mutex_);
  activity_.clear();
  if (iteration.seconds < next_seconds_) return;

  const std::string state = concat("iteration ", iteration.number, "  objective ", std::setprecision(6),
                                   iteration.objective, "  residual ", std::setprecision(2), residual);
  if (!terminal_) {
    next_seconds_ = iteration.seconds + std::clamp(iteration.seconds, 2.0, 600.0);
    return print_line(concat(state, "  ", std::fixed, std::setprecision(1), iteration.seconds, " s"));
  }
  constexpr int width = 16;
  next_seconds_ = iteration.seconds + 0.1;
  const double done = std::log(largest_residual_ / residual) / std::log(largest_residual_ / tolerance);
  const int filled = done > 0 ? static_cast<int>(width * std::min(done, 1.0)) : 0;
  draw_status(concat('[', std::string(filled, '#'), std::string(width - filled, '.'), "] ", state));
}

void Console::write_line(std::string line) {
  const std::scoped_lock lock(mutex_);
  clear_status();
  print_line(std::move(line));
}

void Console::draw_status(const std::string& status) {
  std::fputs(concat('\r', status, "\x1b[K").c_str(), stderr);
  status_drawn_ = true;
}

void Console::clear_status() {
  if (status_drawn_) std::fputs("\r\x1b[K", stderr);
  status_drawn_ = false;
}

}  // namespace madmm::app
