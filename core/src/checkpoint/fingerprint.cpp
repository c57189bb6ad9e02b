#include "checkpoint/fingerprint.hpp"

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

void Fingerprint::Item::state(const Archive& archive) {
  const Archive entry = holder == Holder::this_rank ? archive.own_part(name) : archive.part(name);
  std::span word(&hash, 1);
  entry("hash", word);
  entry("projection", projection);
}

void Fingerprint::save(const Archive& archive) const {
  for (Item item : items_) item.state(archive);
}

std::optional<std::string> Fingerprint::first_difference(const Archive& archive) const {
  for (const Item& item : items_) {
    if (!archive.has(item.name)) return item.name;
    Item saved = item;
    saved.state(archive);
    if (saved.hash != item.hash || !(std::abs(saved.projection - item.projection) <= item.leeway)) {
      return item.name;
    }
  }
  return std::nullopt;
}

}  // namespace madmm
