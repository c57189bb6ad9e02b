#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "arrays.hpp"
#include "base/require.hpp"
#include "members.hpp"

// Values pass between C++ and Python by to_python() and from_python(), which need the GIL. Unlike nanobind's
// own casts, they never change a caller's matrix, and a value that does not fit is an InputError that names
// it.

namespace madmm::python {

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class T>
concept Dense = std::is_base_of_v<Eigen::MatrixBase<T>, T>;
template <class T>
concept Sparse = std::is_base_of_v<Eigen::SparseMatrixBase<T>, T>;
/// A vector of these is an array with a row for each.
template <class T>
concept FixedRow = requires {
  std::tuple_size<T>::value;
};
/// A vector of these is one array, of numbers or of records.
template <class T>
concept Plain = std::is_trivially_copyable_v<T> &&(std::is_arithmetic_v<T> || FixedRow<T> || Listed<T>);

/// Bytes that are not UTF-8, as a file's name may have, pass as they do in Python's own names of files.
inline nb::object text_to_python(std::string_view text) {
  return nb::bytes(text.data(), text.size()).attr("decode")("utf-8", "surrogateescape");
}

template <class Struct, class Visit>
void for_each_member(const Visit& visit) {
  std::apply([&](const auto&... member) { (visit(member), ...); }, Members<Struct>::list);
}

/// NumPy's type of the same layout.
template <class T>
nb::object dtype_of() {
  const nb::object dtype = imported("numpy", "dtype");
  if constexpr (Listed<T>) {
    nb::dict fields;
    const T probe{};
    for_each_member<T>([&]<class M>(const M& member) {
      const auto offset =
          reinterpret_cast<const char*>(&(probe.*member.pointer)) - reinterpret_cast<const char*>(&probe);
      fields[member.name] = nb::make_tuple(dtype_of<typename M::Type>(), offset);
    });
    return dtype(fields, /*align=*/true);
  } else if constexpr (std::is_same_v<T, bool>) {
    return dtype("bool");
  } else {
    const char kind = std::is_integral_v<T> ? 'i' : std::is_floating_point_v<T> ? 'f' : 'c';
    return dtype(concat(kind, sizeof(T)).c_str());
  }
}

/// A part of an `Owner` that was passed by a forwarding reference: to be moved if that was, and else copied.
template <class Owner, class Part>
decltype(auto) forward_part(Part& part) {
  return static_cast<std::conditional_t<std::is_lvalue_reference_v<Owner>, Part&, Part&&>>(part);
}

/// The dense matrices and the vectors of a temporary are moved, and the array then owns them.
template <class Value>
nb::object to_python(Value&& value) {
  using T = std::remove_cvref_t<Value>;
  if constexpr (std::is_arithmetic_v<T>) {
    return nb::cast(value);
  } else if constexpr (std::is_enum_v<T>) {
    return text_to_python(app::name_of(value));
  } else if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, std::filesystem::path>) {
    return text_to_python(std::string(value));
  } else if constexpr (std::is_same_v<T, app::Json>) {
    return imported("json", "loads")(to_python(app::to_text(value)));
  } else if constexpr (std::is_same_v<T, Operator>) {
    return operator_to_python(value);
  } else if constexpr (Sparse<T>) {
    return sparse_to_python(value);
  } else if constexpr (Dense<T>) {
    const nb::tuple shape =
        T::IsVectorAtCompileTime ? nb::make_tuple(value.size()) : nb::make_tuple(value.rows(), value.cols());
    return array_of(std::forward<Value>(value), dtype_of<typename T::Scalar>(), shape);
  } else if constexpr (is_a<T, std::optional>) {
    return value ? to_python(forward_part<Value>(*value)) : nb::none();
  } else if constexpr (Listed<T>) {
    nb::dict members;
    for_each_member<T>([&](const auto& member) {
      members[member.name] = to_python(forward_part<Value>(value.*member.pointer));
    });
    return members;
  } else if constexpr (FixedRow<typename T::value_type>) {
    using Item = typename T::value_type;
    const nb::tuple shape = nb::make_tuple(value.size(), std::tuple_size_v<Item>);
    return array_of(std::forward<Value>(value), dtype_of<typename Item::value_type>(), shape);
  } else if constexpr (Plain<typename T::value_type>) {
    const nb::tuple shape = nb::make_tuple(value.size());
    return array_of(std::forward<Value>(value), dtype_of<typename T::value_type>(), shape);
  } else {
    nb::list items;
    for (auto& item : value) items.append(to_python(forward_part<Value>(item)));
    return items;
  }
}

template <class Number>
Number number_from_python(nb::handle value, std::string_view name) {
  constexpr bool is_bool = std::is_same_v<Number, bool>;
  Number number{};
  // NumPy's scalars become Python's own, so that one test serves both.
  const nb::object plain =
      nb::isinstance(value, imported("numpy", "generic")) ? value.attr("item")() : nb::borrow(value);
  if (nb::try_cast(plain, number, /*convert=*/std::is_floating_point_v<Number>)) return number;
  refuse(name, " must be ",
         is_bool                      ? "True or False"
         : std::is_integral_v<Number> ? "a whole number in range"
                                      : "a number",
         ", and not ", nb::repr(value).c_str());
}

std::string text_from_python(nb::handle text, std::string_view name);

/// A struct keeps its defaults for the keys that are missing or None. Errors call the value `name`.
template <class T>
T from_python(nb::handle value, std::string_view name) {
  if constexpr (std::is_arithmetic_v<T>) {
    return number_from_python<T>(value, name);
  } else if constexpr (std::is_enum_v<T>) {
    return app::named<T>(text_from_python(value, name), name);
  } else if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, std::filesystem::path>) {
    return text_from_python(value, name);
  } else if constexpr (std::is_same_v<T, app::Json>) {
    return app::Json::parse(text_from_python(imported("madmm._arrays", "json_text")(value), name));
  } else if constexpr (std::is_same_v<T, Operator>) {
    return operator_from_python(value, name);
  } else if constexpr (Sparse<T>) {
    return sparse_from_python<T>(value, name);
  } else if constexpr (Dense<T>) {
    using Scalar = typename T::Scalar;
    const Entries entries(value, dtype_of<Scalar>(), T::IsVectorAtCompileTime ? 1 : 2, name);
    return T::Map(entries.as<Scalar>().data(), entries.extent(0),
                  T::IsVectorAtCompileTime ? 1 : entries.extent(1));
  } else if constexpr (is_a<T, std::optional>) {
    return value.is_none() ? T() : from_python<typename T::value_type>(value, name);
  } else if constexpr (Listed<T>) {
    T result{};
    for_each_member<T>([&]<class M>(const M& member) {
      const nb::object item = value.attr("get")(member.name);
      if (!item.is_none()) result.*member.pointer = from_python<typename M::Type>(item, member.name);
    });
    return result;
  } else if constexpr (FixedRow<typename T::value_type>) {
    using Item = typename T::value_type;
    const Entries entries(value, dtype_of<typename Item::value_type>(), 2, name);
    require(entries.extent(1) == std::tuple_size_v<Item>, name, " must have ", std::tuple_size_v<Item>,
            " columns, and not ", entries.extent(1));
    return {entries.as<Item>().begin(), entries.as<Item>().end()};
  } else if constexpr (Plain<typename T::value_type>) {
    using Item = typename T::value_type;
    const Entries entries(value, dtype_of<Item>(), 1, name);
    return {entries.as<Item>().begin(), entries.as<Item>().end()};
  } else {
    T items;
    for (const nb::handle item : value) items.push_back(from_python<typename T::value_type>(item, name));
    return items;
  }
}

/// The value of a key of a dictionary.
template <class T>
T item(nb::handle dictionary, const char* key) {
  return from_python<T>(dictionary.attr("get")(key), key);
}

}  // namespace madmm::python
