#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

#include "io/distances/distance_file.hpp"
#include "io/text/table.hpp"
#include "kernels/block.hpp"

// The readers behind read_distances() share these parts. Each finds where its format keeps the values, and
// leaves their checks and the two halves of each pair to read_grid() or merge_pairs().

namespace madmm::io {

/// A square table of which a file holds all or a triangle.
struct Grid {
  Index points = 0;
  /// Fills `out` with these columns of a row, NaN where there is no value. All threads call it.
  std::function<void(Index row, Rows columns, double* out)> read;
  /// Says where a value is, for a message.
  std::function<std::string(Index row, Index column)> place;
  bool has_lower = true;
  bool has_upper = true;
};

/// `labels` is empty, or has one per point.
DistanceFile read_grid(Grid grid, std::vector<std::string> labels, const DistanceReading& reading);

/// Which cells of a square table the rows of a text hold, told by their lengths.
struct RowShape {
  enum class Part { square, lower, upper };

  Part part = Part::square;
  bool diagonal = true;

  /// Returns the columns of a row.
  Rows columns(Index row, Index points) const;

  /// Returns the shape of as many rows as points, whose first and last have these lengths.
  static std::optional<RowShape> of(Index points, Index first_length, Index last_length);
};

/// Builds the result from pairs of different points in any order, some perhaps unknown or repeated.
DistanceFile merge_pairs(std::vector<Distance> pairs, std::vector<std::string> labels,
                         const DistanceReading& reading);

/// Refuses a negative or infinite value, and one on the diagonal that is not zero. Sizes under `rounding`
/// pass.
void check_value(double value, bool on_diagonal, double rounding, const DistanceReading& reading,
                 const std::function<std::string()>& place);

/// Returns what rounding may do to values like these: a small part of their median.
double rounding_size(std::vector<double> values);

/// Says whether two values of one pair differ by more than rounding.
bool differ(double low, double high, double rounding);

std::vector<std::string> numbered_labels(Index points);

/// Gathers the entries of a matrix or the rows of a list, with their checks.
class PairCollector {
 public:
  PairCollector(const DistanceReading& reading, Index expected) : reading_(reading) {
    pairs_.reserve(expected);
  }

  /// `place` tells where the pair is, for a message.
  template <class Place>
  void add(Distance pair, const Place& place) {
    if (pair.value == reading_.missing) pair.value = NAN;
    if (pair.a == pair.b || std::isinf(pair.value))
      check_value(std::abs(pair.value), pair.a == pair.b, rounding_size({largest_}), reading_, place);
    // Whether a value under zero is rounding shows only beside the others. Finding a place takes long, so
    // that is done only when the size has doubled.
    if (pair.value < 2 * lowest_) {
      lowest_ = pair.value;
      lowest_place_ = place();
    }
    largest_ = std::max(largest_, pair.value);
    if (pair.a != pair.b) pairs_.push_back({pair.a, pair.b, pair.value < 0 ? 0 : pair.value});
  }

  /// Refuses a negative value. Call it after the last pair, unless order_points() is called.
  void check_lowest() const {
    check_value(lowest_, false, rounding_size({largest_}), reading_, [&] { return lowest_place_; });
  }

  /// Applies order_by_number() to the labels and the pairs. `name` is that of the file.
  void order_points(std::vector<std::string>& labels, DecimalMark mark, const std::string& name);

  std::vector<Distance>& pairs() { return pairs_; }

 private:
  const DistanceReading& reading_;
  std::vector<Distance> pairs_;
  double largest_ = 0;
  double lowest_ = 0;
  std::string lowest_place_;
};

bool is_phylip(const TextFile& file);
DistanceFile read_phylip(const TextFile& file, const DistanceReading& reading);

/// Refuses a table that could be either.
bool is_pair_list(const Table& table, const DistanceReading& reading);
/// Takes the table, to free its text before the pairs are sorted.
DistanceFile read_pair_list(Table table, const DistanceReading& reading);

DistanceFile read_distance_table(const Table& table, const DistanceReading& reading);

}  // namespace madmm::io
