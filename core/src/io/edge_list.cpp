#include "io/edge_list.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <unordered_map>
#include <utility>

#include "base/repairs.hpp"

namespace madmm::io {
namespace {

struct EdgeColumns {
  std::size_t source = 0;
  std::size_t target = 1;
  std::optional<std::size_t> weight{};
  std::size_t count = 2;
  Index first_row = 0;
};

std::optional<EdgeColumns> named_edge_columns(const Table& table) {
  const std::vector<Cell> header = table.cells(0);
  const auto source = find_column(
      header, {"source", "src", "from", "fromnodeid", "node1", "node_1", "node_a", "id1", "id_1"});
  const auto target =
      find_column(header, {"target", "dst", "to", "tonodeid", "node2", "node_2", "node_b", "id2", "id_2"});
  if (!source || !target) return std::nullopt;
  return EdgeColumns{*source, *target, find_column(header, {"weight", "weights", "w", "value"}),
                     header.size(), 1};
}

/// NetworkX writes "{}" or "{'weight': 4}" after each edge.
bool is_attributes(const Cell& cell) { return cell.view.starts_with('{'); }

EdgeColumns edge_columns(const Table& table) {
  if (const auto named = named_edge_columns(table)) return *named;
  const std::vector<Cell> first = table.cells(0);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  if (first.size() < 2 || (first.size() > 3 && !is_attributes(first[2]))) {
    table.fail(0, "an edge list has two nodes and perhaps a weight in a row, and this row has ", first.size(),
               " cells. Name the columns source, target and weight in a header");
  }
  // Any other header shows by being text where the rest is numbers.
  const auto heads = [&](std::size_t column) {
    return column < std::min(first.size(), last.size()) && first[column].is_text() &&
           !last[column].is_text() && table.cells(1).size() > column && !table.cells(1)[column].is_text();
  };
  // A spoilt number, such as #DIV/0!, is text too.
  const bool names_weight =
      heads(2) && first[2].key().find_first_not_of("abcdefghijklmnopqrstuvwxyz_") == std::string::npos;
  return {.weight = first.size() > 2 ? std::optional<std::size_t>(2) : std::nullopt,
          .count = std::min<std::size_t>(first.size(), 3),
          .first_row = (heads(0) && heads(1)) || names_weight ? 1 : 0};
}

double edge_weight(const Table& table, const std::vector<Cell>& cells, const EdgeColumns& columns) {
  if (!columns.weight) return 1;
  Cell cell = cells[*columns.weight];
  if (is_attributes(cell)) {
    constexpr std::string_view key = "'weight':";
    std::string_view rest(cell.view.data(), cells.back().view.data() + cells.back().view.size());
    if (rest.find(key) == std::string_view::npos) return 1;
    rest.remove_prefix(rest.find(key) + key.size());
    cell.view = trim(rest.substr(0, rest.find_first_of(",}")));
  }
  const double weight = table.number(cell);
  if (!(weight >= 0) || std::isinf(weight)) {
    table.fail(cell, "a weight must be a finite number of zero or more, not ", excerpt(cell.view));
  }
  return weight;
}

/// Gives nodes their numbers.
class NodeNames {
 public:
  /// By first appearance.
  int operator()(const Cell& cell) {
    const auto [entry, is_new] = numbers_.try_emplace(cell.view, static_cast<int>(names_.size()));
    if (is_new) names_.push_back(cell.text());
    return entry->second;
  }

  /// The final number of each node, and `names` in that order.
  std::vector<int> renumber(std::vector<std::string>& names) && {
    std::vector<int> place(names_.size());
    std::iota(place.begin(), place.end(), 0);
    std::vector<std::pair<std::int64_t, int>> ids;
    for (const int node : place) {
      const std::optional<double> id = to_number(names_[node]);
      if (!id || !(std::abs(*id) < 0x1p53) || *id != std::floor(*id)) {
        names = std::move(names_);
        return place;
      }
      ids.emplace_back(*id, node);
    }
    // Different spellings of a number, such as 7 and 7.0, are one node.
    std::sort(ids.begin(), ids.end());
    for (std::size_t i = 0; i < ids.size(); ++i) {
      if (i == 0 || ids[i].first != ids[i - 1].first) names.push_back(std::to_string(ids[i].first));
      place[ids[i].second] = static_cast<int>(names.size()) - 1;
    }
    return place;
  }

 private:
  std::unordered_map<std::string_view, int> numbers_;
  std::vector<std::string> names_;
};

}  // namespace

bool has_edge_header(const Table& table) { return named_edge_columns(table).has_value(); }

EdgeList read_edge_list(const Table& table) {
  const EdgeColumns columns = edge_columns(table);
  if (table.rows() == columns.first_row) table.fail(0, "no edge follows this header");
  NodeNames number_of;
  std::vector<Eigen::Triplet<double>> edges;
  std::vector<Cell> cells;
  for (Index row = columns.first_row; row < table.rows(); ++row) {
    table.split(row, cells);
    if (cells.size() != columns.count &&
        !(columns.count == 3 && cells.size() > 3 && is_attributes(cells[2]))) {
      table.fail(row, "this row has ", cells.size(), " cells and the first has ", columns.count,
                 ". Put names with blanks in quotes, and check whether the file is cut off");
    }
    if (cells[columns.source].empty() || cells[columns.target].empty())
      table.fail(row, "the edge lacks a node");
    const int source = number_of(cells[columns.source]);
    edges.emplace_back(source, number_of(cells[columns.target]), edge_weight(table, cells, columns));
  }

  EdgeList graph;
  const std::vector<int> place = std::move(number_of).renumber(graph.names);
  for (auto& edge : edges) {
    const auto [low, high] = std::minmax(place[edge.row()], place[edge.col()]);
    edge = {high, low, edge.value()};
  }
  const Index nodes = std::ssize(graph.names);
  SparseMatrix lower(nodes, nodes);
  lower.setFromTriplets(edges.begin(), edges.end(), [](double first, double /*again*/) { return first; });
  for (Index i = 0; i < std::ssize(edges); ++i) {
    if (const double first = lower.coeff(edges[i].row(), edges[i].col()); first != edges[i].value()) {
      table.fail(columns.first_row + i, "this edge has the weight ", edges[i].value(), " here and ", first,
                 " further up. The graph is undirected: give each edge one weight");
    }
  }
  note_repair(graph.repairs, "repeated_edges", std::ssize(edges) - lower.nonZeros(),
              "Edges that are listed again", "counted once");
  graph.adjacency = lower.selfadjointView<Eigen::Lower>();
  const auto is_own_number = [&](const std::string& name) {
    return name == std::to_string(&name - graph.names.data());
  };
  if (std::all_of(graph.names.begin(), graph.names.end(), is_own_number)) graph.names.clear();
  return graph;
}

}  // namespace madmm::io
