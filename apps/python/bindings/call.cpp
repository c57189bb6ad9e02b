#include "call.hpp"

#include <omp.h>

#include <chrono>
#include <thread>
#include <utility>

#include "ranks.hpp"

namespace madmm::python {
namespace {

// Ctrl-C feels prompt, and waiting for the GIL behind a busy Python thread costs a twentieth at most.
constexpr double seconds_between_signal_checks = 0.1;

// A function of the user's that is slower than this is not waited for at the exit.
constexpr double most_seconds_at_exit = 5;

std::atomic<int> running_calls = 0;
std::atomic<std::thread::id> exiting_thread;  // No thread has this id until Python exits.

bool must_give_way_to_exit(std::thread::id caller) {
  const std::thread::id exiting = exiting_thread;
  return exiting != std::thread::id() && exiting != caller;
}

/// Counts a call while it is without the GIL. Once Python exits, the thread sleeps in the place of going on.
class RunningCall {
 public:
  RunningCall() {
    sleep_if_exiting();
    ++running_calls;
  }
  ~RunningCall() {
    --running_calls;
    sleep_if_exiting();
  }
  RunningCall(const RunningCall&) = delete;
  RunningCall& operator=(const RunningCall&) = delete;

 private:
  static void sleep_if_exiting() {
    while (must_give_way_to_exit(std::this_thread::get_id()))
      std::this_thread::sleep_for(std::chrono::hours(1));
  }
};

/// Sets OpenMP's number of threads for a while.
class ThreadCount {
 public:
  explicit ThreadCount(std::optional<int> threads) { omp_set_num_threads(threads.value_or(before_)); }
  ~ThreadCount() { omp_set_num_threads(before_); }
  ThreadCount(const ThreadCount&) = delete;
  ThreadCount& operator=(const ThreadCount&) = delete;

 private:
  int before_ = omp_get_max_threads();
};

}  // namespace

Call::Call(nb::handle settings)
    : options_(from_python<Options>(settings, "options")),
      ranks_(ranks_from_python(settings.attr("get")("ranks"))),
      threads_(item<std::optional<int>>(settings, "threads")),
      callback_(settings.attr("get")("callback")) {
  constexpr int most_threads = 4096;
  const int threads = threads_.value_or(1);
  require(threads >= 1 && threads <= most_threads, "threads must be from 1 to ", most_threads, ", not ",
          threads);
  options_.validate();
  options_.interrupt = &has_raised_;
  options_.progress_callback = [this](const Activity&) { return handle_signals(); };
  options_.callback = [this](const Iteration& step) {
    if (callback_.is_none() || must_stop()) return handle_signals();
    return ask_python([&] { return nb::cast<bool>(callback_(to_python(step))); });
  };
}

bool Call::must_stop() const { return has_raised_ || must_give_way_to_exit(caller_); }

Control Call::ask_python(const std::function<bool()>& wants_stop) {
  const nb::gil_scoped_acquire gil;
  try {
    return wants_stop() ? Control::stop : Control::proceed;
  } catch (...) {
    if (!has_raised_.exchange(true)) raised_ = std::current_exception();
    return Control::stop;
  }
}

Control Call::handle_signals() {
  if (must_stop()) return Control::stop;
  const double now = clock_.seconds();
  if (now < signals_handled_at_ + seconds_between_signal_checks) return Control::proceed;
  signals_handled_at_ = now;
  return ask_python([] {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    return false;
  });
}

void Call::without_gil(const std::function<void()>& work) {
  try {
    const ThreadCount threads(threads_);
    const nb::gil_scoped_release released;
    const RunningCall running;
    work();
  } catch (...) {
    if (!raised_) throw;  // Otherwise this only follows from the stop.
  }
  if (raised_) std::rethrow_exception(std::exchange(raised_, nullptr));
}

void end_calls_of_other_threads() {
  exiting_thread = std::this_thread::get_id();
  if (running_calls == 0) return;
  const nb::gil_scoped_release released;
  for (const Stopwatch clock; running_calls > 0 && clock.seconds() < most_seconds_at_exit;)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace madmm::python
