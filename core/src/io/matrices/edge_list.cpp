#include "io/matrices/edge_list.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "base/repairs.hpp"
#include "io/text/lookalikes.hpp"
#include "io/text/node_names.hpp"

namespace madmm::io {
namespace {

using Edges = std::vector<Eigen::Triplet<double>>;

std::optional<Records::Columns> named_ends(const Records& records) {
  const auto source =
      records.find({"source", "src", "from", "fromnodeid", "node1", "node_1", "node_a", "id1", "id_1"});
  const auto target =
      records.find({"target", "dst", "to", "tonodeid", "node2", "node_2", "node_b", "id2", "id_2"});
  return source && target ? std::optional(Records::Columns{*source, *target}) : std::nullopt;
}

Records::Columns end_columns(const Records& records) {
  if (const auto named = named_ends(records)) return *named;
  for (const auto& [first, second] : {std::pair("a", "b"), {"i", "j"}, {"u", "v"}}) {
    if (records.find({first}) && records.find({second}))
      return {*records.find({first}), *records.find({second})};
  }
  Records::Columns columns = records.data_columns();
  if (columns.size() < 2) {
    records.table().fail(
        records.row_of(0),
        "an edge list has two nodes and perhaps a weight in a row, and this row has one cell");
  }
  columns.resize(2);
  return columns;
}

/// Tells a column of times by its heading, or by its holding seconds or milliseconds since 1970, of the years
/// from 1990 to 2096.
bool holds_times(const Records& records, std::size_t column) {
  if (records.find({"time", "timestamp", "date", "unixts"}) == column) return true;
  if (!records.header().empty()) return false;
  const auto is_time = [&](Index record) {
    const std::int64_t value = to_integer(records.cells(record)[column].view).value_or(0);
    const std::int64_t seconds = value > 100'000'000'000 ? value / 1000 : value;
    return seconds > 631'000'000 && seconds < 4'000'000'000;
  };
  return is_time(0) && is_time(records.size() / 2) && is_time(records.size() - 1);
}

/// Returns the columns of the two nodes, and perhaps that of the weight.
Records::Columns edge_columns(const Records& records, std::vector<std::string>& warnings) {
  Records::Columns columns = records.chosen(2, 3, "two nodes and perhaps a weight");
  if (!columns.empty()) return columns;
  columns = end_columns(records);
  if (const auto weight = records.find({"weight", "weights", "w", "value"});
      weight && std::ranges::count(columns, *weight) == 0) {
    columns.push_back(*weight);
    return columns;
  }
  const std::vector<Cell> first = records.cells(0);
  const std::vector<Cell> last = records.cells(records.size() - 1);
  Records::Columns numbers = records.others(columns);
  std::erase_if(numbers, [&](std::size_t c) {
    const bool headless = !records.header().empty() && records.header()[c].empty();
    return !is_attributes(first[c]) &&
           (headless || records.holds_text(c) || (first[c].is_unknown() && last[c].is_unknown()));
  });
  // Whoever names the ends of an edge in a header would name its weight too.
  const bool unnamed = !named_ends(records) || records.frame().commented;
  if (!numbers.empty() && (unnamed || is_attributes(first[numbers[0]])) &&
      !holds_times(records, numbers[0])) {
    columns.push_back(numbers[0]);
    numbers.erase(numbers.begin());
    const std::string heading = records.header().empty() ? "" : records.header()[columns[2]].key();
    if (heading.starts_with("dist") || heading == "km" || heading == "miles" || heading == "length") {
      warnings.push_back(concat(records.table().file().name(), ": ", records.names_of({columns[2]}),
                                " was taken for the weights, of which a larger one means nearer."));
    }
  }
  // Text where a bare list has its weights may be numbers that are written wrongly.
  if (numbers.empty() && columns.size() == 2 && records.header().empty()) numbers = records.others(columns);
  if (!numbers.empty()) {
    warnings.push_back(concat(records.table().file().name(), ": ", records.names_of(numbers),
                              numbers.size() == 1 ? " was" : " were", " ignored",
                              holds_times(records, numbers[0]) ? ", as holding times" : "",
                              columns.size() == 2 ? ", and all edges weigh the same" : "",
                              ". To choose the weights, head them weight, or add --columns."));
  }
  return columns;
}

double edge_weight(const Table& table, Cell cell) {
  if (is_attributes(cell)) {
    constexpr std::string_view key = "'weight':";
    std::string_view rest = cell.view;
    if (rest.find(key) == std::string_view::npos) return 1;
    rest.remove_prefix(rest.find(key) + key.size());
    cell.view = trim(rest.substr(0, rest.find_first_of(",}")));
  }
  const double weight = table.number(cell);
  if (!(weight >= 0) || std::isinf(weight)) {
    table.fail(cell, "a weight must be a finite number of zero or more, not ", excerpt(cell.view),
               weight < 0 ? ". If these are the entries of a matrix, say --as operator" : "");
  }
  return weight;
}

/// A first row of two names that never recur may have been meant as a header.
void warn_of_lone_edge(const Records& records, const Reading& reading, std::vector<std::string>& warnings) {
  if (reading.header || !records.header().empty() || records.size() == 1) return;
  const std::vector<Cell> first = records.cells(0);
  const auto is_lone = [&](const Cell& cell) {
    return cell.is_text() && !recurs(records.table(), records.row_of(0), cell);
  };
  if (!std::all_of(first.begin(), first.begin() + 2, is_lone) || (first.size() > 2 && !is_lone(first[2])))
    return;
  warnings.push_back(
      concat(records.table().file().place_of(first[0].view), ": ", excerpt(first[0].view), " and ",
             excerpt(first[1].view),
             " were taken for nodes, and are in no other edge. If they are a header, add --header yes."));
}

/// A line of counts gives the nodes, the edges or both.
void check_counts(const Records& records, Index nodes, std::vector<std::string>& warnings) {
  const std::vector<std::int64_t>& counts = records.frame().counts;
  if (counts.empty() || (counts.size() == 1 && counts[0] == records.size())) return;
  if (counts[0] < nodes || (counts.size() > 1 && counts.back() != records.size())) {
    records.table().fail(0, "these counts do not fit the ", counted(nodes, "node"), " and ",
                         counted(records.size(), "edge"),
                         " below. Correct them, or check whether the file is cut off");
  }
  if (counts[0] == nodes) return;
  warnings.push_back(concat(records.table().file().name(), ": its first line counts ", counts[0],
                            ", and the edges join ", nodes,
                            " nodes. A node that is in no edge gets no row."));
}

/// Fills in the adjacency matrix of a graph that has its names. `place` tells where an edge is, for a
/// message.
void join_nodes(DomainFile& graph, Edges edges, DecimalMark mark,
                const std::function<std::string(Index)>& place) {
  const std::vector<int> order = order_by_number(graph.names, mark);
  for (auto& edge : edges) {
    const auto [low, high] = std::minmax(order[edge.row()], order[edge.col()]);
    edge = {high, low, edge.value()};
  }
  SparseMatrix lower(std::ssize(graph.names), std::ssize(graph.names));
  lower.setFromTriplets(edges.begin(), edges.end(), [](double first, double /*again*/) { return first; });
  for (Index i = 0; i < std::ssize(edges) && lower.nonZeros() < std::ssize(edges); ++i) {
    if (const double first = lower.coeff(edges[i].row(), edges[i].col()); first != edges[i].value()) {
      refuse(place(i), ": this edge has the weight ", edges[i].value(), " here and ", first,
             " further up. The graph is undirected: give each edge one weight, or leave the weights out with "
             "--columns 1,2");
    }
  }
  note_repair(graph.repairs, "repeated_edges", std::ssize(edges) - lower.nonZeros(),
              "Edges that are listed again", "counted once");
  graph.matrix = lower.selfadjointView<Eigen::Lower>();
  const auto is_own_number = [&](const std::string& name) {
    return name == std::to_string(&name - graph.names.data());
  };
  if (std::all_of(graph.names.begin(), graph.names.end(), is_own_number)) graph.names.clear();
}

}  // namespace

Expectation edge_expectation() {
  return {.headings = {"source", "src",    "from",   "fromnodeid", "node1",    "node_1", "node_a", "id1",
                       "id_1",   "target", "dst",    "to",         "tonodeid", "node2",  "node_2", "node_b",
                       "id2",    "id_2",   "weight", "weights",    "value",    "a",      "b",      "i",
                       "j",      "u",      "v",      "w",          "v1",       "v2"},
          .pairs = true};
}

bool has_edge_header(const Records& records) { return named_ends(records).has_value(); }

DomainFile read_edge_list(const Table& table, const Reading& reading) {
  const Records records(table, reading, edge_expectation());
  DomainFile graph{.kind = Kind::graph, .warnings = records.warnings()};
  const Records::Columns columns = edge_columns(records, graph.warnings);
  NodeNames nodes;
  Edges edges;
  edges.reserve(records.size());
  std::vector<Cell> cells;
  for (Index edge = 0; edge < records.size(); ++edge) {
    records.split(edge, cells);
    if (cells[columns[0]].empty() || cells[columns[1]].empty())
      table.fail(records.row_of(edge), "the edge lacks a node");
    const int source = nodes.number_of(cells[columns[0]]);
    edges.emplace_back(source, nodes.number_of(cells[columns[1]]),
                       columns.size() > 2 ? edge_weight(table, cells[columns[2]]) : 1);
  }
  graph.names = std::move(nodes.names());
  join_nodes(graph, std::move(edges), table.mark(),
             [&](Index edge) { return table.file().place_of(records.cells(edge)[0].view); });

  check_counts(records, graph.matrix.rows(), graph.warnings);
  warn_of_lone_edge(records, reading, graph.warnings);
  for (std::string& warning : lookalike_warnings(table.file().name(), graph.names))
    graph.warnings.push_back(std::move(warning));
  graph.guess = records.guess(columns.size() > 2 ? "a graph of weighted edges" : "a graph of edges", columns);
  return graph;
}

DomainFile read_edge_list(const Matrix& rows, const std::string& name) {
  require(rows.cols() == 2 || rows.cols() == 3, name, ": the array is ", rows.rows(), " x ", rows.cols(),
          ", and a graph takes a square matrix, or rows of two nodes and perhaps a weight. Pick those with "
          "--columns");
  const auto place = [&](Index edge) { return concat(name, ", edge ", edge); };
  NodeNames nodes;
  Edges edges;
  for (Index edge = 0; edge < rows.rows(); ++edge) {
    const auto node = [&](Index end) {
      const std::optional<std::int64_t> number = to_whole(rows(edge, end));
      if (!number) refuse(place(edge), ": ", rows(edge, end), " is not the number of a node");
      return nodes.number_of(std::to_string(*number));
    };
    const double weight = rows.cols() == 3 ? rows(edge, 2) : 1;
    if (!(weight >= 0) || std::isinf(weight))
      refuse(place(edge), ": a weight must be a finite number of zero or more, not ", weight,
             ". If these are the entries of a matrix, say --as operator");
    const int source = node(0);
    edges.emplace_back(source, node(1), weight);
  }
  DomainFile graph{.kind = Kind::graph, .names = std::move(nodes.names())};
  join_nodes(graph, std::move(edges), DecimalMark::point, place);
  graph.guess = concat(name, " was read as a graph of ", rows.cols() == 3 ? "weighted " : "", "edges.");
  return graph;
}

}  // namespace madmm::io
