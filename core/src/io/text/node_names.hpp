#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/text/cell.hpp"

// These name the nodes of an edge list, and the points of a list of distances.

namespace madmm::io {

/// Numbers the names as they first appear. A short name stands in the hash table itself, so that finding it
/// costs one cache miss, where std::unordered_map takes three.
class NodeNames {
 public:
  int number_of(const Cell& cell) {
    return cell.quoted || cell.view.starts_with('\'') ? number_of(cell.text()) : number_of(cell.view);
  }
  int number_of(std::string_view name);
  std::vector<std::string>& names() { return names_; }

 private:
  struct Slot {
    std::uint64_t key = 0;
    int number = -1;
  };

  void grow();

  std::vector<Slot> slots_;  // Their number is a power of two, and at most half are used.
  std::vector<std::string> names_;
};

/// If all names are whole numbers, puts them in rising order and makes one of 7, 7.0 and 7e+00. Returns the
/// new place of each.
std::vector<int> order_by_number(std::vector<std::string>& names, DecimalMark mark);

}  // namespace madmm::io
