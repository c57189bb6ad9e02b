#include "results/modes_table.hpp"

#include <cmath>
#include <vector>

#include "io/csv.hpp"
#include "io/output_file.hpp"

namespace madmm::app {
namespace {

/// Sums over the rows of one mode φ, with the masses m and the positions x.
struct ModeSums {
  double l1_norm = 0;        // Σ m|φ|
  double squares = 0;        // Σ mφ²
  double fourth_powers = 0;  // Σ mφ⁴
  double peak = 0;
  Index peak_vertex = 0;
  // The moments are taken about the mode's first vertex o, so that a distant origin costs no digits.
  Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  Eigen::Vector3d first_moment = Eigen::Vector3d::Zero();  // Σ mφ²(x − o)
  double second_moment = 0;                                // Σ mφ²‖x − o‖²

  void add(Index vertex, double mass, const Eigen::Vector3d& position, double value) {
    if (peak == 0) origin = position;
    if (std::abs(value) > peak) {
      peak = std::abs(value);
      peak_vertex = vertex;
    }
    const double weight = mass * value * value;
    l1_norm += mass * std::abs(value);
    squares += weight;
    fourth_powers += weight * value * value;
    first_moment += weight * (position - origin);
    second_moment += weight * (position - origin).squaredNorm();
  }

  /// For the rows that follow these.
  void add(const ModeSums& more) {
    if (peak == 0) origin = more.origin;
    if (more.peak > peak) std::tie(peak, peak_vertex) = std::pair(more.peak, more.peak_vertex);
    const Eigen::Vector3d shift = more.origin - origin;
    l1_norm += more.l1_norm;
    squares += more.squares;
    fourth_powers += more.fourth_powers;
    first_moment += more.first_moment + more.squares * shift;
    second_moment +=
        more.second_moment + 2 * shift.dot(more.first_moment) + more.squares * shift.squaredNorm();
  }

  Eigen::Vector3d centre() const { return origin + first_moment / squares; }
  double spread() const {
    return std::sqrt(std::max(0.0, second_moment / squares - (first_moment / squares).squaredNorm()));
  }
};

std::vector<ModeSums> sums_of(const Domain& domain, const io::MatrixRows& modes) {
  const auto positions = domain.positions();
  std::vector<ModeSums> sums(modes.cols());
  std::vector<bool> counted(domain.laplacian.mass.size());  // Welded vertices share a row.
  for (Index vertex = 0; vertex < modes.rows(); ++vertex) {
    const int row = domain.row_of(vertex);
    if (row < 0 || counted[row]) continue;
    counted[row] = true;
    Eigen::Vector3d position = Eigen::Vector3d::Zero();
    for (Index axis = 0; axis < positions.cols(); ++axis) position[axis] = positions(vertex, axis);
    modes.for_each_nonzero(vertex, [&](Index mode, double value) {
      sums[mode].add(domain.first_vertex + vertex, domain.laplacian.mass[row], position, value);
    });
  }
  return sums;
}

/// Over all ranks, on the first.
std::vector<ModeSums> total_sums(const Domain& domain, const io::MatrixRows& modes) {
  std::vector<ModeSums> totals(modes.cols());
  stream_to_root(
      modes.ranks(),
      [&](const ByteSink& sink) {
        const std::vector<ModeSums> own = sums_of(domain, modes);
        sink({reinterpret_cast<const char*>(own.data()), own.size() * sizeof(ModeSums)});
      },
      [&](std::string_view piece) {
        std::vector<ModeSums> more(totals.size());
        piece.copy(reinterpret_cast<char*>(more.data()), piece.size());
        for (std::size_t mode = 0; mode < totals.size(); ++mode) totals[mode].add(more[mode]);
      });
  return totals;
}

}  // namespace

void write_modes_table(const std::filesystem::path& path, const Domain& domain, const ModesResult& result,
                       const io::MatrixRows& modes) {
  const std::vector<ModeSums> sums = total_sums(domain, modes);
  const double total_mass = sum_over(modes.ranks(), domain.laplacian.mass.sum());
  const Index axes = domain.positions().cols();
  std::string text = "mode,energy,energy_without_l1,support,participation_ratio,peak_row";
  for (Index axis = 0; axis < axes; ++axis) (text += ",centre_") += "xyz"[axis];
  text += axes > 0 ? ",spread\n" : "\n";
  for (Index j = 0; j < modes.cols(); ++j) {
    const ModeSums& mode = sums[j];
    io::append_integer(text, j + 1);
    for (const double value :
         {result.energies[j], result.energies[j] - result.mu * mode.l1_norm, result.supports[j],
          mode.squares * mode.squares / (total_mass * mode.fourth_powers)}) {
      io::append_number(text += ',', value);
    }
    io::append_integer(text += ',', mode.peak_vertex);
    for (Index axis = 0; axis < axes; ++axis) io::append_number(text += ',', mode.centre()[axis]);
    if (axes > 0) io::append_number(text += ',', mode.spread());
    text += '\n';
  }
  io::OutputFile file(path, modes.ranks());
  file.write(text);
  file.commit();
}

}  // namespace madmm::app
