#include "arrays.hpp"

#include <cstring>

#include <madmm/modes.hpp>

#include "convert.hpp"

namespace madmm::python {
namespace {

nb::object helper(const char* name) { return imported("madmm._arrays", name); }

template <class Item>
std::vector<Item> copied(const Item* first, Index count) {
  return {first, first + count};
}

}  // namespace

std::string text_from_python(nb::handle text, std::string_view name) {
  const bool is_path = nb::hasattr(text, "__fspath__");
  require(is_path || nb::isinstance<nb::str>(text), name, " must be text, and not ", nb::repr(text).c_str());
  const nb::bytes bytes(is_path ? imported("os", "fsencode")(text)
                                : text.attr("encode")("utf-8", "surrogateescape"));
  require(std::strlen(bytes.c_str()) == bytes.size(), name,
          " holds a null character: ", nb::repr(text).c_str());
  return {bytes.c_str(), bytes.size()};
}

Entries::Entries(nb::handle array, nb::handle dtype, int dimensions, std::string_view name) {
  const nb::object entries = helper("contiguous")(array, dtype, dimensions, text_to_python(name));
  for (int axis = 0; axis < dimensions; ++axis) extents_[axis] = nb::cast<Index>(entries.attr("shape")[axis]);
  bytes_ = nb::cast<nb::ndarray<nb::ro>>(entries.attr("reshape")(-1).attr("view")("uint8"));
}

template <class Sparse>
nb::object sparse_to_python(const Sparse& matrix) {
  if (matrix.size() == 0) return nb::none();
  if (!matrix.isCompressed()) return sparse_to_python(Sparse(matrix.pruned()));
  const nb::tuple arrays = nb::make_tuple(to_python(copied(matrix.valuePtr(), matrix.nonZeros())),
                                          to_python(copied(matrix.innerIndexPtr(), matrix.nonZeros())),
                                          to_python(copied(matrix.outerIndexPtr(), matrix.outerSize() + 1)));
  return imported("scipy.sparse", Sparse::IsRowMajor ? "csr_array" : "csc_array")(
      arrays, nb::make_tuple(matrix.rows(), matrix.cols()));
}

template <class Sparse>
Sparse sparse_from_python(nb::handle matrix, std::string_view name) {
  if (matrix.is_none()) return {};
  const nb::object compressed =
      helper("compressed")(matrix, Sparse::IsRowMajor ? "csr" : "csc", text_to_python(name));
  const Entries starts(compressed.attr("indptr"), dtype_of<int>(), 1, name);
  const Entries places(compressed.attr("indices"), dtype_of<int>(), 1, name);
  const Entries values(compressed.attr("data"), dtype_of<double>(), 1, name);
  const nb::object shape = compressed.attr("shape");
  return Eigen::Map<const Sparse>(nb::cast<Index>(shape[0]), nb::cast<Index>(shape[1]),
                                  starts.as<int>().back(), starts.as<int>().data(), places.as<int>().data(),
                                  values.as<double>().data());
}

template nb::object sparse_to_python(const SparseMatrix&);
template nb::object sparse_to_python(const SparseModes&);
template SparseMatrix sparse_from_python(nb::handle, std::string_view);
template SparseModes sparse_from_python(nb::handle, std::string_view);

nb::object operator_to_python(const Operator& matrix) {
  if (matrix.empty()) return nb::none();
  const nb::object form =
      matrix.dense() != nullptr ? to_python(*matrix.dense()) : to_python(*matrix.sparse());
  return matrix.scalars() == Scalars::real ? form : helper("from_real_form")(form);
}

Operator operator_from_python(nb::handle matrix, std::string_view name) {
  if (matrix.is_none()) return {};
  const nb::object parts = helper("real_and_imaginary")(matrix, text_to_python(name));
  const auto joined = [&]<class Part>() {
    if (nb::len(parts) == 1)
      return Operator::from_real_form(from_python<Part>(parts[0], name), Scalars::real);
    return Operator::from_parts(from_python<Part>(parts[0], name), from_python<Part>(parts[1], name));
  };
  const bool is_sparse = nb::cast<bool>(imported("scipy.sparse", "issparse")(matrix));
  return is_sparse ? joined.operator()<SparseMatrix>() : joined.operator()<Matrix>();
}

}  // namespace madmm::python
