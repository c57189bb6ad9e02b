#include "io/matrices/npz.hpp"

#include <cmath>
#include <limits>

#include "base/require.hpp"
#include "io/matrices/zip.hpp"

// The arrays of each layout are those of the documentation of scipy.sparse.

namespace madmm::io {
namespace {

class SparseArchive {
 public:
  SparseArchive(const std::string& name, const ZipArchive& zip, const RunContext& run, Scalars taken)
      : name_(name),
        zip_(zip),
        run_(run),
        ask_(run),
        stored_values_(array("data", taken)),
        values_(stored_values_.read()),
        imaginary_(stored_values_.is_complex() ? stored_values_.read_imaginary() : Matrix()) {}

  MatrixEntries read() && {
    const Matrix shape = array("shape").read();
    require(shape.size() == 1 || shape.size() == 2, name_, ": the array has ", shape.size(),
            " dimensions. Reshape it to a matrix");
    matrix_.rows = below(shape(0), std::numeric_limits<int>::max());
    matrix_.columns = shape.size() == 1 ? 1 : below(shape(1), std::numeric_limits<int>::max());
    matrix_.stored = values_.size();
    if (stored_values_.is_complex()) matrix_.scalars = Scalars::complex;
    expect(matrix_.stored < std::numeric_limits<int>::max());
    matrix_.reserve(matrix_.stored, name_);

    std::string layout = zip_.unpack("format.npy", run_);
    std::erase(layout, '\0');  // It is a string of bytes or of UTF-32.
    if (layout.ends_with("coo")) {
      read_coordinates();
    } else if (layout.ends_with("dia")) {
      read_diagonals();
    } else {
      expect(layout.ends_with("csr") || layout.ends_with("csc") || layout.ends_with("bsr"));
      read_compressed(layout.ends_with("csc"));
    }
    return std::move(matrix_);
  }

 private:
  NpyFile array(const std::string& member, Scalars taken = Scalars::real) const {
    return NpyFile::flat(name_, zip_.unpack(member + ".npy", run_), taken);
  }

  void expect(bool condition) const {
    if (!condition)
      refuse(name_,
             ": its arrays do not make a sparse matrix. Save it again with scipy.sparse.save_npz(FILE, "
             "matrix.tocsr())");
  }

  Index below(double index, Index end) const {
    expect(index >= 0 && index < static_cast<double>(end));
    return static_cast<Index>(index);
  }

  bool is_zero(Index place) const {
    return values_(place) == 0 && (imaginary_.size() == 0 || imaginary_(place) == 0);
  }

  /// Adds the value at this place of the data.
  void add(double row, double column, Index place) {
    ask_();
    const double value = values_(place);
    if (imaginary_.size() > 0) matrix_.imaginary.push_back(imaginary_(place));
    if (!std::isfinite(value))
      refuse(name_, ": entry [", row, ", ", column, "] is ", value,
             ", and must be finite. Correct or remove it");
    matrix_.entries.emplace_back(below(row, matrix_.rows), below(column, matrix_.columns), value);
  }

  void read_coordinates() {
    const Index count = values_.size();
    Matrix places(2 * count, 1);
    if (zip_.members().contains("coords.npy")) {
      places = array("coords").read();
    } else {
      const Matrix rows = array("row").read();
      const Matrix columns = array("col").read();
      expect(rows.size() == count && columns.size() == count);
      std::copy_n(columns.data(), count, std::copy_n(rows.data(), count, places.data()));
    }
    expect(places.size() == 2 * count || (places.size() == count && matrix_.columns == 1));
    for (Index i = 0; i < count; ++i) add(places(i), places.size() == count ? 0 : places(count + i), i);
  }

  /// Reads rows or columns of blocks, which are single entries unless the layout is BSR.
  void read_compressed(bool by_columns) {
    const std::vector<Index>& shape = stored_values_.shape();
    const Index height = shape.size() == 3 ? shape[1] : 1;
    const Index width = shape.size() == 3 ? shape[2] : 1;
    const Matrix starts = array("indptr").read();
    const Matrix places = array("indices").read();
    expect(height > 0 && width > 0 && places.size() == values_.size() / height / width &&
           starts.size() - 1 == (by_columns ? matrix_.columns : matrix_.rows) / height && starts(0) == 0);
    for (Index line = 0; line + 1 < starts.size(); ++line) {
      const Index end = below(starts(line + 1), places.size() + 1);
      for (Index block = below(starts(line), end + 1); block < end; ++block) {
        for (Index i = 0; i < height * width; ++i) {
          const Index along = line * height + i / width;
          const double across = places(block) * static_cast<double>(width) + static_cast<double>(i % width);
          const Index place = block * height * width + i;
          if (is_zero(place) && height * width > 1) continue;  // It only fills its block.
          by_columns ? add(across, static_cast<double>(along), place)
                     : add(static_cast<double>(along), across, place);
        }
      }
    }
  }

  /// data[k, j] is the entry in column j of the diagonal offsets[k].
  void read_diagonals() {
    const Matrix offsets = array("offsets").read();
    const std::vector<Index>& shape = stored_values_.shape();
    expect(shape.size() == 2 && shape[0] == offsets.size());
    for (Index k = 0; k < shape[0]; ++k) {
      for (Index column = 0; column < std::min(shape[1], matrix_.columns); ++column) {
        const double row = static_cast<double>(column) - offsets(k);
        const Index place = k * shape[1] + column;
        if (row >= 0 && row < static_cast<double>(matrix_.rows) && !is_zero(place))
          add(row, static_cast<double>(column), place);
      }
    }
  }

  const std::string& name_;
  const ZipArchive& zip_;
  const RunContext& run_;
  ThrottledPoll ask_;
  NpyFile stored_values_;
  Matrix values_;
  Matrix imaginary_;
  MatrixEntries matrix_;
};

}  // namespace

bool is_npz(std::string_view bytes) {
  return bytes.starts_with("PK\3\4") && bytes.substr(0, 256).find(".npy") != std::string_view::npos;
}

std::variant<NpyFile, MatrixEntries> parse_npz(const std::string& name, std::string_view bytes,
                                               const RunContext& run, Scalars taken) {
  const ZipArchive zip(name, bytes);
  if (zip.members().contains("format.npy")) return SparseArchive(name, zip, run, taken).read();
  if (zip.members().size() == 1)
    return NpyFile(name, zip.unpack(zip.members().begin()->first, run), false, taken);
  std::string names;
  for (const auto& member : zip.members()) {
    if (names.size() < 200) names += (names.empty() ? "" : ", ") + excerpt(member.first);
  }
  refuse(name, ": the archive holds ", zip.members().size(), " arrays (", names,
         "). Save the one that is meant with numpy.save, or a sparse matrix with scipy.sparse.save_npz");
}

}  // namespace madmm::io
