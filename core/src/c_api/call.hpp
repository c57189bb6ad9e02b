#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string_view>
#include <vector>

#include <madmm/madmm.h>
#include <madmm/communicator.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>
#include <madmm/options.hpp>

#include "base/require.hpp"

// What the functions of the C API share: growing structs, layouts, options, and errors as codes.

namespace madmm::c_api {

/// A copy of the caller's struct, which may be from an older or a newer header. Members that it lacks are
/// zero, and those that we lack must be.
template <class Struct>
Struct adopt(const Struct* given, std::string_view name) {
  constexpr std::int64_t largest = 1 << 16;
  require(given != nullptr, name, " is NULL");
  const auto* const bytes = reinterpret_cast<const char*>(given);
  std::int64_t size = 0;
  std::memcpy(&size, bytes, sizeof size);
  require(size >= 8 && size % 8 == 0 && size <= largest, name, ".size is ", size,
          ". Set it to the sizeof of the struct");
  const std::int64_t known = std::min<std::int64_t>(size, sizeof(Struct));
  require(std::all_of(bytes + known, bytes + size, [](char byte) { return byte == 0; }), name,
          " uses members that madmm ", madmm_version(), " does not have. Link a newer library");
  Struct own{};
  std::memcpy(&own, bytes, known);
  return own;
}

/// A count that the caller gave, checked to be one.
int checked_count(std::int64_t count, std::string_view name);

/// adopt() for an array of structs, whose stride is the size of the first.
template <class Struct>
std::vector<Struct> adopt_all(const Struct* given, std::int64_t count, std::string_view name) {
  std::vector<Struct> all;
  for (int i = 0; i < checked_count(count, concat("the number of ", name)); ++i) {
    const char* const bytes = reinterpret_cast<const char*>(given) + (i == 0 ? 0 : i * all[0].size);
    all.push_back(adopt(reinterpret_cast<const Struct*>(bytes), concat(name, '[', i, ']')));
  }
  return all;
}

/// The order of the entries in the caller's arrays.
class Layout {
 public:
  explicit Layout(int layout);

  bool row_major() const { return row_major_; }

  /// The array as a matrix. It may be NULL only if that is empty.
  template <class Scalar>
  auto view(Scalar* data, Index rows, Index cols, std::string_view name) const {
    using Plain = Eigen::Matrix<std::remove_const_t<Scalar>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
    require(rows >= 0 && cols >= 0, name, " has a negative size");
    require(data != nullptr || rows == 0 || cols == 0, name, " is NULL");
    return Eigen::Map<std::conditional_t<std::is_const_v<Scalar>, const Plain, Plain>, Eigen::Unaligned,
                      Strides>(data, rows, cols, row_major_ ? Strides(cols, 1) : Strides(1, rows));
  }

 private:
  bool row_major_;
};

Mesh mesh_from(Layout layout, const double* coordinates, std::int64_t vertices, const std::int32_t* triangles,
               std::int64_t triangle_count);

/// From compressed rows, which may be in any order within a row.
Eigen::SparseMatrix<double, Eigen::RowMajor> sparse_from(const madmm_sparse* given, const std::string& name);

/// The common arguments of a call, in C++.
struct Call {
  Layout layout;
  Options options;
  Preset preset;
  const Communicator& ranks;
};

/// Runs the body, and turns its summary or its exception into a report and a status.
int run_call(int layout, const madmm_options* options, madmm_report* report,
             const std::function<Summary(const Call&)>& body) noexcept;

}  // namespace madmm::c_api
