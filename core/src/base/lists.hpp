#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "base/require.hpp"

namespace madmm {

/// Returns 0, …, count − 1.
template <class Integer = int>
std::vector<Integer> numbers_below(std::ptrdiff_t count) {
  std::vector<Integer> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

/// Returns the items in the order of their keys, which are small and not negative. Equal ones keep their
/// order.
inline std::vector<int> ordered_by(std::span<const int> keys) {
  std::vector<int> next(keys.empty() ? 0 : std::ranges::max(keys) + 2);
  for (const int key : keys) ++next[key + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<int> order(keys.size());
  for (int item = 0; item < std::ssize(keys); ++item) order[next[keys[item]]++] = item;
  return order;
}

/// Views the entries of an Eigen matrix or vector, as a communicator takes them.
template <class Dense>
std::span<double> entries_of(Dense& matrix) {
  return {matrix.data(), static_cast<std::size_t>(matrix.size())};
}

/// Returns the value at this share of the way from the least to the largest, or the one before. It reorders
/// them.
template <class Values>
auto quantile(Values&& values, double share) {
  const auto at = std::begin(values) + static_cast<std::ptrdiff_t>(share * (std::size(values) - 1));
  std::nth_element(std::begin(values), at, std::end(values));
  return *at;
}

/// Returns the middle value, or the lower of two. It reorders them.
template <class Values>
auto median(Values&& values) {
  return quantile(values, 0.5);
}

/// Returns "a, b and c", or the first few names and how many more there are.
template <class Items, class NameOf>
std::string listed(const Items& items, const NameOf& name_of) {
  constexpr std::size_t most_shown = 10;
  const std::size_t count = std::size(items);
  std::string text;
  for (std::size_t i = 0; i < std::min(count, most_shown); ++i)
    text += (i == 0 ? "" : i + 1 == count ? " and " : ", ") + name_of(items[i]);
  return count > most_shown ? concat(text, " and ", count - most_shown, " more") : text;
}

}  // namespace madmm
