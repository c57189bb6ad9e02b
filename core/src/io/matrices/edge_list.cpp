#include "io/matrices/edge_list.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "base/repairs.hpp"
#include "io/text/lookalikes.hpp"
#include "io/text/node_names.hpp"

namespace madmm::io {
namespace {

struct EdgeColumns {
  std::size_t source = 0;
  std::size_t target = 1;
  std::optional<std::size_t> weight{};
  std::size_t count = 2;
  Index first_row = 0;
};

std::optional<std::size_t> edge_weight_column(const std::vector<Cell>& header) {
  return find_column(header, {"weight", "weights", "w", "value"});
}

std::optional<EdgeColumns> named_edge_columns(const Table& table) {
  const std::vector<Cell> header = table.cells(0);
  const auto source = find_column(
      header, {"source", "src", "from", "fromnodeid", "node1", "node_1", "node_a", "id1", "id_1"});
  const auto target =
      find_column(header, {"target", "dst", "to", "tonodeid", "node2", "node_2", "node_b", "id2", "id_2"});
  if (!source || !target) return std::nullopt;
  return EdgeColumns{*source, *target, edge_weight_column(header), header.size(), 1};
}

/// NetworkX writes "{}" or "{'weight': 4}" after each edge.
bool is_attributes(const Cell& cell) { return cell.view.starts_with('{'); }

/// Whether two cells of the first row are text that the rows below never repeat.
bool are_lone_names(const Table& table, const Cell& a, const Cell& b) {
  if (table.rows() == 1 || !a.is_text() || !b.is_text()) return false;
  const auto recurs = [&](const Cell& cell) { return cell.view == a.view || cell.view == b.view; };
  std::vector<Cell> cells;
  for (Index row = 1; row < table.rows(); ++row) {
    table.split(row, cells);
    if (std::any_of(cells.begin(), cells.end(), recurs)) return false;
  }
  return true;
}

/// The first column with a heading, beside those of the nodes, that has a number in the first or last edge.
std::optional<std::size_t> other_numbers(const Table& table, const EdgeColumns& columns) {
  const std::vector<Cell> header = table.cells(0);
  for (const Index row : {Index{1}, table.rows() - 1}) {
    const std::vector<Cell> edge = table.cells(row);
    for (std::size_t column = 0; column < std::min(header.size(), edge.size()); ++column) {
      if (column == columns.source || column == columns.target || header[column].empty()) continue;
      if (!edge[column].is_text() && !edge[column].is_unknown()) return column;
    }
  }
  return std::nullopt;
}

/// A header such as a,b, whose names could also be those of nodes.
std::optional<EdgeColumns> lettered_edge_columns(const Table& table) {
  const std::vector<Cell> header = table.cells(0);
  const auto is_heading = [](const Cell& cell) {
    return cell.empty() || (cell.is_text() && !is_attributes(cell));
  };
  if (!std::all_of(header.begin(), header.end(), is_heading)) return std::nullopt;
  for (const auto& [first, second] : {std::pair("a", "b"), {"i", "j"}, {"u", "v"}}) {
    const auto source = find_column(header, {first});
    const auto target = find_column(header, {second});
    if (!source || !target || !are_lone_names(table, header[*source], header[*target])) continue;
    EdgeColumns columns{*source, *target, edge_weight_column(header), header.size(), 1};
    if (!columns.weight) columns.weight = other_numbers(table, columns);
    return columns;
  }
  return std::nullopt;
}

EdgeColumns edge_columns(const Table& table) {
  if (const auto named = named_edge_columns(table)) return *named;
  if (const auto lettered = lettered_edge_columns(table)) return *lettered;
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

/// What the first row may have been meant to say, and does not.
std::vector<std::string> header_warnings(const Table& table, const EdgeColumns& columns) {
  const std::vector<Cell> first = table.cells(0);
  const std::string place = table.file().place_of(first[0].view);
  if (columns.first_row == 0) {
    if (first.size() > 2 || !are_lone_names(table, first[0], first[1])) return {};
    return {concat(place, ": ", excerpt(first[0].view), " and ", excerpt(first[1].view),
                   " were taken for nodes, and are in no other edge. If they are a header, write source and "
                   "target.")};
  }
  if (columns.weight) {
    if (!first[*columns.weight].key().starts_with("dist")) return {};
    return {concat(place, ": the column ", excerpt(first[*columns.weight].view),
                   " was taken for the weights, of which a larger one means nearer.")};
  }
  const std::optional<std::size_t> ignored = other_numbers(table, columns);
  if (!ignored) return {};
  return {concat(place, ": the column ", excerpt(first[*ignored].view),
                 " was ignored, and all edges weigh the same. To use a column, head it weight.")};
}

}  // namespace

bool has_edge_header(const Table& table) { return named_edge_columns(table).has_value(); }

EdgeList read_edge_list(const Table& table) {
  const EdgeColumns columns = edge_columns(table);
  if (table.rows() == columns.first_row) table.fail(0, "no edge follows this header");
  NodeNames nodes;
  std::vector<Eigen::Triplet<double>> edges;
  std::vector<Cell> cells;
  for (Index row = columns.first_row; row < table.rows(); ++row) {
    table.split(row, cells);
    const bool has_attributes = columns.count == 3 && cells.size() > 3 && is_attributes(cells[2]);
    if (cells.size() != columns.count && !has_attributes) {
      table.fail(row, "this row has ", cells.size(), " cells and the first has ", columns.count,
                 ". Put names with blanks in quotes, and check whether the file is cut off");
    }
    if (cells[columns.source].empty() || cells[columns.target].empty())
      table.fail(row, "the edge lacks a node");
    const int source = nodes.number_of(cells[columns.source]);
    edges.emplace_back(source, nodes.number_of(cells[columns.target]), edge_weight(table, cells, columns));
  }

  EdgeList graph;
  graph.names = std::move(nodes.names());
  const std::vector<int> place = order_by_number(graph.names, table.mark());
  graph.warnings = lookalike_warnings(table.file().name(), graph.names);
  for (std::string& warning : header_warnings(table, columns)) graph.warnings.push_back(std::move(warning));
  for (auto& edge : edges) {
    const auto [low, high] = std::minmax(place[edge.row()], place[edge.col()]);
    edge = {high, low, edge.value()};
  }
  SparseMatrix lower(std::ssize(graph.names), std::ssize(graph.names));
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
