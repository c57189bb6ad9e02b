#pragma once

#include <sys/resource.h>

#include <array>
#include <cmath>
#include <cstdint>

#include <madmm/communicator.hpp>

namespace madmm::app {

/// Counts the bytes that a rank sends. Its part in a collective call counts once.
class MeteredRanks final : public Communicator {
 public:
  explicit MeteredRanks(const Communicator& ranks) : ranks_(ranks) {}

  int rank() const override { return ranks_.rank(); }
  int size() const override { return ranks_.size(); }
  void sum(std::span<double> values) const override { ranks_.sum(counted(values)); }
  void max(std::span<double> values) const override { ranks_.max(counted(values)); }
  void broadcast(std::span<std::byte> bytes, int root) const override {
    ranks_.broadcast(root == rank() ? counted(bytes) : bytes, root);
  }
  void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const override {
    for (const Outgoing& message : outgoing) counted(message.bytes);
    ranks_.exchange(outgoing, incoming);
  }

  struct Peaks {
    std::int64_t memory_bytes;
    std::int64_t bytes_sent;
  };

  /// The largest over the ranks so far. All ranks call it.
  Peaks peaks() const {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    std::array values{1024.0 * usage.ru_maxrss, bytes_sent_};
    ranks_.max(values);
    return {std::llround(values[0]), std::llround(values[1])};
  }

 private:
  template <class T>
  std::span<T> counted(std::span<T> items) const {
    if (size() > 1) bytes_sent_ += items.size_bytes();
    return items;
  }

  const Communicator& ranks_;
  mutable double bytes_sent_ = 0;
};

}  // namespace madmm::app
