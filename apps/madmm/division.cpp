#include "division.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "base/lists.hpp"
#include "domain_parts.hpp"
#include "geometry/vertices.hpp"
#include "graph/row_cells.hpp"
#include "output/gather.hpp"
#include "report/pictures.hpp"

namespace madmm::app {
namespace {

StoredRows stored_rows(const Laplacian& laplacian) {
  if (laplacian.mass.size() == 0) return {};
  const SparseRows<double> rows = outer_rows(laplacian.stiffness);
  return {{rows.starts, rows.starts + rows.rows + 1},
          {rows.columns, rows.columns + rows.entries()},
          {rows.values, rows.values + rows.entries()},
          {laplacian.mass.begin(), laplacian.mass.end()}};
}

/// The triangles whose corners lie in three cells, on all ranks.
std::vector<std::array<int, 3>> triangles_between_cells(const Mesh& part, const RowCells& cells,
                                                        const Communicator& ranks) {
  std::vector<std::int64_t> corners;
  for (const auto& triangle : part.triangles) corners.insert(corners.end(), triangle.begin(), triangle.end());
  const LocalNumbers numbers(ranks, std::ssize(part.vertices), corners);
  const std::vector<int> cell = numbers.with_ghosts(cells.of_row());
  std::vector<std::array<int, 3>> own;
  for (auto corner = numbers.local.begin(); corner != numbers.local.end(); corner += 3) {
    const std::array triangle{cell[corner[0]], cell[corner[1]], cell[corner[2]]};
    if (triangle[0] != triangle[1] && triangle[1] != triangle[2] && triangle[2] != triangle[0])
      own.push_back(triangle);
  }
  return concatenated<std::array<int, 3>>(ranks, own);
}

}  // namespace

std::optional<Division> Division::load(const std::filesystem::path& path, const DomainFlags& flags,
                                       const ModesSettings& settings, Job& job, Domain& domain) {
  const Communicator& ranks = job.ranks();
  const bool may_divide =
      ranks.size() > 1 && can_divide_rows(std::numeric_limits<std::int64_t>::max(), settings);
  if (may_divide) {
    try {
      if (std::optional<DomainPart> part = read_domain_part(path, flags, settings, job)) {
        Division division(std::move(part->rows));
        domain = complete_domain_part(std::move(*part), path, flags, job, division.rows_);
        return division;
      }
    } catch (const NeedsWholeInput& fault) {
      job.say(concat("Note: one rank reads all of ", path.string(), ", as ", fault.what(), '.'));
    }
    job.on_root([&] { domain = load_domain(path, flags, job); });
    if (can_divide_rows(value_of_rank(ranks, domain.laplacian.mass.size(), 0), settings))
      return Division(fail_together(ranks, [&] { return stored_rows(domain.laplacian); }));
  }
  job.together([&] {
    if (!may_divide || !job.is_root()) domain = load_domain(path, flags, job);
  });
  if (ranks.size() > settings.starts) {
    job.say(
        "Note: ranks share only the --starts of this problem. They divide the rows of a single start "
        "with mu above zero, from 20,000 rows and 300 a mode on.");
  }
  return std::nullopt;
}

ModesResult Division::solve(const Domain& domain, ModesSettings settings, const Launch& launch,
                            Job& job) const {
  const Communicator& ranks = job.ranks();
  if (max_over(ranks, vote(settings.start.size() > 0)) > 0) {
    Csr start = job.is_root() ? copy_of(settings.start) : Csr(0, settings.count, 0);
    if (!domain.is_part()) start = gathered_rows(start, vertex_of_rows(domain.laplacian));
    copy_to(from_root(rows_.view().size(), ranks).fetched(start), settings.start);
  }
  const auto partition = [&](const OperatorRows& graph) {
    const std::optional<std::vector<int>> parts = launch.partition(graph);
    const bool by_scotch = max_over(ranks, vote(!parts)) == 0;
    job.say(concat("Dividing the rows among ", ranks.size(), " ranks, by ",
                   by_scotch ? "PT-Scotch." : "breadth-first bisection."));
    return parts.value_or(std::vector<int>());
  };
  ModesResult result = modes_of_rows(rows_.view(), settings, job.options(), ranks, partition);
  job.together([&] {
    if (!domain.laplacian.row_of_vertex.empty())
      copy_to(gathered_rows(copy_of(result.sparse_modes), domain.laplacian.row_of_vertex),
              result.sparse_modes);
  });
  return result;
}

// The sample has the seeds of some cells for its vertices, joined as the cells are.
Json Division::picture_of_sample(const Domain& part, const ModesResult& result, const Job& job) const {
  // These are about what the report draws of a graph, a cloud and a surface.
  constexpr Index unplaced_rows = 6000;
  constexpr Index placed_rows = 40'000;
  constexpr Index most_rows = 60'000;
  constexpr Index rows_per_mode = 20;
  const Communicator& ranks = job.ranks();
  const Index wanted =
      std::clamp<Index>(rows_per_mode * result.energies.size(),
                        part.positions().cols() > 1 ? placed_rows : unplaced_rows, most_rows);
  const RowCells cells(rows_.view(), wanted, ranks);
  Domain sample{.laplacian = {}, .facts = part.facts, .description = part.description};
  std::vector<int> own;
  for (Index cell = 0; cell < cells.count(); ++cell) {
    const std::int64_t row = sample.sampled_vertices.emplace_back(cells.seeds()[cell]) - part.first_vertex;
    if (row >= 0 && row < part.vertices()) own.push_back(static_cast<int>(row));
  }
  const Csr values = concatenated(ranks, gathered_rows(copy_of(result.sparse_modes), own));
  const Csr graph = undivided(cells.graph().view(), ranks);
  const Matrix own_places = part.positions()(own, Eigen::indexing::all);
  const std::vector<double> places =
      concatenated<double>(ranks, std::span(own_places.data(), own_places.size()));
  if (part.mesh) sample.mesh = {{}, triangles_between_cells(*part.mesh, cells, ranks)};

  Json picture;
  job.on_root([&] {
    sample.laplacian = {to_eigen(graph), Vector::Ones(cells.count())};
    if (!places.empty()) sample.points = Matrix::Map(places.data(), cells.count(), own_places.cols());
    for (Index i = 0; sample.mesh && i < cells.count(); ++i)
      sample.mesh->vertices.push_back({sample.points(i, 0), sample.points(i, 1), sample.points(i, 2)});
    SparseModes modes;
    copy_to(values, modes);
    picture = report::modes_picture(sample, result, modes);
    picture["simplified"] = true;
  });
  return picture;
}

}  // namespace madmm::app
