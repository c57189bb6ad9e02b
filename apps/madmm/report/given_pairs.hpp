#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <madmm/io.hpp>

#include "kernels/triangle.hpp"

namespace madmm::app::report {

/// This rank's pairs, from a table or a list. An unknown distance, or one without weight, is NaN.
class GivenPairs {
 public:
  GivenPairs(const io::DistanceFile& file, const Vector& weights)
      : file_(file), weights_(weights), triangle_{file.points()}, first_(triangle_.start(file.first_row)) {}

  Index points() const { return file_.points(); }
  Index entries() const { return file_.is_list ? std::ssize(file_.list) : file_.table.size(); }

  Distance operator[](Index entry) const {
    if (file_.is_list) return {file_.list[entry].a, file_.list[entry].b, value(entry)};
    const Index a = triangle_.row_from(first_ + entry + 1) - 1;
    return {static_cast<int>(a), static_cast<int>(first_ + entry - triangle_.start(a) + a + 1), value(entry)};
  }

  /// Calls visit(i, j, distance) for each known pair of chosen[i] and chosen[j]. `places` inverts `chosen`.
  template <class Visit>
  void for_each_among(std::span<const int> chosen, std::span<const int> places, const Visit& visit) const {
    const auto offer = [&](int i, int j, Index entry) {
      if (const double distance = value(entry); !std::isnan(distance)) visit(i, j, distance);
    };
    for (Index entry = 0; entry < std::ssize(file_.list); ++entry) {
      const int i = places[file_.list[entry].a];
      const int j = places[file_.list[entry].b];
      if (i >= 0 && j >= 0) offer(i, j, entry);
    }
    if (file_.is_list) return;
    std::vector<int> ascending(chosen.begin(), chosen.end());
    std::sort(ascending.begin(), ascending.end());
    for (auto a = ascending.begin(); a != ascending.end(); ++a) {
      for (auto b = a + 1; b != ascending.end(); ++b) {
        const Index entry = triangle_.at(*a, *b) - first_;
        if (entry >= 0 && entry < entries()) offer(places[*a], places[*b], entry);
      }
    }
  }

 private:
  double value(Index entry) const {
    if (weights_.size() > 0 && weights_[entry] == 0) return NAN;
    return file_.is_list ? file_.list[entry].value : file_.table[entry];
  }

  const io::DistanceFile& file_;
  const Vector& weights_;
  Triangle triangle_;
  Index first_;
};

}  // namespace madmm::app::report
