#include <algorithm>
#include <cmath>
#include <tuple>

#include "io/distances/distance_formats.hpp"
#include "io/text/node_names.hpp"
#include "kernels/triangle.hpp"

namespace madmm::io {
namespace {

/// A triangle is often saved with zeros on the other side, and such a table may be listed cell by cell.
void drop_empty_side(std::vector<Distance>& pairs, Index points) {
  for (const bool upper : {false, true}) {
    const auto on_side = [&](const Distance& pair) { return (pair.a < pair.b) == upper; };
    const auto is_zero_there = [&](const Distance& pair) { return on_side(pair) && pair.value == 0; };
    if (std::ssize(pairs) == 2 * Triangle{points}.pairs() &&
        std::count_if(pairs.begin(), pairs.end(), is_zero_there) == Triangle{points}.pairs()) {
      std::erase_if(pairs, on_side);
    }
  }
}

/// Sorts the pairs, and replaces the repeats of each by their mean.
Asymmetry merge_repeats(std::vector<Distance>& pairs, const RunContext& run) {
  std::vector<double> some_values;
  for (std::size_t i = 0; i < pairs.size(); i += pairs.size() / 1000 + 1)
    some_values.push_back(pairs[i].value);
  const double rounding = rounding_size(std::move(some_values));

  for (Distance& pair : pairs) pair = {std::min(pair.a, pair.b), std::max(pair.a, pair.b), pair.value};
  ThrottledPoll ask(run);
  std::sort(pairs.begin(), pairs.end(), [&](const Distance& x, const Distance& y) {
    ask();
    return std::tie(x.a, x.b, x.value) < std::tie(y.a, y.b, y.value);
  });
  Asymmetry asymmetry;
  auto kept = pairs.begin();
  for (auto first = pairs.begin(), end = first; first != pairs.end(); first = end) {
    const Distance low = *first;
    double excess = 0;
    for (; end != pairs.end() && end->a == low.a && end->b == low.b; ++end) excess += end->value - low.value;
    if (differ(low.value, end[-1].value, rounding))
      asymmetry.add({1, low.a, low.b, low.value, end[-1].value});
    *kept++ = {low.a, low.b, low.value + excess / (end - first)};
  }
  pairs.erase(kept, pairs.end());
  return asymmetry;
}

}  // namespace

DistanceFile merge_pairs(std::vector<Distance> pairs, std::vector<std::string> labels,
                         const DistanceReading& reading) {
  DistanceFile file{.labels = std::move(labels)};
  drop_empty_side(pairs, file.points());
  std::erase_if(pairs, [](const Distance& pair) { return std::isnan(pair.value); });
  const Asymmetry asymmetry = merge_repeats(pairs, *reading.run);
  reading.run->check();
  if (reading.rank == 0) file.asymmetry = asymmetry;

  const Triangle triangle{file.points()};
  file.is_list = 4 * std::ssize(pairs) < 3 * triangle.pairs();
  if (file.is_list) {
    const auto cut = [&](int rank) { return pairs.begin() + std::ssize(pairs) * rank / reading.ranks; };
    file.list.assign(cut(reading.rank), cut(reading.rank + 1));
    return file;
  }
  const Rows own = triangle.share({0, file.points()}, reading.rank, reading.ranks);
  file.first_row = own.begin;
  file.table.setConstant(triangle.pairs(own), std::nan(""));
  for (const Distance& pair : pairs) {
    if (pair.a < own.begin || pair.a >= own.end) continue;
    file.table[triangle.at(pair.a, pair.b) - triangle.start(own.begin)] = pair.value;
  }
  return file;
}

void PairCollector::order_points(std::vector<std::string>& labels, DecimalMark mark,
                                 const std::string& name) {
  check_lowest();
  const std::vector<int> places = order_by_number(labels, mark);
  const double rounding = rounding_size({largest_});
  for (Distance& pair : pairs_) {
    pair = {places[pair.a], places[pair.b], pair.value};
    if (pair.a != pair.b) continue;
    check_value(pair.value, true, rounding, reading_,
                [&] { return concat(name, ", point ", labels[pair.a]); });
  }
  std::erase_if(pairs_, [](const Distance& pair) { return pair.a == pair.b; });
}

}  // namespace madmm::io
