#include "shell/signals.hpp"

#include <array>
#include <atomic>
#include <csignal>
#include <ctime>
#include <utility>

namespace madmm::app {
namespace {

// Slurm sends SIGTERM, and SIGUSR1 on request. LSF sends SIGUSR2 at its limit of time, and SIGXCPU at that of
// processor time.
constexpr std::array<std::pair<int, const char*>, 5> stop_signals{{{SIGINT, "SIGINT"},
                                                                   {SIGTERM, "SIGTERM"},
                                                                   {SIGUSR1, "SIGUSR1"},
                                                                   {SIGUSR2, "SIGUSR2"},
                                                                   {SIGXCPU, "SIGXCPU"}}};

std::atomic<int> received_signal = 0;
std::atomic<long> received_at_ms = 0;
std::atomic<bool> received_any = false;

extern "C" void on_stop_signal(int number) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long now_ms = now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
  if (received_signal == 0) {
    received_at_ms = now_ms;
    received_signal = number;
    received_any = true;
  } else if (number == SIGINT && now_ms - received_at_ms > 1000) {
    std::signal(SIGINT, SIG_DFL);
    std::raise(SIGINT);
  }
}

}  // namespace

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = on_stop_signal;
  action.sa_flags = SA_RESTART;
  for (const auto& [number, name] : stop_signals) sigaction(number, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);  // A closed log must not lose the result.
}

const std::atomic<bool>& stop_flag() { return received_any; }

const char* stop_signal() {
  for (const auto& [number, name] : stop_signals) {
    if (number == received_signal) return name;
  }
  return "a signal";
}

}  // namespace madmm::app
