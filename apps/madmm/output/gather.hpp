#pragma once

#include <string>
#include <vector>

#include <madmm/communicator.hpp>

#include "base/collective.hpp"
#include "output/json.hpp"

namespace madmm::app {

/// The value of `root` on every rank.
template <class Plain>
Plain value_of_rank(const Communicator& ranks, Plain value, int root) {
  ranks.broadcast(std::as_writable_bytes(std::span(&value, 1)), root);
  return value;
}

/// The lists of all ranks, one after another, on rank 0. The others get an empty list. All ranks call it.
inline Json gather_lists(const Communicator& ranks, Json own) {
  const std::string text = ranks.rank() == 0 ? "" : to_text(own);
  const std::vector<double> sizes = from_each_rank(ranks, static_cast<double>(text.size()));
  if (ranks.rank() != 0) {
    ranks.exchange({{{0, std::as_bytes(std::span(text))}}}, {});
    return Json::array();
  }
  for (int rank = 1; rank < ranks.size(); ++rank) {
    std::string received(static_cast<std::size_t>(sizes[rank]), ' ');
    ranks.exchange({}, {{{rank, std::as_writable_bytes(std::span(received))}}});
    for (Json& item : Json::parse(received)) own.push_back(std::move(item));
  }
  return own;
}

}  // namespace madmm::app
