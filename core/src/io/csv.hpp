#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include <madmm/matrix.hpp>

#include "io/matrix_rows.hpp"
#include "io/output_file.hpp"

namespace madmm::io {

/// Appends the shortest text that reads back as the same number. Zero is "0", whatever its sign.
void append_number(std::string& text, double value);
void append_integer(std::string& text, Index value);

/// Appends a label as a cell: in quotes if it needs them, and after an apostrophe if a spreadsheet would run
/// it as a formula.
void append_label(std::string& text, std::string_view label);

/// Returns a text with a vertex number on each line, as in a map.
std::string vertex_list_text(std::span<const int> vertices, int first_vertex = 0);

/// Writes the header, unless it is empty, and a line per row of `values`. `labels` is empty, or
/// the first column. Other layouts are OutputFile::write_rows with the calls above.
void write_csv(const std::filesystem::path& path, std::span<const std::string> header,
               const MatrixRows& values, std::span<const std::string> labels = {},
               const ShareWritten& tell = {});

}  // namespace madmm::io
