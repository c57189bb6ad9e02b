#include <madmm/io.hpp>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "base/memory.hpp"
#include "base/repairs.hpp"
#include "io/arrays.hpp"
#include "io/matrices/point_table.hpp"
#include "io/matrices/stored_file.hpp"

// This file reads plain matrices, and the masses and coordinates that go with the rows of a domain.

namespace madmm::io {
namespace {

/// A single column with decimal commas looks like two columns of whole numbers: the rows, and their values.
bool has_only_decimal_commas(const Table& table, DecimalMark given) {
  const std::vector<Cell> first = table.cells(0);
  if (table.delimiter() != ',' || given == DecimalMark::point || (first.size() > 1 && first[1].is_text()))
    return false;
  const auto is_digits = [](const Cell& cell) {
    return !cell.quoted && !cell.is_text() && cell.view.find('.') == std::string_view::npos;
  };
  std::unordered_set<std::string_view> wholes;
  bool one_column = given == DecimalMark::comma || first[0].is_text() || !table.warnings().empty();
  std::vector<Cell> cells;
  for (Index row = first[0].is_text() ? 1 : 0; row < table.rows(); ++row) {
    table.split(row, cells);
    if (cells.size() > 2 || cells[0].empty() || !std::ranges::all_of(cells, is_digits)) return false;
    one_column |= cells.size() == 1 || !wholes.insert(cells[0].view).second;
  }
  require(one_column, table.file().name(),
          ": its commas may set off decimals, or the number of a row from its value. "
          "Say --decimal comma for the first, or --decimal point for the second");
  return true;
}

MatrixFile matrix_of(const StoredFile& file, const std::filesystem::path& path, const Reading& reading,
                     const RowMeaning& meaning) {
  require(!std::holds_alternative<MeshBytes>(file), path.string(),
          " is a mesh. Give a table, or a .npy, .npz or .mtx file");
  if (const auto* entries = std::get_if<MatrixEntries>(&file)) {
    require_no_columns(reading, path);
    return {.sparse = entries->sparse(), .guess = plain_guess(path, meaning.kind)};
  }
  if (const auto* array = std::get_if<NpyFile>(&file)) {
    MatrixFile read{.dense = chosen_columns(array->read(), reading, path.string()),
                    .guess = plain_guess(path, meaning.kind)};
    require(read.dense.allFinite(), path.string(), " holds NaN or infinity. Every value must be finite");
    return read;
  }
  const TextFile& text = std::get<TextFile>(file);
  Table table(text, reading.mark);
  if (meaning.column.size() > 0 && has_only_decimal_commas(table, reading.mark))
    table = Table(text, DecimalMark::comma, ';');
  MatrixFile read = read_number_table(table, reading, meaning);
  for (std::string& warning : text.warnings()) {
    if (!read.names.empty()) read.warnings.push_back(std::move(warning));
  }
  return read;
}

MatrixFile matrix_in(const std::filesystem::path& path, const Reading& reading, const RowMeaning& meaning,
                     const RunContext& run) {
  return matrix_of(open_file(path, run), path, reading, meaning);
}

bool has_complex_headings(const std::vector<std::string>& headings) {
  for (std::size_t j = 0; j < headings.size(); ++j) {
    if (!headings[j].ends_with(j % 2 == 0 ? "_re" : "_im")) return false;
  }
  return !headings.empty() && headings.size() % 2 == 0;
}

/// Returns the matrix of a file whose real part, or whose table, has been read.
Operator operator_of(StoredFile& file, const MatrixFile& real, const std::string& name,
                     const Reading& reading) {
  if (auto* entries = std::get_if<MatrixEntries>(&file); entries && entries->scalars == Scalars::complex) {
    for (std::size_t i = 0; Eigen::Triplet<double> & entry : entries->entries)
      entry = {entry.row(), entry.col(), entries->imaginary[i++]};
    const SparseMatrix imaginary = entries->sparse();
    require(imaginary.coeffs().allFinite(), name, " holds NaN or infinity. Every value must be finite");
    return Operator::from_parts(real.sparse, imaginary);
  }
  if (const auto* array = std::get_if<NpyFile>(&file); array && array->is_complex()) {
    const Matrix imaginary = chosen_columns(array->read_imaginary(), reading, name);
    require(imaginary.allFinite(), name, " holds NaN or infinity. Every value must be finite");
    return Operator::from_parts(real.dense, imaginary);
  }
  if (has_complex_headings(real.headings)) return as_complex(real.dense);
  return real.is_sparse() ? Operator(real.sparse) : Operator(real.dense);
}

Index rows_of_matrix(const DomainFile& domain, std::string_view what) {
  require(domain.kind == Kind::operator_matrix || domain.kind == Kind::graph, what,
          " go with an operator or a graph. A mesh or a point cloud has its own");
  return domain.matrix.rows();
}

/// Puts the rows in the order of the domain's, if their labels name those. Else they are in that order
/// already.
void match_rows(MatrixFile& file, const DomainFile& domain, const std::string& name) {
  const Index rows = domain.matrix.rows();
  const auto name_of = [&](Index row) {
    return domain.names.empty() ? std::to_string(row) : domain.names[row];
  };
  std::unordered_map<std::string, Index> places;
  for (Index row = 0; row < std::ssize(file.names); ++row) places.emplace(file.names[row], row);
  // Rows without names may be counted from 1.
  const bool from_one = domain.names.empty() && !places.contains("0");
  std::vector<Index> order;
  for (Index row = 0; row < rows && !places.empty(); ++row) {
    const auto found = places.find(from_one ? std::to_string(row + 1) : name_of(row));
    if (found != places.end()) order.push_back(found->second);
  }
  const bool just_counts =
      !file.names.empty() && std::ranges::all_of(file.names, [&](const std::string& label) {
        return to_integer(label) == (&label - file.names.data()) + (file.names[0] == "0" ? 0 : 1);
      });
  if (std::ssize(order) == rows && places.size() == file.names.size()) {
    file.dense = file.dense(order, Eigen::seqN(0, file.dense.cols())).eval();
    file.guess += " Its rows were matched by their labels.";
    return;
  }
  for (Index row = 0; row < rows && !places.empty() && !domain.names.empty() && !just_counts; ++row) {
    require(places.contains(name_of(row)), name, " has no row ", excerpt(name_of(row)),
            ". Label the rows by the names of the nodes");
  }
  require(places.size() == file.names.size() || domain.names.empty(), name,
          ": some rows share a label. Give each node one row");
  // Numbers that are neither the rows' nor in their order would be matched by chance.
  require(places.empty() || just_counts || !to_integer(file.names[0]) ||
              std::ranges::is_sorted(file.names, {}, to_integer),
          name, ": its rows are numbered out of order, and not by all those of the domain. Sort them");
  require(file.dense.rows() == rows, name, " has ", counted(file.dense.rows(), "row"),
          ", and the domain has ", rows, ". Give one for each");
  if (domain.names.empty()) return;
  if (to_integer(domain.names[0])) {
    file.guess += " Its rows were taken in the rising order of the nodes.";
  } else {
    file.warnings.push_back(
        name +
        " does not name the nodes, so its rows were taken in the order in which the edges first do. "
        "To be sure, put their names in a column headed node.");
  }
}

void densify(MatrixFile& file, const std::string& name) {
  if (!file.is_sparse()) return;
  require_memory(8.0 * static_cast<double>(file.sparse.size()), name + ": a dense copy");
  file.dense = file.sparse;
}

void add_notes(DomainFile& domain, const MatrixFile& file) {
  domain.guess += (domain.guess.empty() ? "" : " ") + file.guess;
  domain.warnings.insert(domain.warnings.end(), file.warnings.begin(), file.warnings.end());
}

}  // namespace

Vector lumped_masses(const SparseMatrix& matrix, const std::string& name, DomainFile& domain) {
  const double rounding = matrix.nonZeros() == 0 ? 0 : 1e-14 * matrix.coeffs().abs().maxCoeff();
  require(matrix.nonZeros() == 0 || matrix.coeffs().minCoeff() >= -rounding, name,
          ": the mass matrix has a negative entry, so it cannot be lumped by rows. Give it with --overlap");
  const Vector diagonal = matrix.diagonal();
  Vector sums = matrix * Vector::Ones(matrix.cols());
  const Vector column_sums = matrix.transpose() * Vector::Ones(matrix.rows());
  require((sums - column_sums).norm() <= 1e-6 * sums.norm(), name,
          ": the mass matrix is not symmetric. Save both of its triangles");
  note_repair(domain.repairs, "lumped_masses", matrix.nonZeros() - (diagonal.array() != 0).count(),
              "Entries off the diagonal of the mass matrix", "lumped by rows");
  return sums;
}

MatrixFile detail::load_matrix(const std::filesystem::path& path, std::optional<Index> rows,
                               const Reading& reading, const Options& options) {
  MatrixFile file = matrix_in(path, reading, {.rows = rows}, ReadingRun(path, options));
  const Index found = file.is_sparse() ? file.sparse.rows() : file.dense.rows();
  require(found == rows.value_or(found), path.string(), " has ", counted(found, "row"), ", and ",
          rows.value_or(0), " are needed");
  return file;
}

OperatorFile read_operator(const std::filesystem::path& path, const Reading& reading,
                           const Options& options) {
  const ReadingRun run(path, options);
  StoredFile file = open_file(path, run, Scalars::complex);
  MatrixFile real = matrix_of(file, path, reading, {});
  OperatorFile read{operator_of(file, real, path.string(), reading), real.guess, std::move(real.warnings)};
  if (read.matrix.scalars() == Scalars::complex) read.guess += " Its entries are complex.";
  return read;
}

void read_masses(const std::filesystem::path& path, DomainFile& domain, const Reading& reading,
                 const Options& options) {
  const Index rows = rows_of_matrix(domain, "masses");
  const std::string name = path.string();
  MatrixFile file =
      matrix_in(path, reading, {.rows = rows, .kind = "masses", .column = {"mass", "masses", "m"}},
                ReadingRun(path, options));
  if (std::min(file.sparse.rows(), file.sparse.cols()) == 1) densify(file, name);
  if (file.dense.rows() == 1 && file.dense.cols() == rows) {
    file.dense.transposeInPlace();
    file.names.clear();
  }
  // Each row may have a node's number and its mass.
  if (file.dense.cols() == 2 && rows > 2 && file.names.empty() &&
      std::ranges::all_of(file.dense.col(0), [](double id) { return to_whole(id).has_value(); })) {
    for (const double id : file.dense.col(0)) file.names.push_back(std::to_string(static_cast<Index>(id)));
    file.dense = file.dense.col(1).eval();
    file.guess += " The first of them was taken for the numbers of the rows.";
  }
  if (file.dense.cols() == 1) {
    match_rows(file, domain, name);
    domain.mass = file.dense;
  } else {
    if (file.dense.size() > 0) file.sparse = file.dense.sparseView();
    require(file.sparse.rows() == rows && file.sparse.cols() == rows, name, " is ", file.sparse.rows(), " x ",
            file.sparse.cols(), ", and the masses of ", rows,
            " rows take a vector of that length or a square matrix. In a table, head their column mass");
    domain.mass = lumped_masses(file.sparse, name, domain);
  }
  for (Index row = 0; row < rows; ++row) {
    if (!(domain.mass[row] > 0))
      refuse(name, ": the mass of row ", row, " (from 0) is ", domain.mass[row], ", and must be positive");
  }
  add_notes(domain, file);
}

void read_coordinates(const std::filesystem::path& path, DomainFile& domain, const Reading& reading,
                      const Options& options) {
  const Index rows = rows_of_matrix(domain, "coordinates");
  const std::string name = path.string();
  MatrixFile file;
  if (is_mesh_format(path)) {
    DomainFile mesh = read_domain(path, {.as = Kind::points}, options);
    file = {.dense = std::move(mesh.points), .guess = plain_guess(path, "coordinates")};
  } else {
    const auto use = format_of(path) == "xyz" ? RowMeaning::Use::xyz_points : RowMeaning::Use::points;
    file = matrix_in(path, reading, {.use = use, .rows = rows, .kind = "coordinates"},
                     ReadingRun(path, options));
  }
  densify(file, name);
  if (file.dense.rows() <= 3 && file.dense.cols() == rows && rows > 3) {
    file.dense.transposeInPlace();
    file.names.clear();
  }
  match_rows(file, domain, name);
  require(file.dense.cols() <= 3, name, " has ", file.dense.cols(),
          " columns, and a position has one, two or three. Head those x, y and z");
  require(file.dense.allFinite(), name, " holds NaN. Every row needs a position");
  domain.points = std::move(file.dense);
  add_notes(domain, file);
}

}  // namespace madmm::io
