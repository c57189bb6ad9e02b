#pragma once

#include <sys/resource.h>

#include <array>
#include <cmath>

#include <madmm/communicator.hpp>

#include "output/json.hpp"

namespace madmm::app {

/// Counts what a rank sends. Its part in a collective call counts once, and as no message.
class MeteredRanks final : public Communicator {
 public:
  explicit MeteredRanks(const Communicator& ranks) : ranks_(ranks) {}

  int rank() const override { return ranks_.rank(); }
  int size() const override { return ranks_.size(); }
  void sum(std::span<double> values) const override { ranks_.sum(reduced(values)); }
  void max(std::span<double> values) const override { ranks_.max(reduced(values)); }
  void broadcast(std::span<std::byte> bytes, int root) const override {
    if (size() > 1 && root == rank()) sent_.bytes += bytes.size();
    ranks_.broadcast(bytes, root);
  }
  void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const override {
    ranks_.exchange(counted(outgoing), incoming);
  }
  void exchange_during(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming,
                       const std::function<void()>& work) const override {
    ranks_.exchange_during(counted(outgoing), incoming, work);
  }

  /// To be called after each iteration of the solve.
  void mark_iteration() {
    if (iterations_++ == 0) after_first_ = sent_;
    after_last_ = sent_;
  }

  /// For summary.json: the largest over the ranks so far. All ranks call it.
  Json diagnostics() const {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    const auto mean = [&](double Sent::*count) {
      return (after_last_.*count - after_first_.*count) / std::max(iterations_ - 1, 1);
    };
    std::array values{1024.0 * usage.ru_maxrss, sent_.bytes,
                      mean(&Sent::bytes),       mean(&Sent::messages),
                      mean(&Sent::reductions),  mean(&Sent::reduced_bytes)};
    ranks_.max(values);
    return {{"most_per_rank",
             {{"memory_bytes", std::llround(values[0])}, {"bytes_sent", std::llround(values[1])}}},
            {"per_iteration",
             {{"bytes_sent", values[2]},
              {"messages", values[3]},
              {"reductions", values[4]},
              {"bytes_reduced", values[5]}}}};
  }

 private:
  struct Sent {
    double bytes = 0, messages = 0, reductions = 0, reduced_bytes = 0;
  };

  std::span<double> reduced(std::span<double> values) const {
    if (size() == 1) return values;
    sent_.bytes += values.size_bytes();
    sent_.reduced_bytes += values.size_bytes();
    ++sent_.reductions;
    return values;
  }
  std::span<const Outgoing> counted(std::span<const Outgoing> outgoing) const {
    for (const Outgoing& message : outgoing) {
      sent_.bytes += message.bytes.size();
      sent_.messages += message.bytes.empty() ? 0 : 1;
    }
    return outgoing;
  }

  const Communicator& ranks_;
  mutable Sent sent_;
  Sent after_first_, after_last_;
  int iterations_ = 0;
};

}  // namespace madmm::app
