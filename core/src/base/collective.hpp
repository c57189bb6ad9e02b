#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <madmm/communicator.hpp>

namespace madmm {

/// Returns the sum of the ranks' shares.
double sum_over(const Communicator& ranks, double share);

/// Returns the largest of the ranks' values.
double max_over(const Communicator& ranks, double value);

/// Returns the value of each rank, in their order.
std::vector<double> from_each_rank(const Communicator& ranks, double value);

/// Returns where one of so many equal runs of items begins.
constexpr std::int64_t start_of_run(std::int64_t items, int run, int runs) {
  return items / runs * run + items % runs * run / runs;
}

/// Counts items that lie on the ranks in their order: those before this rank's, and all of them.
struct Tally {
  std::int64_t before, all;
};
Tally tally(const Communicator& ranks, std::int64_t own_items);

/// Returns a number whose largest over the ranks says whether any of them said yes.
inline double vote(bool yes) { return yes ? 1 : 0; }

/// Gives every rank the text of `root`.
void broadcast_text(const Communicator& ranks, std::string& text, int root);

using ByteSink = std::function<void(std::string_view)>;

/// Hands `sink` on rank 0 the pieces that produce(sink) makes on each rank, in their order. No rank holds
/// more than a piece, and a failure of either ends all ranks.
void stream_to_root(const Communicator& ranks, const std::function<void(const ByteSink&)>& produce,
                    const ByteSink& sink);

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
