#include "shell/signals.hpp"

#include <atomic>
#include <csignal>
#include <ctime>

namespace madmm::app {
namespace {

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
  for (const int number : {SIGINT, SIGTERM, SIGUSR1}) sigaction(number, &action, nullptr);
  // A closed log must not lose the result, and a limit on file sizes is to be reported like a full disk.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

const std::atomic<bool>& stop_flag() { return received_any; }

const char* stop_signal() {
  switch (received_signal) {
    case SIGINT:
      return "SIGINT";
    case SIGTERM:
      return "SIGTERM";
    case SIGUSR1:
      return "SIGUSR1";
    default:
      return nullptr;
  }
}

}  // namespace madmm::app
