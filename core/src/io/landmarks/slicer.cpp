#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "io/csv.hpp"
#include "io/file_names.hpp"
#include "io/landmarks/point_lists.hpp"
#include "io/words.hpp"

// The formats are those of the developer guide of 3D Slicer, under "Markups".

namespace madmm::io {
namespace {

using Position = std::array<double, 3>;

constexpr Position unplaced{NAN, NAN, NAN};

Matrix matrix_of(const std::vector<Position>& positions) {
  Matrix matrix(std::ssize(positions), 3);
  for (Index i = 0; i < matrix.rows(); ++i) matrix.row(i) = Eigen::RowVector3d(positions[i].data());
  return matrix;
}

/// Old files number their systems. The number 1 meant LPS, but was written above coordinates in RAS too,
/// which only the mesh can tell.
AnatomicalFrame anatomical_frame_of(std::string_view system, const std::string& file) {
  const std::string name = lower_case(system);
  if (name == "lps" || name == "1") return AnatomicalFrame::lps;
  require(name == "ras" || name == "0", file, " has the coordinate system ", excerpt(system),
          ". Save the points in LPS or RAS");
  return AnatomicalFrame::ras;
}

const char* name_of(AnatomicalFrame frame) { return frame == AnatomicalFrame::ras ? "RAS" : "LPS"; }

void add_markup(const nlohmann::json& markup, PointList& list, std::vector<Position>& positions) {
  const AnatomicalFrame frame = anatomical_frame_of(markup.value("coordinateSystem", "LPS"), list.source);
  if (list.frame == AnatomicalFrame::unstated) list.frame = frame;
  if (!markup.contains("controlPoints")) return;
  for (const nlohmann::json& point : markup["controlPoints"]) {
    list.names.push_back(point.value("label", ""));
    Position position = unplaced;
    if (point.value("positionStatus", "defined") == "defined") {
      require(point.at("position").size() == 3, list.source, ": point ", list.names.size(),
              " needs a position of three numbers");
      position = point["position"].get<Position>();
    }
    if (frame != list.frame) position = {-position[0], -position[1], position[2]};
    positions.push_back(position);
  }
}

/// These are the columns of x, y, z and the label.
using FiducialColumns = std::array<std::size_t, 4>;

/// Takes what a line "# key = value" says of the file.
void read_fiducial_comment(const TextFile& file, std::string_view line, PointList& list,
                           FiducialColumns& columns) {
  const std::size_t equals = line.find('=');
  if (equals == std::string_view::npos) return;
  const std::string key = lower_case(trim(line.substr(1, equals - 1)));
  std::vector<Cell> cells;
  split_cells(trim(line.substr(equals + 1)), ',', cells);
  if (key == "coordinatesystem" && !cells.empty())
    list.frame = anatomical_frame_of(cells[0].view, file.name());
  if (key != "columns") return;
  constexpr std::array<std::string_view, 4> keys{"x", "y", "z", "label"};
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const std::optional<std::size_t> column = find_column(cells, {keys[i]});
    if (!column) file.fail(line, "the columns lack ", keys[i], ". Save the points again from 3D Slicer");
    columns[i] = *column;
  }
}

}  // namespace

PointList parse_markups_json(const TextFile& file) {
  PointList list{.source = file.name()};
  std::vector<Position> positions;
  try {
    const nlohmann::json document = nlohmann::json::parse(file.text());
    for (const nlohmann::json& markup : document.at("markups")) add_markup(markup, list, positions);
  } catch (const nlohmann::json::parse_error& error) {
    file.fail(file.text().substr(std::min(std::max<std::size_t>(error.byte, 1) - 1, file.text().size())),
              "this is no JSON. Check whether the file is cut off, or save it again from 3D Slicer");
  } catch (const nlohmann::json::exception&) {
    refuse(file.name(),
           " holds no markups of 3D Slicer, which are a list \"markups\" with \"controlPoints\", ",
           "each with a \"label\" and a \"position\" of three numbers");
  }
  list.positions = matrix_of(positions);
  return list;
}

PointList parse_fiducial_csv(const TextFile& file) {
  constexpr std::size_t status_column = 14;  // Slicer 5 adds it after those that the header names.
  PointList list{.frame = AnatomicalFrame::ras, .source = file.name()};
  FiducialColumns columns{1, 2, 3, 11};
  std::vector<Position> positions;
  std::vector<Cell> cells;
  for (std::string_view rest = file.text(); !rest.empty();) {
    const std::string_view line = trim(take_line(rest));
    if (line.starts_with('#')) read_fiducial_comment(file, line, list, columns);
    if (line.starts_with('#') || line.find_first_not_of(',') == std::string_view::npos) continue;
    split_cells(line, ',', cells);
    if (cells.size() <= std::ranges::max(columns)) {
      file.fail(line, "this row has ", counted(std::ssize(cells), "cell"), " between commas, and needs ",
                std::ranges::max(columns) + 1, ". Check whether the file is cut off");
    }
    list.names.push_back(cells[columns[3]].text());
    Position& position = positions.emplace_back(unplaced);
    const bool has_status = cells.size() == status_column + 2 && to_integer(cells[status_column].view);
    if (has_status && cells[status_column].view != "2") continue;
    for (int axis = 0; axis < 3; ++axis)
      position[axis] = file.number(cells[columns[axis]].view, "a coordinate");
  }
  list.positions = matrix_of(positions);
  return list;
}

std::string markups_json_text(const PointList& list) {
  auto points = nlohmann::ordered_json::array();
  for (Index i = 0; i < list.positions.rows(); ++i) {
    const auto position = list.positions.row(i);
    nlohmann::ordered_json& point = points.emplace_back();
    point["label"] = list.names[i];
    if (position.allFinite()) point["position"] = Position{position[0], position[1], position[2]};
    point["positionStatus"] = position.allFinite() ? "defined" : "undefined";
  }
  nlohmann::ordered_json document;
  document["@schema"] =
      "https://raw.githubusercontent.com/Slicer/Slicer/main/Modules/Loadable/Markups/Resources/Schema/"
      "markups-schema-v1.0.0.json#";
  document["markups"][0] = {
      {"type", "Fiducial"}, {"coordinateSystem", name_of(list.frame)}, {"controlPoints", points}};
  return document.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

std::string fiducial_csv_text(const PointList& list) {
  std::string text =
      concat("# Markups fiducial file version = 5.0\n# CoordinateSystem = ", name_of(list.frame),
             "\n# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n");
  for (Index i = 0; i < list.positions.rows(); ++i) {
    const bool placed = list.positions.row(i).allFinite();
    append_integer(text, i + 1);
    for (const double coordinate : list.positions.row(i)) append_number(text += ',', placed ? coordinate : 0);
    text += ",0,0,0,1,1,1,0,";
    std::string label = list.names[i];
    std::ranges::replace(label, '\n', ' ');
    if (!label.empty()) append_label(text, label);
    text += placed ? ",,,2,0\n" : ",,,0,0\n";
  }
  return text;
}

bool is_markups(const std::filesystem::path& path) {
  return format_of(path) == "json" || format_of(path) == "fcsv";
}

PointList read_markups(const std::filesystem::path& path, const RunContext& run) {
  const TextFile file(path, run);
  return format_of(path) == "json" ? parse_markups_json(file) : parse_fiducial_csv(file);
}

}  // namespace madmm::io
