#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "io/text/cell.hpp"

// The nodes of an edge list, and the points of a list of distances.

namespace madmm::io {

/// Numbers the names as they first appear.
class NodeNames {
 public:
  int number_of(const Cell& cell);
  std::vector<std::string>& names() { return names_; }

 private:
  std::unordered_map<std::string, int> numbers_;
  std::vector<std::string> names_;
};

/// If all names are whole numbers, puts them in rising order and makes one of 7, 7.0 and 7e+00. Returns the
/// new place of each.
std::vector<int> order_by_number(std::vector<std::string>& names, DecimalMark mark);

}  // namespace madmm::io
