#include "orbitals/files.hpp"

#include <vector>

#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/npy_output.hpp"
#include "io/sparse_output.hpp"
#include "table_flags.hpp"

namespace madmm::app {

Operator load_operator(Job& job, const std::filesystem::path& path, const io::Reading& reading) {
  if (path.empty()) return {};
  const io::OperatorFile file = asking(
      job.context(), [&](const Options& options) { return io::read_operator(path, reading, options); });
  job.note_reading();
  job.note_guess(file.guess);
  for (const std::string& warning : file.warnings) job.warn(warning);
  return file.matrix;
}

void write_orbitals(const Job& job, const Matrix& real, const ComplexMatrix& complex,
                    const std::string& format) {
  const std::filesystem::path path = job.output("modes." + format);
  const bool is_real = real.size() > 0;
  if (format == "npy") return is_real ? io::write_npy(path, real) : io::write_complex_npy(path, complex);
  if (format == "npz") return is_real ? io::write_npz(path, real) : io::write_complex_npz(path, complex);
  if (format == "mtx")
    return is_real ? io::write_matrix_market(path, real) : io::write_complex_matrix_market(path, complex);
  std::vector<std::string> names;
  for (Index j = 1; j <= real.cols(); ++j) names.push_back(concat("mode_", j));
  for (Index j = 1; j <= complex.cols(); ++j)
    names.insert(names.end(), {concat("mode_", j, "_re"), concat("mode_", j, "_im")});
  io::write_csv(path, names, is_real ? real : as_pairs(complex));
}

Matrix drawn_values(const Matrix& real, const ComplexMatrix& complex) {
  return real.size() > 0 ? real : Matrix(complex.cwiseAbs());
}

}  // namespace madmm::app
