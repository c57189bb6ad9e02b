// A program written against release 0.2, which uses every entry point that the libraries gained with it.
//
//     release_0_2 STORED SCRATCH

#include <exception>

#include "release.hpp"

extern "C" void release_c_api();

madmm::SparseMatrix release::ring(int size) {
  madmm::Matrix dense = 2 * madmm::Matrix::Identity(size, size);
  for (int i = 0; i < size; ++i) dense(i, (i + 1) % size) = dense((i + 1) % size, i) = -1;
  return dense.sparseView();
}

int main(int argc, char** argv) try {
  EXPECT(argc == 3);
  release::generic_problems();
  release::jobs(argv[1]);
  release::files(argv[1], argv[2]);
  release_c_api();
  return 0;
} catch (const std::exception& error) {
  fprintf(stderr, "%s\n", error.what());
  return 1;
}
