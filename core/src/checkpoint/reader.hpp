#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>

#include "checkpoint/file.hpp"

namespace madmm {

class CheckpointReader {
 public:
  /// Checks the whole file, of which each rank reads a part. All ranks call it.
  CheckpointReader(std::filesystem::path path, const Communicator& ranks);

  std::uint64_t version() const { return version_; }

  /// Says whether there is a section of this name, or one whose name goes on with a slash.
  bool has(const std::string& name) const;
  /// From now on, acts as if the file did not hold this part.
  void forget(const std::string& part);

  /// These refuse a section that is missing. The second also refuses one of another type.
  SectionType type(const std::string& name) const;
  void read(const std::string& name, SectionType type, void* values) const;

  /// Throws an InputError: "the checkpoint FILE <fault>", with the remedy.
  [[noreturn]] void refuse(std::string_view fault) const;
  /// Throws likewise for a section that the solver cannot use.
  [[noreturn]] void refuse_section(std::string_view name) const;

 private:
  struct Section {
    SectionType type;
    std::uint64_t offset;
  };

  std::uint64_t read_header();
  std::uint64_t checksum_of_share(const Communicator& ranks) const;
  void read_sections();
  void read_at(std::uint64_t offset, void* bytes, std::uint64_t count) const;
  void require_intact(bool intact) const;

  std::filesystem::path path_;
  OpenFile file_;
  std::uint64_t version_ = 0;
  std::uint64_t length_ = 0;
  std::map<std::string, Section> sections_;
};

}  // namespace madmm
