#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <array>
#include <memory>
#include <span>
#include <string_view>

#include <madmm/operator.hpp>

// NumPy's arrays over the library's memory, and the other way round. All of this needs the GIL.

namespace madmm::python {

namespace nb = nanobind;

/// A function or a type of a Python module.
inline nb::object imported(const char* module, const char* name) {
  return nb::module_::import_(module).attr(name);
}

/// An array of `dtype` over the entries of a container, which it then owns. Nothing is copied.
template <class Container>
nb::object array_of(Container container, nb::handle dtype, nb::handle shape) {
  if (container.size() == 0) return imported("numpy", "zeros")(shape, dtype);
  auto held = std::make_unique<Container>(std::move(container));
  void* const first = held->data();
  const std::size_t bytes = held->size() * sizeof(*held->data());
  const nb::capsule owner(held.get(), [](void* owned) noexcept { delete static_cast<Container*>(owned); });
  held.release();
  return nb::cast(nb::ndarray<nb::numpy, std::uint8_t>(first, {bytes}, owner))
      .attr("view")(dtype)
      .attr("reshape")(shape);
}

/// The entries of a Python array, row by row. They are converted only if their type or their order differs.
class Entries {
 public:
  /// None has no entries. Errors call the array `name`.
  Entries(nb::handle array, nb::handle dtype, int dimensions, std::string_view name);

  Index extent(int axis) const { return extents_[axis]; }

  template <class Item>
  std::span<const Item> as() const {
    return {static_cast<const Item*>(bytes_.data()), bytes_.size() / sizeof(Item)};
  }

 private:
  std::array<Index, 2> extents_{};
  nb::ndarray<nb::ro> bytes_;
};

/// As scipy.sparse.csc_array or csr_array, by the order of the matrix.
template <class Sparse>
nb::object sparse_to_python(const Sparse& matrix);
/// From a sparse array or matrix of SciPy in any format, or from a dense one.
template <class Sparse>
Sparse sparse_from_python(nb::handle matrix, std::string_view name);

/// Dense or sparse, and real or complex, as the other side has it.
nb::object operator_to_python(const Operator& matrix);
Operator operator_from_python(nb::handle matrix, std::string_view name);

}  // namespace madmm::python
