#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/landmarks/landmarks.hpp"
#include "io/text/records.hpp"
#include "io/transfer_files.hpp"

namespace madmm::io {

/// These read the files of 3D Slicer. A file with several lists gives the points of them all.
PointList parse_markups_json(const TextFile& file);
PointList parse_fiducial_csv(const TextFile& file);
std::string markups_json_text(const PointList& list);
std::string fiducial_csv_text(const PointList& list);

/// Tells a file of 3D Slicer by its extension.
bool is_markups(const std::filesystem::path& path);
PointList read_markups(const std::filesystem::path& path, const RunContext& run);

/// A list for each shape of a collection, of which some may be empty.
struct PointLists {
  std::vector<PointList> of_shape;
  std::string guess{};
  std::vector<std::string> warnings{};
};

/// Says whether a table has rows of a shape, a landmark and a position, and not vertex numbers.
bool holds_positions(const Table& table, std::span<const std::string> shapes, const Reading& reading);

/// Reads such a table. Given `only`, it may lack the shapes and the names, and all its rows are then of that
/// shape.
PointLists parse_point_table(const Table& table, std::span<const std::string> shapes, const Reading& reading,
                             std::optional<Index> only = {});

/// Reads NAME.mrk.json or NAME.fcsv for each shape, and names their points so that equal names correspond.
PointLists read_markups_folder(const std::filesystem::path& folder, std::span<const std::string> shapes,
                               const RunContext& run);

/// Names the points of the lists so that equal names correspond. Returns how the points were paired, as "by
/// their labels".
std::string pair_points(PointLists& lists);

/// Does as read_carried(), for a table.
CarriedFile parse_carried(const Table& table, std::span<const std::string> shapes, Index shape,
                          Index vertices, Carried kind, const Reading& reading);

}  // namespace madmm::io
