#include "io/npy_output.hpp"

#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/output_file.hpp"

namespace madmm::io {

std::string npy_header(std::string_view type, std::string_view shape) {
  const char order = type.starts_with('S') ? '|' : std::endian::native == std::endian::big ? '>' : '<';
  std::string header =
      concat("{'descr': '", order, type, "', 'fortran_order': False, 'shape': (", shape, "), }");
  constexpr std::size_t lead_bytes = 10;
  header.append(63 - (lead_bytes + header.size()) % 64, ' ');  // The entries start on a multiple of 64.
  header += '\n';
  std::string lead(npy_magic);
  lead += {'\1', '\0'};
  append_binary(lead, static_cast<std::uint16_t>(header.size()), std::endian::little);
  return lead + header;
}

void write_npy(const std::filesystem::path& path, const MatrixRows& values, const ShareWritten& tell) {
  OutputFile file(path, values.ranks());
  file.write(npy_header("f8", concat(tally(values.ranks(), values.rows()).all, ", ", values.cols())));
  const auto append_row = [&](std::string& bytes, Index row) {
    append_binary_row<double>(bytes, values, row, std::endian::native);
  };
  file.write_rows(values.rows(), values.cols(), append_row, tell);
  file.commit();
}

void write_complex_npy(const std::filesystem::path& path, const ComplexMatrix& values) {
  OutputFile file(path);
  file.write(npy_header("c16", concat(values.rows(), ", ", values.cols())));
  file.write({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Complex)});
  file.commit();
}

}  // namespace madmm::io
