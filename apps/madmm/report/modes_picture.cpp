#include <algorithm>

#include "base/lists.hpp"
#include "report/drawn_modes.hpp"
#include "report/encoding.hpp"
#include "report/pictures.hpp"
#include "report/sample.hpp"
#include "report/simple_graph.hpp"
#include "report/simple_grid.hpp"
#include "report/simple_surface.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_surface_vertices = 60'000;
constexpr Index most_cloud_points = 40'000;
constexpr Index most_graph_nodes = 6000;
constexpr Index most_grid_cells = 1 << 18;
constexpr Index most_curve_points = 2000;
constexpr Index curve_points_per_mode = 20;  // Where that gives more, up to as many as a surface has.

/// Whether the rows are so long that they have no shape that a layout could show.
bool is_shapeless(const SparseMatrix& matrix) {
  constexpr Index long_row = 100;
  return 2 * matrix.nonZeros() > matrix.rows() * std::min(matrix.rows(), 2 * long_row);
}

/// Whether the rows lie along a line or a ring in their order.
bool suits_curves(const SparseMatrix& matrix) {
  constexpr Index widest_stencil = 4;
  const Index n = matrix.rows();
  for (Index row = 0; row < n; ++row) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      const Index gap = std::abs(entry.index() - row);
      if (entry.value() != 0 && std::min(gap, n - gap) > widest_stencil) return false;
    }
  }
  return true;
}

class ModesPicture {
 public:
  ModesPicture(const Domain& domain, const DrawnModes& modes)
      : domain_(domain), points_(domain.positions()), modes_(modes) {}

  Json draw() const {
    const Index dimension = points_.cols();
    // The modes of a solid need not reach its surface.
    if (domain_.mesh && domain_.tetrahedra.empty()) return surface();
    if (dimension == 2 || dimension == 3) return in_space();
    const bool is_operator = domain_.facts["kind"] == "operator";
    if (dimension == 1) return along_rows("curves");
    if (domain_.facts["kind"] == "orbitals" || (is_operator && is_shapeless(domain_.laplacian.stiffness)))
      return along_rows("matrix");
    return is_operator && suits_curves(domain_.laplacian.stiffness) ? along_rows("curves") : graph();
  }

 private:
  std::int64_t input_vertex(int vertex) const {
    return domain_.sampled_vertices.empty() ? vertex : domain_.sampled_vertices[vertex];
  }

  /// Some vertices with a row of their own. Each mode's peak is among them, however small the mode.
  std::vector<int> some_vertices(Index most) const {
    std::vector<int> vertices = sample(modes_.room(most), modes_.vertices(), modes_.peak_vertices());
    std::vector<bool> taken(domain_.laplacian.mass.size());
    std::erase_if(vertices, [&](int vertex) {
      const int row = domain_.row_of(vertex);
      if (row < 0 || taken[row]) return true;
      taken[row] = true;
      return false;
    });
    std::sort(vertices.begin(), vertices.end());
    return vertices;
  }

  /// What a cloud and a graph share.
  Json at(const std::vector<int>& vertices, const char* view, Index most) const {
    std::vector<int> numbers = vertices;
    for (int& number : numbers) number = static_cast<int>(input_vertex(number));
    return {
        {"view", view},
        {"simplified", modes_.vertices() > modes_.room(most)},
        {"vertices", packed(numbers)},
        {"modes", modes_.on({places_in(vertices, modes_.vertices()), static_cast<int>(vertices.size())})}};
  }

  Json surface() const {
    SimpleSurface simple =
        simple_surface(*domain_.mesh, modes_.room(most_surface_vertices), domain_.laplacian.row_of_vertex);
    simple.json["view"] = "surface";
    simple.json["modes"] = modes_.on(simple.clusters);
    return std::move(simple.json);
  }

  Json in_space() const {
    const bool is_graph = domain_.facts["kind"] == "graph";
    if (is_graph && points_.cols() == 2 && modes_.vertices() <= modes_.room(most_graph_nodes)) return graph();
    if (std::optional<SimpleGrid> simple = simple_grid(points_, modes_.room(most_grid_cells))) {
      simple->json["view"] = "grid";
      simple->json["modes"] = modes_.on(simple->clusters);
      return std::move(simple->json);
    }
    const std::vector<int> vertices = some_vertices(most_cloud_points);
    Json json = at(vertices, "cloud", most_cloud_points);
    json["dimension"] = points_.cols();
    json["positions"] = positions_of(vertices);
    return json;
  }

  Json positions_of(const std::vector<int>& vertices) const {
    return packed_positions(points_(vertices, Eigen::indexing::all));
  }

  /// A long line is cut into pieces, and each mode keeps its largest value in each.
  Json along_rows(const char* view) const {
    const Index n = modes_.vertices();
    const bool placed = points_.size() > 0;
    const auto place = [&](int vertex) { return placed ? points_(vertex, 0) : input_vertex(vertex); };
    std::vector<int> order = numbers_below(n);
    if (placed)
      std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return place(a) < place(b); });
    const Index most =
        std::clamp(curve_points_per_mode * modes_.count(), most_curve_points, most_surface_vertices);
    Clusters pieces{std::vector<int>(n), static_cast<int>(std::min(n, modes_.room(most)))};
    std::vector<double> places(pieces.count);
    for (Index i = 0; i < n; ++i) {
      pieces.of_vertex[order[i]] = static_cast<int>(i * pieces.count / n);
      places[i * pieces.count / n] = place(order[i]);
    }
    return {{"view", view},
            {"simplified", pieces.count < n},
            {"axis", placed ? "x" : "row"},
            {"places", packed(places)},
            {"modes", modes_.on(pieces, DrawnModes::Merge::largest)}};
  }

  Json graph() const {
    const std::vector<int> vertices = some_vertices(most_graph_nodes);
    std::vector<int> seeds = vertices;
    for (int& seed : seeds) seed = domain_.row_of(seed);
    const SimpleGraph simple = simple_graph(domain_.laplacian.stiffness, seeds);
    Json json = at(vertices, "graph", most_graph_nodes);
    json["edges"] = packed(simple.edges);
    json["all_edges"] = simple.all_edges;
    json["labels"] = packed_labels(domain_.names, vertices);
    if (points_.cols() == 2) json["positions"] = positions_of(vertices);
    return json;
  }

  const Domain& domain_;
  Eigen::Map<const Matrix> points_;
  const DrawnModes& modes_;
};

}  // namespace

Json modes_picture(const Domain& domain, const ModesResult& result, const io::MatrixRows& modes) {
  const DrawnModes drawn(modes);
  Json picture = ModesPicture(domain, drawn).draw();
  const auto first = [&](const Vector& values) {
    return packed(std::vector(values.data(), values.data() + drawn.count()));
  };
  picture.update({{"description", domain.description},
                  {"energies", first(result.energies)},
                  {"supports", first(result.supports)}});
  return picture;
}

Json orbitals_picture(const Domain& domain, const Vector& measures, const io::MatrixRows& modes) {
  const DrawnModes drawn(modes);
  Json picture = ModesPicture(domain, drawn).draw();
  picture.update({{"description", domain.description},
                  {"measures", packed(std::vector(measures.data(), measures.data() + drawn.count()))}});
  return picture;
}

}  // namespace madmm::app::report
