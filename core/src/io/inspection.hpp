#pragma once

#include <filesystem>
#include <string>
#include <variant>
#include <vector>

#include <madmm/io.hpp>

// What the program asks of a file before it knows how to read it.

namespace madmm::io {

/// Thrown for a table that could be read in two ways, which Reading::as tells apart.
class AmbiguousInput : public InputError {
 public:
  using InputError::InputError;

  Index rows = 0;     ///< Without a header.
  Index columns = 0;  ///< Without labels.
  bool seems_landmarks = false;
  std::string no_distances;  ///< Why read_any() could not take a square table for distances.
};

/// Reads a domain or distances, whichever the file holds.
std::variant<DomainFile, DistanceFile> read_any(const std::filesystem::path& path,
                                                const Reading& reading = {}, const Options& options = {});

/// Whether the first bytes of a .mtx, .npy or .npz file say that it is complex. A pipe is not looked into.
bool is_complex_file(const std::filesystem::path& path);

/// The names that a file's header gives its functions, if it has one.
std::vector<std::string> read_function_names(const std::filesystem::path& path, const Reading& reading = {},
                                             const Options& options = {});

}  // namespace madmm::io
