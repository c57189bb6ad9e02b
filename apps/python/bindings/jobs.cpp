// The jobs. Among several ranks each passes the whole input, and gets the whole result.

#include <madmm/modes_on_ranks.hpp>

#include "call.hpp"
#include "geometry/vertices.hpp"
#include "io/arrays.hpp"
#include "kernels/triangle.hpp"
#include "linalg/divided_rows.hpp"
#include "module.hpp"

namespace madmm::python {
namespace {

/// This rank's part of so many items.
Rows own_run(Index items, const Communicator& ranks) {
  return {start_of_run(items, ranks.rank(), ranks.size()),
          start_of_run(items, ranks.rank() + 1, ranks.size())};
}

template <class Item>
std::span<const Item> part_of(std::span<const Item> items, Rows run) {
  return items.empty() ? items : items.subspan(run.begin, run.size());
}

ModesResult modes_on_divided_rows(const Laplacian& laplacian, ModesSettings settings, const Call& call) {
  const Rows own = own_run(laplacian.mass.size(), call.ranks());
  const SparseMatrix columns = laplacian.stiffness.middleCols(own.begin, own.size());  // W is symmetric.
  const std::vector<std::int64_t> starts(columns.outerIndexPtr(), columns.outerIndexPtr() + own.size() + 1);
  const std::vector<std::int64_t> places(columns.innerIndexPtr(),
                                         columns.innerIndexPtr() + columns.nonZeros());
  const OperatorRows rows{starts, places, std::span(columns.valuePtr(), places.size()),
                          std::span(laplacian.mass.data() + own.begin, own.size())};
  if (settings.start.size() > 0) {
    require(settings.start.rows() == vertex_count(laplacian), "the start has ", settings.start.rows(),
            " rows, and the domain ", vertex_count(laplacian), " vertices");
    const std::vector<int> vertices = vertex_of_rows(laplacian);
    copy_to(gathered_rows(copy_of(settings.start), part_of<int>(vertices, own)), settings.start);
  }
  ModesResult result = modes_of_rows(rows, settings, call.options(), call.ranks());
  if (!result.summary.has_result) return result;
  const Csr all = concatenated(call.ranks(), copy_of(result.sparse_modes));
  copy_to(laplacian.row_of_vertex.empty() ? all : gathered_rows(all, laplacian.row_of_vertex),
          result.sparse_modes);
  return result;
}

nb::object run_modes(nb::handle domain, nb::handle wanted, nb::handle settings) {
  Call call(settings);
  const auto laplacian = from_python<Laplacian>(domain, "the Laplacian");
  auto modes = from_python<ModesSettings>(wanted, "the settings");
  modes.validate();
  return to_python(call.run([&] {
    if (call.ranks().size() == 1 || !can_divide_rows(laplacian.mass.size(), modes))
      return compressed_modes(laplacian, modes, call.options(), call.ranks());
    modes.price = false;
    return modes_on_divided_rows(laplacian, modes, call);
  }));
}

nb::object run_orbital_modes(nb::handle matrices, nb::handle wanted, nb::handle settings) {
  Call call(settings);
  const auto hamiltonian = from_python<Hamiltonian>(matrices, "the operator");
  const auto modes = from_python<ModesSettings>(wanted, "the settings");
  return to_python(
      call.run([&] { return compressed_orbitals(hamiltonian, modes, call.options(), call.ranks()); }));
}

nb::object run_localise(nb::handle columns, nb::handle basis, nb::handle settings) {
  Call call(settings);
  const auto orbitals = from_python<Operator>(columns, "orbitals");
  const auto known = from_python<LocaliseSettings>(basis, "the settings");
  return to_python(call.run([&] { return localise(orbitals, known, call.options(), call.ranks()); }));
}

/// The pairs of an embedding, where Python holds them.
class PairViews {
 public:
  explicit PairViews(nb::handle pairs)
      : points_(item<Index>(pairs, "points")),
        is_list_(item<bool>(pairs, "is_list")),
        table_(pairs["table"], dtype_of<double>(), 1, "distances"),
        list_(pairs["list"], dtype_of<Distance>(), 1, "distances"),
        weights_(pairs["weights"], dtype_of<double>(), 1, "weights"),
        bounds_(pairs["bounds"], dtype_of<Bounds>(), 1, "bounds") {}

  /// Calls `use` with this rank's DistanceList or DistanceTable.
  template <class Use>
  auto share(const Communicator& ranks, const Use& use) const {
    if (is_list_) {
      const Rows own = own_run(list_.extent(0), ranks);
      return use(DistanceList{points_, part_of(list_.as<Distance>(), own),
                              part_of(weights_.as<double>(), own), part_of(bounds_.as<Bounds>(), own)});
    }
    const Triangle triangle{points_};
    const Rows rows = triangle.share({0, points_}, ranks.rank(), ranks.size());
    const Rows own{triangle.start(rows.begin), triangle.start(rows.end)};
    return use(DistanceTable{points_, part_of(table_.as<double>(), own), part_of(weights_.as<double>(), own),
                             rows.begin});
  }

 private:
  Index points_;
  bool is_list_;
  Entries table_;
  Entries list_;
  Entries weights_;
  Entries bounds_;
};

nb::object run_embed(nb::handle given, nb::handle wanted, nb::handle settings) {
  Call call(settings);
  const PairViews pairs(given);
  const auto labels = item<std::vector<std::string>>(given, "labels");
  auto embedding = from_python<EmbeddingSettings>(wanted, "the settings");
  embedding.labels = labels;
  return to_python(call.run([&] {
    EmbeddingResult result = pairs.share(call.ranks(), [&](const auto& own) {
      return robust_embedding(own, embedding, call.options(), call.ranks());
    });
    if (call.ranks().size() > 1) result.outliers = concatenated<RejectedPair>(call.ranks(), result.outliers);
    return result;
  }));
}

nb::object similarity_warning(nb::handle given) {
  return to_python(PairViews(given).share(
      single_process(), [](const auto& all) { return io::similarity_warning(all, "The array"); }));
}

nb::object run_match(nb::handle given, nb::handle wanted, nb::handle settings) {
  Call call(settings);
  auto shapes = item<std::vector<ShapeData>>(given, "shapes");
  Collection collection{.names = item<std::vector<std::string>>(given, "names"),
                        .load = [&](Index shape) { return std::move(shapes[shape]); },
                        .landmarks = item<std::vector<Landmark>>(given, "landmarks")};
  for (const ShapeData& shape : shapes) collection.costs.push_back(std::ssize(shape.mesh.vertices) + 1.0);
  const auto match = from_python<MatchSettings>(wanted, "the settings");
  return to_python(call.run([&] { return match_shapes(collection, match, call.options(), call.ranks()); }));
}

/// A shape of a match, from the dictionary with its `mesh` and its `coordinates`.
struct MatchedData {
  explicit MatchedData(nb::handle shape)
      : mesh(item<Mesh>(shape, "mesh")), coordinates(item<JointCoordinates>(shape, "coordinates")) {}

  MatchedMesh view() const { return {mesh, coordinates}; }

  Mesh mesh;
  JointCoordinates coordinates;
};

/// Defines the function `name(from, to, values, settings)` over one that works on two matched shapes.
template <class Work>
void define_transfer(nb::module_& core, const char* name, const Work& work) {
  core.def(
      name,
      [work](nb::handle from, nb::handle to, nb::handle values, nb::handle settings) {
        Call call(settings);
        const MatchedData source(from);
        const MatchedData target(to);
        const auto rows = from_python<Matrix>(values, "the values");
        return to_python(call.run([&] { return work(source.view(), target.view(), rows, call.options()); }));
      },
      nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace

void define_jobs(nb::module_& core) {
  core.def("modes", run_modes);
  core.def("orbital_modes", run_orbital_modes);
  core.def("localise", run_localise);
  core.def("embed", run_embed);
  core.def("similarity_warning", similarity_warning);
  core.def("match", run_match);
  define_transfer(core, "vertex_map", [](MatchedMesh from, MatchedMesh to, const Matrix&, const Options&) {
    return vertex_map(from.coordinates, to.coordinates);
  });
  define_transfer(core, "remesh",
                  [](MatchedMesh from, MatchedMesh to, const Matrix&, const Options& options) {
                    return remesh(from, to, options);
                  });
  define_transfer(core, "transfer_fields", &transfer_fields);
  define_transfer(core, "transfer_labels", &transfer_labels);
  define_transfer(core, "transfer_points", &transfer_points);
}

}  // namespace madmm::python
