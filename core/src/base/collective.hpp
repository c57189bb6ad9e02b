#pragma once

#include <exception>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <madmm/communicator.hpp>

namespace madmm {

/// The sum of the ranks' shares.
double sum_over(const Communicator& ranks, double share);

/// The largest of the ranks' values.
double max_over(const Communicator& ranks, double value);

/// The value of each rank, in their order.
std::vector<double> from_each_rank(const Communicator& ranks, double value);

/// A number whose largest over the ranks says whether any of them said yes.
inline double vote(bool yes) { return yes ? 1 : 0; }

/// Gives every rank the text of `root`.
void broadcast_text(const Communicator& ranks, std::string& text, int root);

/// If any rank has a failure, throws that of the lowest such rank on all of them. An InputError stays one.
void rethrow_on_all(const Communicator& ranks, const std::exception_ptr& failure);

/// Runs work that does not communicate, so that an exception on one rank ends all of them and none is left
/// waiting in the next exchange. All ranks call it, and get what their work returns.
template <class Work>
auto fail_together(const Communicator& ranks, const Work& work) {
  if constexpr (std::is_void_v<decltype(work())>) {
    std::exception_ptr failure;
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
    rethrow_on_all(ranks, failure);
  } else {
    std::optional<decltype(work())> result;
    fail_together(ranks, [&] { result.emplace(work()); });
    return std::move(result).value();
  }
}

}  // namespace madmm
