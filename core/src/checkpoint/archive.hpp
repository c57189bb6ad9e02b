#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <madmm/communicator.hpp>

#include "checkpoint/file.hpp"

namespace madmm {

class CheckpointReader;
class SectionWriter;

/// Saves or loads what a class lists. One member serves both ways, so the two cannot drift apart:
///
///     void Extrapolation::state(const Archive& archive) {
///       archive("calls", calls_);
///       archive("streak", streak_);
///     }
///
/// A section that nobody asks for is skipped, and one that is missing is refused. The names in the stable
/// part of a checkpoint are a promise to users, and those in the engine's part may change with any release.
/// Listing must not communicate.
class Archive {
 public:
  explicit Archive(const CheckpointReader& reader) : reader_(&reader) {}
  /// What all ranks hold alike is written by the first, and loaded by all.
  Archive(SectionWriter& writer, bool first_rank) : writer_(&writer), writes_(first_rank) {}

  bool loading() const { return reader_ != nullptr; }
  /// Says whether there is such a section or part. It is true while saving.
  bool has(std::string_view name) const;

  /// Returns the archive for the members of a member.
  Archive part(std::string_view name) const;
  /// Returns the archive for what this rank alone holds now, under a name that no other uses. Any rank may
  /// load it.
  Archive own_part(std::string_view name) const;
  /// Returns the archive for this rank's share of something that is spread over `ranks`, if they are several.
  Archive share(const Communicator& ranks) const;

  template <std::integral Integer>
  void operator()(std::string_view name, Integer& number) const {
    std::int64_t wide = number;
    transfer(name, type_of<std::int64_t>(1, 1), &wide);
    number = static_cast<Integer>(wide);
    check(name, static_cast<std::int64_t>(number) == wide);
  }
  void operator()(std::string_view name, double& number) const {
    transfer(name, type_of<double>(1, 1), &number);
  }

  /// Saves or loads an Eigen matrix or a vector. It keeps its size, and that in the file must be the same.
  template <class Array>
  requires requires(Array array) { array.data(); }
  void operator()(std::string_view name, Array& array) const {
    using Number = std::remove_pointer_t<decltype(array.data())>;
    if constexpr (requires { array.cols(); }) {
      transfer(name, type_of<Number>(array.rows(), array.cols()), array.data());
    } else {
      transfer(name, type_of<Number>(array.size(), 1), array.data());
    }
  }

  /// Saves or loads a vector that takes the length in the file.
  template <class List>
  void list(std::string_view name, List& numbers) const {
    if (loading()) numbers.resize(length(name));
    (*this)(name, numbers);
  }

  /// Refuses a value just loaded that would lead out of an array.
  void check(std::string_view name, bool sound) const;

 private:
  template <class Number>
  static SectionType type_of(std::uint64_t rows, std::uint64_t cols) {
    static_assert(std::is_arithmetic_v<Number>);
    return {std::floating_point<Number> ? 'f'
            : std::is_signed_v<Number>  ? 'i'
                                        : 'u',
            sizeof(Number), rows, cols};
  }

  std::string path(std::string_view name) const { return prefix_ + std::string(name); }
  std::uint64_t length(std::string_view name) const;
  void transfer(std::string_view name, SectionType type, void* values) const;

  const CheckpointReader* reader_ = nullptr;
  SectionWriter* writer_ = nullptr;
  bool writes_ = false;
  std::string prefix_;
};

}  // namespace madmm
