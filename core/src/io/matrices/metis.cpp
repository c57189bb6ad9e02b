#include "io/matrices/metis.hpp"

#include <algorithm>
#include <vector>

// This file reads the graph file of the METIS manual, section 4.1.1: "nodes edges [format [weights per
// node]]", and then a line for each node with its neighbours, counted from 1. An empty line is a node without
// any.

namespace madmm::io {
namespace {

struct MetisHeader {
  std::int64_t nodes = 0;
  std::int64_t edges = 0;
  std::int64_t leading = 0;  // So many numbers, the node's size and weights, stand before the neighbours.
  bool weighted = false;
};

std::string_view take_metis_line(std::string_view& text) {
  std::string_view line = take_line(text);
  while (line.starts_with('%')) line = take_line(text);
  return line;
}

std::optional<MetisHeader> take_metis_header(std::string_view& text) {
  std::string_view line = take_content_line(text, '%');
  std::vector<std::int64_t> numbers;
  while (!line.empty() && numbers.size() < 5) numbers.push_back(to_integer(take_word(line)).value_or(-1));
  if (numbers.size() < 2 || numbers.size() > 4 || numbers[0] < 1 || std::ranges::min(numbers) < 0)
    return std::nullopt;
  numbers.resize(4);
  const std::int64_t format =
      numbers[2];  // Its digits stand for sizes, weights of nodes and weights of edges.
  if (format > 111 || format % 10 > 1 || format / 10 % 10 > 1 || numbers[3] > 1000) return std::nullopt;
  return MetisHeader{numbers[0], numbers[1],
                     format / 100 + format / 10 % 10 * std::max<std::int64_t>(numbers[3], 1),
                     format % 10 == 1};
}

/// Returns nothing if the line holds anything but nodes in their range.
std::optional<std::vector<std::int64_t>> metis_neighbours(std::string_view line, const MetisHeader& header) {
  std::vector<std::int64_t> neighbours;
  for (std::int64_t i = 0; i < header.leading; ++i) take_word(line);
  for (std::string_view word; !(word = take_word(line)).empty();) {
    neighbours.push_back(to_integer(word).value_or(0));
    if (neighbours.back() < 1 || neighbours.back() > header.nodes) return std::nullopt;
    if (header.weighted) take_word(line);
  }
  return neighbours;
}

}  // namespace

bool is_metis(const TextFile& file, std::string_view format) {
  if (format == "metis" || format == "chaco") return true;
  std::string_view text = file.text();
  const std::optional<MetisHeader> header = take_metis_header(text);
  if (!header) return false;
  constexpr std::int64_t sampled = 200;
  std::vector<std::vector<std::int64_t>> lists;
  while (!text.empty() && std::ssize(lists) < std::min(header->nodes, sampled)) {
    const auto neighbours = metis_neighbours(take_metis_line(text), *header);
    if (!neighbours)
      return format == "graph" && lists.size() > 2 && lists[0].size() + lists[1].size() + lists[2].size() > 6;
    lists.push_back(*neighbours);
  }
  // In a list of edges all rows are alike, and in METIS each edge is on the lines of both its nodes.
  const auto differ = [](const auto& a, const auto& b) {
    return a.size() != b.size() && !a.empty() && !b.empty();
  };
  const bool ragged = std::adjacent_find(lists.begin(), lists.end(), differ) != lists.end();
  Index mutual = 0;
  Index one_way = 0;
  for (Index node = 1; node <= std::ssize(lists); ++node) {
    for (const std::int64_t other : lists[node - 1]) {
      if (other <= std::ssize(lists))
        ++(other != node && std::ranges::count(lists[other - 1], node) > 0 ? mutual : one_way);
    }
  }
  const bool whole = header->nodes > sampled || text.find_first_not_of(" \t\n") == std::string_view::npos;
  if (format == "graph") return ragged || (one_way == 0 && whole && header->edges > 0);
  return one_way == 0 && mutual >= 6 && whole && std::ssize(lists) == std::min(header->nodes, sampled);
}

DomainFile read_metis(const TextFile& file) {
  std::string_view text = file.text();
  const std::optional<MetisHeader> header = take_metis_header(text);
  if (!header)
    file.fail(
        file.text(),
        "a METIS graph begins with the numbers of its nodes and edges, and perhaps a format such as 011");
  file.require_room(text, header->nodes - 1, "nodes", 1);
  file.require_room(text, header->edges, "edges", 3);
  std::vector<Eigen::Triplet<double>> ends;
  ends.reserve(2 * header->edges);
  for (int node = 0; node < header->nodes; ++node) {
    // The last line may be empty, and lack its end.
    if (text.empty() && node + 1 < header->nodes) file.fail_cut_off(node, header->nodes, "nodes");
    std::string_view line = take_metis_line(text);
    for (std::int64_t i = 0; i < header->leading; ++i) file.number(take_word(line), "a weight of the node");
    for (std::string_view word; !(word = take_word(line)).empty();) {
      const std::int64_t other = file.integer(word, "a node");
      if (other < 1 || other > header->nodes)
        file.fail(word, "node ", other, " is out of range: METIS numbers them from 1 to ", header->nodes);
      ends.emplace_back(other - 1, node,
                        header->weighted ? file.number(take_word(line), "the weight of an edge") : 1);
    }
  }
  if (const std::string_view surplus = take_content_line(text, '%'); !surplus.empty())
    file.fail(surplus, "more follows the ", header->nodes,
              " nodes that the header promises. An empty line is a node too");
  const auto loops = std::ranges::count_if(ends, [](const auto& end) { return end.row() == end.col(); });
  require(std::ssize(ends) == 2 * header->edges || std::ssize(ends) + loops == 2 * header->edges, file.name(),
          ": the header promises ", header->edges, " edges, and the lines hold ", ends.size(),
          " ends of edges, where METIS lists both. Check whether the file is cut off");

  DomainFile graph{.kind = Kind::graph, .matrix = SparseMatrix(header->nodes, header->nodes)};
  graph.matrix.setFromTriplets(ends.begin(), ends.end(),
                               [](double first, double /*again*/) { return first; });
  graph.guess = concat(file.name(), " was read as a METIS graph ", header->weighted ? "with" : "without",
                       " weights of edges",
                       header->leading > 0 ? ", and the weights of its nodes were not used." : ".");
  return graph;
}

}  // namespace madmm::io
