#include <algorithm>

#include "base/lists.hpp"
#include "report/encoding.hpp"
#include "report/pictures.hpp"
#include "report/sample.hpp"
#include "report/simple_graph.hpp"
#include "report/simple_surface.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_mode_values = 2'000'000;
constexpr Index most_drawn_modes = 2000;
constexpr Index most_surface_vertices = 60'000;
constexpr Index most_cloud_points = 40'000;
constexpr Index most_graph_nodes = 6000;
constexpr Index most_curve_points = 2000;

/// Whether the rows lie along a line or a ring in their order, or have no shape that a layout could show.
bool suits_curves(const SparseMatrix& matrix) {
  constexpr Index widest_stencil = 4;
  const Index n = matrix.rows();
  if (2 * matrix.nonZeros() > n * n) return true;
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
  ModesPicture(const Domain& domain, const Matrix& modes)
      : domain_(domain), modes_(modes.leftCols(std::min(modes.cols(), most_drawn_modes))) {}

  Json draw() const {
    const Index dimension = domain_.points.cols();
    if (domain_.mesh) return surface();
    if (dimension == 2 || dimension == 3) return cloud();
    const bool is_operator = domain_.facts["kind"] == "operator";
    return dimension == 1 || (is_operator && suits_curves(domain_.laplacian.stiffness)) ? curves() : graph();
  }

 private:
  Index room(Index most) const { return std::min(most, most_mode_values / modes_.cols()); }

  int row_of(Index vertex) const {
    return domain_.laplacian.row_of_vertex.empty() ? vertex : domain_.laplacian.row_of_vertex[vertex];
  }

  /// Some vertices with a row of their own. Each mode's peak is among them, however small the mode.
  std::vector<int> some_vertices(Index most) const {
    std::vector<int> peaks(modes_.cols());
    for (Index vertex = 0; vertex < modes_.rows(); ++vertex) {
      for (Index j = 0; j < modes_.cols(); ++j) {
        if (std::abs(modes_(vertex, j)) > std::abs(modes_(peaks[j], j))) peaks[j] = vertex;
      }
    }
    std::vector<int> vertices = sample(room(most), modes_.rows(), peaks);
    std::vector<bool> taken(domain_.laplacian.mass.size());
    std::erase_if(vertices, [&](int vertex) {
      if (row_of(vertex) < 0 || taken[row_of(vertex)]) return true;
      taken[row_of(vertex)] = true;
      return false;
    });
    std::sort(vertices.begin(), vertices.end());
    return vertices;
  }

  Json surface() const {
    SimpleSurface simple =
        simple_surface(*domain_.mesh, room(most_surface_vertices), domain_.laplacian.row_of_vertex);
    simple.json.update({{"view", "surface"}, {"modes", packed_columns(simple.clusters.means(modes_))}});
    return std::move(simple.json);
  }

  Json cloud() const {
    const std::vector<int> vertices = some_vertices(most_cloud_points);
    return {{"view", "cloud"},
            {"simplified", modes_.rows() > room(most_cloud_points)},
            {"dimension", domain_.points.cols()},
            {"positions", packed_positions(domain_.points(vertices, Eigen::indexing::all))},
            {"vertices", packed(vertices)},
            {"modes", packed_columns(modes_(vertices, Eigen::indexing::all))}};
  }

  /// A long line is cut into pieces, and each mode keeps its largest value in each.
  Json curves() const {
    const Index n = modes_.rows();
    const auto place = [&](int vertex) {
      return domain_.points.size() > 0 ? domain_.points(vertex, 0) : vertex;
    };
    std::vector<int> order = numbers_below(n);
    if (domain_.points.size() > 0)
      std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return place(a) < place(b); });
    const Index pieces = std::min(n, room(most_curve_points));
    std::vector<double> places(pieces);
    Matrix values = Matrix::Zero(pieces, modes_.cols());
    for (Index i = 0; i < n; ++i) {
      auto kept = values.row(i * pieces / n).array();
      kept = (modes_.row(order[i]).array().abs() > kept.abs()).select(modes_.row(order[i]), kept);
      places[i * pieces / n] = place(order[i]);
    }
    return {{"view", "curves"},
            {"simplified", pieces < n},
            {"places", packed(places)},
            {"modes", packed_columns(values)}};
  }

  Json graph() const {
    const std::vector<int> vertices = some_vertices(most_graph_nodes);
    std::vector<int> seeds = vertices;
    for (int& seed : seeds) seed = row_of(seed);
    const SimpleGraph simple = simple_graph(domain_.laplacian.stiffness, seeds);
    return {{"view", "graph"},
            {"simplified", modes_.rows() > room(most_graph_nodes)},
            {"edges", packed(simple.edges)},
            {"all_edges", simple.all_edges},
            {"vertices", packed(vertices)},
            {"labels", packed_labels(domain_.names, vertices)},
            {"modes", packed_columns(modes_(vertices, Eigen::indexing::all))}};
  }

  const Domain& domain_;
  Eigen::Ref<const Matrix> modes_;
};

}  // namespace

Json modes_picture(const Domain& domain, const ModesResult& result) {
  Json picture = ModesPicture(domain, result.modes).draw();
  const auto first = [](const Vector& values) {
    return packed(std::vector(values.data(), values.data() + std::min(values.size(), most_drawn_modes)));
  };
  picture.update({{"description", domain.description},
                  {"energies", first(result.energies)},
                  {"supports", first(result.supports)}});
  return picture;
}

}  // namespace madmm::app::report
