#include "io/npy_output.hpp"

#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/output_file.hpp"

namespace madmm::io {

void write_npy(const std::filesystem::path& path, const Matrix& values) {
  std::string header =
      concat("{'descr': '", std::endian::native == std::endian::big ? '>' : '<',
             "f8', 'fortran_order': False, 'shape': (", values.rows(), ", ", values.cols(), "), }");
  constexpr std::size_t lead_bytes = 10;
  header.append(63 - (lead_bytes + header.size()) % 64, ' ');  // The entries start on a multiple of 64.
  header += '\n';
  std::string lead(npy_magic);
  lead += {'\1', '\0'};
  append_binary(lead, static_cast<std::uint16_t>(header.size()), std::endian::little);

  OutputFile file(path);
  file.write(lead + header);
  file.write({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
  file.commit();
}

}  // namespace madmm::io
