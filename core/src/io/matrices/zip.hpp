#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "base/run_context.hpp"

namespace madmm::io {

/// As much of PKWARE's APPNOTE.TXT as NumPy writes: members that are stored or deflated, of any size.
class ZipArchive {
 public:
  struct Member {
    std::string_view packed;
    std::uint64_t size = 0;
    std::uint32_t checksum = 0;
    bool deflated = false;
  };

  /// The bytes must outlive this object.
  ZipArchive(std::string name, std::string_view bytes);

  const std::map<std::string, Member>& members() const { return members_; }
  /// Refuses a member that is missing or damaged.
  std::string unpack(const std::string& member, const RunContext& run) const;

 private:
  std::string_view part(std::uint64_t offset, std::uint64_t length) const;
  template <class Number>
  std::uint64_t field(std::uint64_t offset) const;
  std::uint64_t read_entry(std::uint64_t at);
  void require_sound(bool sound) const;

  std::string name_;
  std::string_view bytes_;
  std::map<std::string, Member> members_;
};

}  // namespace madmm::io
