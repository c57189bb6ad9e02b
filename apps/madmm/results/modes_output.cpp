#include "results/modes_output.hpp"

#include <cmath>
#include <iomanip>

#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/mesh_output.hpp"
#include "io/npy_output.hpp"
#include "io/sparse_output.hpp"
#include "report/pictures.hpp"
#include "results/modes_table.hpp"
#include "results/orbital_output.hpp"

namespace madmm::app {
namespace {

bool is_dense(const std::string& format) { return format == "csv" || format == "npy"; }

std::vector<std::string> mode_names(Index count) {
  std::vector<std::string> names;
  for (Index j = 1; j <= count; ++j) names.push_back("mode_" + std::to_string(j));
  return names;
}

void write_in_format(const Job& job, const io::MatrixRows& modes, const std::string& format,
                     const io::ShareWritten& tell) {
  const std::filesystem::path path = job.output("modes." + format);
  if (format == "npy") return io::write_npy(path, modes, tell);
  if (format == "npz") return io::write_npz(path, modes, tell);
  if (format == "mtx") return io::write_matrix_market(path, modes, tell);
  io::write_csv(path, mode_names(modes.cols()), modes, {}, tell);
}

/// A run that is overdue, with seconds of this format to go, turns to the format that is smallest.
void write_in_time(Job& job, const io::MatrixRows& modes, const std::string& format) {
  constexpr double most_seconds_left = 1.5;  // A launcher kills its ranks a few seconds after SIGTERM.
  const std::string smallest =
      tally(modes.ranks(), 12 * modes.entries() - 8 * modes.rows() * modes.cols()).all < 0 ? "npz" : "npy";
  const Stopwatch clock;
  try {
    write_in_format(job, modes, format, [&](double done) {
      const auto reason = job.context().overdue(done);
      const bool pace_is_known = clock.seconds() > most_seconds_left / 10;
      const bool too_slow = pace_is_known && clock.seconds() * (1 - done) > most_seconds_left * done;
      if (reason && too_slow && format != smallest) throw Stopped(*reason);
    });
  } catch (const Stopped&) {
    write_in_format(job, modes, smallest, {});
    job.warn(
        concat("To end in time, the run wrote modes.", smallest, " in the place of modes.", format, '.'));
  }
}

/// For each row the number of the mode with the largest magnitude, or 0 where all are zero, and its value.
Matrix strongest_modes(const io::MatrixRows& modes) {
  Matrix strongest = Matrix::Zero(modes.rows(), 2);
  for (Index row = 0; row < modes.rows(); ++row) {
    modes.for_each_nonzero(row, [&](Index mode, double value) {
      if (std::abs(value) > std::abs(strongest(row, 1)))
        strongest.row(row) << static_cast<double>(mode + 1), value;
    });
  }
  return strongest;
}

/// Runs work on rank 0, or on all ranks if each has a part of the domain.
template <class Work>
void on_holders(const Job& job, const Domain& domain, const Work& work) {
  domain.is_part() ? work() : job.on_root(work);
}

// The time goes into the system's copying of the bytes, so each file has a thread, unless ranks take part.
void write_meshes(const Job& job, const Domain& domain, const Mesh& mesh, const io::MatrixRows& modes,
                  bool each_mode) {
  const std::vector<std::string> names =
      each_mode ? mode_names(modes.cols()) : std::vector<std::string>{"strongest_mode", "value"};
  const Matrix strongest = each_mode ? Matrix() : strongest_modes(modes);
  const io::VertexData data{
      .names = names,
      .scalars = each_mode ? modes : io::MatrixRows(strongest).divided_among(modes.ranks()),
      .tetrahedra = domain.tetrahedra};
  const auto ask = [&](double done) { job.context().check(done); };
  const auto write = [&](Index file) {
    if (file == 0) io::write_ply(job.output("modes.ply"), mesh, data, ask);
    if (file == 1) io::write_vtk(job.output("modes.vtk"), mesh, data, ask);
  };
  if (!domain.is_part()) return parallel_for(2, write);
  for (const Index file : {0, 1}) write(file);
}

void write_mode_files(Job& job, const Domain& domain, const ModesResult& result,
                      const io::MatrixRows& own_rows, const std::string& format) {
  const io::MatrixRows modes = own_rows.divided_among(*domain.holders);
  on_holders(job, domain, [&] {
    if (result.complex_modes.size() > 0) {
      write_orbitals(job, {}, result.complex_modes, format);
    } else {
      write_in_time(job, modes, format);
    }
    write_modes_table(job.output("modes_table.csv"), domain, result, modes);
    if (domain.names.empty()) return;
    io::write_csv(job.output("nodes.csv"), std::vector<std::string>{"node"}, Matrix(modes.rows(), 0),
                  domain.names);
  });
  if (max_over(job.ranks(), vote(domain.mesh.has_value())) == 0) return;
  job.unless_overdue("copies for viewers", [&] {
    job.begin("write", "Writing the copies for viewers");
    on_holders(job, domain, [&] {
      if (domain.mesh) write_meshes(job, domain, *domain.mesh, modes, is_dense(format));
    });
  });
}

/// Says the price, and returns its keys for summary.json.
Json tell_price(Job& job, const Price& price) {
  job.say(concat("The energy is ", std::setprecision(3), price.energy_excess,
                 " over the sum of the lowest eigenvalues, ", std::setprecision(9), price.eigenvalue_sum,
                 '.'));
  return {{"eigenvalue_sum", price.eigenvalue_sum},
          {"energy_excess", price.energy_excess},
          {"leakage", price.leakage},
          {"gap", price.gap > 0 ? Json(price.gap) : Json()}};
}

}  // namespace

std::vector<std::string> modes_formats() { return {"csv", "npy", "npz", "mtx"}; }

std::vector<std::string> modes_file_names() {
  std::vector<std::string> names{"modes.ply", "modes.vtk", "modes_table.csv", "nodes.csv"};
  for (const std::string& format : modes_formats()) names.push_back("modes." + format);
  return names;
}

void foresee_size(Job& job, const Domain& domain, Index count, const std::string& format) {
  constexpr double huge = 1e9;
  if (!is_dense(format) || count > domain.all_vertices()) return;  // The solve refuses the latter.
  const double zero_bytes = (format == "csv" ? 2 : sizeof(double)) + (domain.mesh ? 2 * sizeof(float) : 0);
  const double bytes = zero_bytes * static_cast<double>(domain.all_vertices() * count);
  if (bytes < huge) return;
  const std::string size = concat("With --format ", format, " the result takes at least ", std::fixed,
                                  std::setprecision(1), bytes / 1e9, " GB");
  constexpr const char* remedy = ". --format npz writes only the values that are not zero";
  std::error_code unknown;
  const auto room = static_cast<double>(std::filesystem::space(job.output({}), unknown).available);
  require(bytes < room, size, ", which is more than the disk has free", remedy);
  job.warn(size + remedy + '.');
}

ExitStatus write_modes(Job& job, const Domain& domain, const ModesSettings& settings,
                       const ModesResult& result, const std::string& format, const Json& input_settings,
                       const std::function<Json()>& picture) {
  job.solved(result.summary);
  const Matrix moduli = result.complex_modes.cwiseAbs();  // The table and the report show these.
  const io::MatrixRows modes = moduli.size() > 0         ? io::MatrixRows(moduli)
                               : result.modes.size() > 0 ? io::MatrixRows(result.modes)
                                                         : io::MatrixRows(result.sparse_modes);
  write_mode_files(job, domain, result, modes, format);
  job.say(concat("At mu = ", result.mu, " a mode covers ", std::round(1000 * result.supports.mean()) / 10,
                 "% of the domain on average."));

  const bool by_support = !settings.mu && !settings.energy_error;
  Json all_settings = {
      {"k", settings.count},
      {"mu", result.mu},
      {"support", by_support ? Json(settings.support.value_or(default_support(settings.count))) : Json()},
      {"energy_error", unless_empty(settings.energy_error)},
      {"starts", settings.starts},
      {"format", format}};
  all_settings.update(input_settings);
  Json findings = {{"domain", domain.facts},
                   {"mu", result.mu},
                   {"stationarity", result.stationarity},
                   {"energies", to_json(result.energies)},
                   {"supports", to_json(result.supports)}};
  if (result.price) findings.update(tell_price(job, *result.price));
  return job.finish(all_settings, findings, [&] {
    if (picture) return picture();
    Json drawn;
    job.on_root([&] { drawn = report::modes_picture(domain, result, modes); });
    return drawn;
  });
}

}  // namespace madmm::app
