#include "solvers/fingerprint.hpp"

#include <array>
#include <cmath>

#include "base/hash.hpp"

namespace madmm {

void Fingerprint::add_bytes(std::string name, std::span<const std::byte> bytes, Holder holder) {
  items_.push_back({std::move(name), holder, checksum(bytes) + scramble(bytes.size())});
}

void Fingerprint::add_rounded(std::string name, std::span<const double> values, Holder holder) {
  constexpr double rounding = 1e-11;
  Item item{std::move(name), holder, values.size()};
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isfinite(values[i])) continue;
    const double weight = static_cast<double>(scramble(i) >> 11) * 0x1p-53 - 0.5;
    item.projection += weight * values[i] / static_cast<double>(values.size());
    item.leeway += rounding * std::abs(values[i]) / static_cast<double>(values.size());
  }
  items_.push_back(std::move(item));
}

std::optional<std::string> Fingerprint::compare(const Archive& archive) const {
  for (const Item& item : items_) {
    if (!archive.has(item.name)) return item.name;
    const Archive entry =
        item.holder == Holder::this_rank ? archive.own_part(item.name) : archive.part(item.name);
    std::array hash{item.hash};
    double projection = item.projection;
    entry("hash", hash);
    entry("projection", projection);
    if (hash[0] != item.hash || !(std::abs(projection - item.projection) <= item.leeway)) return item.name;
  }
  return std::nullopt;
}

}  // namespace madmm
