#include "checkpoint/archive.hpp"

#include "checkpoint/reader.hpp"
#include "checkpoint/writer.hpp"

namespace madmm {

bool Archive::has(std::string_view name) const { return !loading() || reader_->has(path(name)); }

Archive Archive::part(std::string_view name) const {
  Archive inner = *this;
  inner.prefix_ = path(name) + '/';
  return inner;
}

Archive Archive::own_part(std::string_view name) const {
  Archive inner = part(name);
  inner.writes_ = !loading();
  return inner;
}

Archive Archive::share(const Communicator& ranks) const {
  return ranks.size() == 1 ? *this : own_part("rank " + std::to_string(ranks.rank()));
}

void Archive::check(std::string_view name, bool sound) const {
  if (loading() && !sound) reader_->refuse_section(path(name));
}

std::uint64_t Archive::length(std::string_view name) const {
  const SectionType type = reader_->type(path(name));
  check(name, type.cols == 1);
  return type.rows;
}

void Archive::transfer(std::string_view name, SectionType type, void* values) const {
  if (loading()) reader_->read(path(name), type, values);
  if (writes_) writer_->write(path(name), type, values);
}

}  // namespace madmm
