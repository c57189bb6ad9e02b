#include "results/orbital_output.hpp"

#include <vector>

#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/npy_output.hpp"
#include "io/sparse_output.hpp"
#include "io/words.hpp"
#include "report/pictures.hpp"
#include "results/domain.hpp"

namespace madmm::app {
namespace {

const Vector& measures_of(const LocaliseResult& result) {
  return result.spreads.size() > 0 ? result.spreads : result.l1_norms;
}

void write_orbital_table(const std::filesystem::path& path, const LocaliseResult& result,
                         const Matrix& drawn) {
  std::vector<std::string> header{"mode", result.spreads.size() > 0 ? "variance" : "l1_norm", "peak_row"};
  for (Index axis = 0; axis < result.centres.cols(); ++axis) header.push_back(concat("centre_", "xyz"[axis]));
  Matrix table(drawn.cols(), header.size());
  for (Index j = 0; j < drawn.cols(); ++j) {
    Index peak = 0;
    drawn.col(j).cwiseAbs().maxCoeff(&peak);
    table.row(j).head(3) << static_cast<double>(j + 1), measures_of(result)[j], static_cast<double>(peak);
  }
  if (result.centres.size() > 0) table.rightCols(result.centres.cols()) = result.centres;
  io::write_csv(path, header, table);
}

Domain domain_of(const LocaliseSettings& settings, const Matrix& drawn, bool is_complex) {
  return {.laplacian = {SparseMatrix(drawn.rows(), drawn.rows()), Vector::Ones(drawn.rows())},
          .points = settings.coordinates,
          .facts = {{"kind", "orbitals"},
                    {"rows", drawn.rows()},
                    {"columns", drawn.cols()},
                    {"complex", is_complex}},
          .description =
              concat(io::counted(drawn.cols(), is_complex ? "complex orbital" : "orbital"), " on ",
                     io::counted(drawn.rows(), "row"), settings.overlap.empty() ? "" : ", with an overlap")};
}

}  // namespace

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

ExitStatus write_localised(Job& job, const LocaliseSettings& settings, const LocaliseResult& result,
                           const std::string& format, const Json& input_settings) {
  job.solved(result.summary);
  if (!settings.positions.empty() && settings.second_moment.empty())
    job.say("Without --second-moment, the spreads lack the part outside the span, which no mix changes.");
  const bool is_complex = result.complex_modes.size() > 0;
  const Matrix drawn = is_complex ? Matrix(result.complex_modes.cwiseAbs()) : result.modes;
  job.on_root([&] {
    write_orbitals(job, result.modes, result.complex_modes, format);
    write_orbital_table(job.output("modes_table.csv"), result, drawn);
  });

  const Domain domain = domain_of(settings, drawn, is_complex);
  const Vector& measures = measures_of(result);
  Json all_settings = {{"k", drawn.cols()}, {"starts", settings.starts}, {"format", format}};
  all_settings.update(input_settings);
  const Json findings = {{"domain", domain.facts},
                         {result.spreads.size() > 0 ? "spreads" : "l1_norms", to_json(measures)}};
  return job.finish(all_settings, findings, [&] {
    Json picture;
    job.on_root([&] { picture = report::orbitals_picture(domain, measures, drawn); });
    return picture;
  });
}

}  // namespace madmm::app
