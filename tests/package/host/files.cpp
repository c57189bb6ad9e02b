// Reads and writes files through an installed madmm::io. The manual shows the middle of it.

#include <cmath>
#include <fstream>
#include <iostream>

#include <madmm/io.hpp>
#include <madmm/madmm.hpp>

namespace {

double second_eigenvalue() {
  const madmm::io::DomainFile file = madmm::io::read_domain("ring.edges");
  const madmm::Laplacian laplacian = madmm::io::laplacian_of(file);
  for (const madmm::Repair& repair : laplacian.repairs) std::cerr << repair.description << '\n';
  const madmm::Spectrum spectrum = madmm::eigenpairs(laplacian, 3);
  madmm::io::write_matrix("vectors.npy", spectrum.vectors);
  return spectrum.values[1];
}

/// Whether an exception finds its way out of the library, as its own type.
template <class Exception, class Call>
bool throws(const Call& call) {
  try {
    call();
  } catch (const Exception&) {
    return true;
  }
  return false;
}

}  // namespace

int main() {
  std::ofstream("ring.edges") << "0 1\n1 2\n2 3\n3 4\n4 5\n5 0\n";
  std::ofstream("square.csv") << "0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0.0\n";
  const madmm::Options stop{.progress_callback = [](const madmm::Activity&) { return madmm::Control::stop; }};
  const bool right = std::abs(second_eigenvalue() - 1) < 1e-9 &&
                     madmm::io::read_domain("vectors.npy").points.rows() == 6 &&
                     madmm::io::read_distances("square.csv").known_pairs() == 6 &&
                     throws<madmm::InputError>([] { madmm::io::read_mesh("none.obj"); }) &&
                     throws<madmm::InputError>([] { madmm::io::read_domain("square.csv"); }) &&
                     throws<madmm::Stopped>([&] { madmm::io::read_domain("ring.edges", {}, stop); });
  return right ? 0 : 1;
}
