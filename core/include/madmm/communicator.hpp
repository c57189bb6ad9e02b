#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include <madmm/export.hpp>

namespace madmm {

/// The ranks that share a solve. Every algorithm is written once against this interface: single_process() is
/// the default, and MpiCommunicator of <madmm/mpi.hpp> wraps an MPI_Comm.
class MADMM_EXPORT Communicator {
 public:
  /// A message, and the rank that it goes to.
  struct Outgoing {
    int rank;
    std::span<const std::byte> bytes;
  };
  /// Room for a message, and the rank that it comes from.
  struct Incoming {
    int rank;
    std::span<std::byte> bytes;
  };

  virtual ~Communicator() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;

  /// Replaces each value by its sum over the ranks. All ranks call it.
  virtual void sum(std::span<double> values) const = 0;
  /// Replaces each value by its largest over the ranks. All ranks call it.
  virtual void max(std::span<double> values) const = 0;
  /// Copies the bytes of `root` to the others. All ranks call it, with the same size.
  virtual void broadcast(std::span<std::byte> bytes, int root) const = 0;
  /// Sends to and receives from other ranks, and returns when all of it is done. The messages between two
  /// ranks pair up in order and must agree in size. A rank with nothing to exchange need not call it.
  virtual void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const = 0;
  /// The same, and calls `work`, if it can while the messages travel. That touches none of them, and does not
  /// communicate.
  virtual void exchange_during(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming,
                               const std::function<void()>& work) const {
    exchange(outgoing, incoming);
    work();
  }
};

/// The communicator of a process that works alone.
MADMM_EXPORT const Communicator& single_process();

}  // namespace madmm
