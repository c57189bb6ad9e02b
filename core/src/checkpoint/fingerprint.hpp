#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "checkpoint/archive.hpp"

namespace madmm {

/// The input and settings that a checkpoint belongs to, item by item, so that a refusal can name the one that
/// differs. Leave out whatever may change between runs: limits, threads, names.
class Fingerprint {
 public:
  /// All ranks add an item alike, or one adds it alone under a name that no other uses.
  enum class Holder { all_ranks, this_rank };

  void add(const std::string& name, double setting) { add_exact(name, std::span(&setting, 1)); }

  /// Adds a hash of values as the user gave them.
  template <class Value>
  void add_exact(const std::string& name, std::span<Value> values, Holder holder = Holder::all_ranks) {
    add_bytes(name, std::as_bytes(values), holder);
  }

  /// Adds a random projection of values that were computed, and whose last bits may differ on another
  /// processor.
  void add_rounded(std::string name, std::span<const double> values, Holder holder = Holder::all_ranks);

  void save(const Archive& archive) const;
  /// Returns the name of the first item that differs from those saved.
  std::optional<std::string> first_difference(const Archive& archive) const;

 private:
  struct Item {
    std::string name;
    Holder holder;
    std::uint64_t hash = 0;
    double projection = 0;
    double leeway = 0;

    void state(const Archive& archive);
  };

  void add_bytes(std::string name, std::span<const std::byte> bytes, Holder holder);

  std::vector<Item> items_;
};

}  // namespace madmm
