#pragma once

// How a sparse matrix passes from the library to its host. Nothing here is for direct use.
//
// Eigen 5 gives a sparse matrix the allocator of its aligned types, which changes with -mavx, and Eigen 3.4
// gives it a third. So whichever side made the arrays must free them. An exported function that returns a
// sparse matrix is therefore called through an inline one, which passes the matrix to adopt().

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>

static_assert(EIGEN_VERSION_AT_LEAST(3, 4, 0), "madmm needs Eigen 3.4 or later");

/// @cond
namespace madmm::detail {

/// Where the arrays of a sparse matrix come from.
enum class SparseAllocator { new_array, malloc, aligned_malloc };

#if !EIGEN_VERSION_AT_LEAST(3, 4, 90)
constexpr SparseAllocator sparse_allocator = SparseAllocator::new_array;
#elif EIGEN_DEFAULT_ALIGN_BYTES == 0 || EIGEN_MALLOC_ALREADY_ALIGNED
constexpr SparseAllocator sparse_allocator = SparseAllocator::malloc;
#else
constexpr SparseAllocator sparse_allocator = SparseAllocator::aligned_malloc;
#endif

/// The allocator that the library was compiled with.
MADMM_EXPORT SparseAllocator library_sparse_allocator() noexcept;

/// Runs the library's destructor.
MADMM_EXPORT void destroy_in_library(SparseMatrix& matrix) noexcept;
MADMM_EXPORT void destroy_in_library(Eigen::SparseMatrix<double, Eigen::RowMajor>& matrix) noexcept;

/// Gives a matrix that the library made arrays that the caller can free. It copies only if it must.
template <class Sparse>
void adopt(Sparse& matrix) {
  if (sparse_allocator == library_sparse_allocator()) return;
  union Foreign {  // A union does not run the destructor of its member.
    Sparse arrays;
    Foreign() : arrays() {}
    ~Foreign() { destroy_in_library(arrays); }
  } foreign;
  foreign.arrays.swap(matrix);
  matrix = foreign.arrays;
}

}  // namespace madmm::detail
/// @endcond
