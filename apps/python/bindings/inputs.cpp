// Files, and arrays in the place of files, become what the jobs take.

#include "call.hpp"
#include "io/arrays.hpp"
#include "io/inspection.hpp"
#include "module.hpp"
#include "results/embed_output.hpp"
#include "results/shape_files.hpp"

namespace madmm::python {
namespace {

using Path = std::filesystem::path;

/// Defines the function `name(path, reading, settings)` over a reader of the library.
template <class Read>
void define_reader(nb::module_& core, const char* name, const Read& read) {
  core.def(name, [read](nb::handle path, nb::handle reading, nb::handle settings) {
    Call call(settings);
    const auto file = from_python<Path>(path, "the path");
    const auto how = from_python<io::Reading>(reading, "the reading");
    return to_python(call.run([&] { return read(file, how, call.options()); }));
  });
}

nb::object read_landmark_file(nb::handle path, nb::handle names, nb::handle meshes, nb::handle settings) {
  Call call(settings);
  const auto file = from_python<Path>(path, "landmarks");
  const auto shapes = from_python<std::vector<std::string>>(names, "a name");
  const auto surfaces = from_python<std::vector<Mesh>>(meshes, "a mesh");
  return to_python(call.run([&] {
    io::LandmarkFile read = io::read_landmarks(
        file, shapes, [&](Index shape) { return surfaces[shape]; }, 0, {}, call.options());
    for (Index shape = 0; read.check_vertices && shape < std::ssize(surfaces); ++shape)
      read.check_vertices(shape, std::ssize(surfaces[shape].vertices));
    return read;
  }));
}

/// The paths and the names of the meshes that these files, folders and lists stand for.
nb::object find_shape_files(nb::handle arguments) {
  const app::ShapeFiles files(from_python<std::vector<Path>>(arguments, "a shape"));
  return nb::make_tuple(to_python(files.paths), to_python(files.names));
}

nb::object unsuitability(nb::handle file) {
  auto domain = from_python<io::DomainFile>(file, "the domain");
  io::warn_if_unsuitable(domain, domain.kind == io::Kind::points ? "The array" : "The matrix");
  return to_python(std::move(domain.warnings));
}

nb::object lump_masses(nb::handle matrix) {
  io::DomainFile notes;
  Vector mass = io::lumped_masses(from_python<SparseMatrix>(matrix, "mass"), "mass", notes);
  return nb::make_tuple(to_python(std::move(mass)), to_python(std::move(notes.repairs)));
}

nb::object build_domain(nb::handle file, nb::handle repair, nb::handle settings) {
  Call call(settings);
  auto domain = from_python<io::DomainFile>(file, "the domain");
  const auto fragments = item<Fragments>(repair, "fragments");
  const auto neighbours = item<Index>(repair, "neighbours");
  return to_python(
      call.run([&] { return app::build_domain(std::move(domain), fragments, neighbours, call.options()); }));
}

io::PairValues pair_values(nb::handle values) {
  return {item<std::string>(values, "name"), item<bool>(values, "weights"),
          item<std::optional<double>>(values, "missing")};
}

/// Reads the square array where it lies, whatever its strides.
template <class Scalar>
nb::object pairs_of_square(const nb::ndarray<const Scalar, nb::ndim<2>, nb::device::cpu>& square,
                           nb::handle values, nb::handle settings) {
  Call call(settings);
  const io::PairValues how = pair_values(values);
  const auto read = [view = square.view()](Index row, Index column, std::span<double> out) {
    for (double& value : out) value = view(row, column++);
  };
  return to_python(call.run([&] { return io::pairs_of_square(square.shape(0), read, how, call.options()); }));
}

nb::object pairs_of_entries(Index points, nb::handle entries, nb::handle values, nb::handle settings) {
  Call call(settings);
  const io::PairValues how = pair_values(values);
  const Entries list(entries, dtype_of<Distance>(), 1, how.name);
  return to_python(
      call.run([&] { return io::pairs_of_entries(points, list.as<Distance>(), how, call.options()); }));
}

/// The warning and the repairs for pairs that were averaged.
nb::object asymmetry_notes(nb::handle name, nb::handle pairs, nb::handle labels) {
  const auto asymmetry = from_python<io::Asymmetry>(pairs, "the asymmetry");
  return nb::make_tuple(
      to_python(app::asymmetry_warning(from_python<std::string>(name, "the name"), asymmetry,
                                       from_python<std::vector<std::string>>(labels, "a label"))),
      to_python(asymmetry.repairs()));
}

}  // namespace

void define_inputs(nb::module_& core) {
  define_reader(core, "read_mesh", [](const Path& path, const io::Reading&, const Options& options) {
    return io::read_mesh(path, options);
  });
  define_reader(core, "read_domain", [](const auto&... arguments) { return io::read_domain(arguments...); });
  define_reader(core, "read_operator",
                [](const auto&... arguments) { return io::read_operator(arguments...); });
  define_reader(core, "read_distances",
                [](const auto&... arguments) { return io::read_distances(arguments...); });
  core.def("read_landmarks", read_landmark_file);
  core.def("is_complex_file",
           [](nb::handle path) { return io::is_complex_file(from_python<Path>(path, "the path")); });
  core.def("shape_files", find_shape_files);

  core.def("unsuitability", unsuitability);
  core.def("lumped_masses", lump_masses);
  core.def("build_domain", build_domain);
  core.def("orbital_domain", [](nb::handle file, bool is_complex, bool has_overlap) {
    return to_python(app::orbital_domain(from_python<io::DomainFile>(file, "the domain"),
                                         is_complex ? Scalars::complex : Scalars::real, has_overlap));
  });

  // Without conversion, so that no square is copied.
  core.def("pairs_of_square", pairs_of_square<double>, nb::arg().noconvert(), nb::arg(), nb::arg());
  core.def("pairs_of_square", pairs_of_square<float>, nb::arg().noconvert(), nb::arg(), nb::arg());
  core.def("pairs_of_entries", pairs_of_entries);
  core.def("asymmetry_notes", asymmetry_notes);
}

}  // namespace madmm::python
