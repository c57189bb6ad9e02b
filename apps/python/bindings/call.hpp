#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <optional>
#include <thread>

#include <madmm/options.hpp>

#include "base/stopwatch.hpp"
#include "convert.hpp"

namespace madmm::python {

/// One call from Python into the library. The work runs on the calling thread without the GIL, and takes it
/// now and then to let Python handle its signals. What a handler or the callback raises stops the work, and
/// is raised again when that has ended.
class Call {
 public:
  /// From a dictionary with the members of Options, and `callback`, `threads` and `ranks`.
  explicit Call(nb::handle settings);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  const Options& options() const { return options_; }
  const Communicator& ranks() const { return ranks_; }

  /// Returns what work() does.
  template <class Work>
  auto run(const Work& work) {
    std::optional<decltype(work())> result;
    without_gil([&] { result.emplace(work()); });
    return std::move(result).value();
  }

 private:
  void without_gil(const std::function<void()>& work);
  Control ask_python(const std::function<bool()>& wants_stop);
  Control handle_signals();
  bool must_stop() const;

  Options options_;
  const Communicator& ranks_;
  std::optional<int> threads_;
  nb::object callback_;
  std::thread::id caller_ = std::this_thread::get_id();
  Stopwatch clock_;
  std::atomic<double> signals_handled_at_ = 0;
  std::atomic<bool> has_raised_ = false;
  std::exception_ptr raised_;  // Guarded by the GIL.
};

/// To be called as Python exits. It stops the calls of daemon threads and keeps those threads from returning,
/// since one that asked for the GIL from then on would be unwound through the library, and abort the process.
void end_calls_of_other_threads();

}  // namespace madmm::python
