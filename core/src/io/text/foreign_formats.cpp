#include "io/text/foreign_formats.hpp"

#include <algorithm>
#include <string>

#include "base/require.hpp"
#include "io/file_names.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
  std::string_view name;
  std::string_view remedy;
  std::string_view start{};       // The file begins so, in lower case.
  std::string_view extensions{};  // Each stands between blanks.
  std::string_view within{};      // Its first kilobyte holds this too.
};

constexpr std::string_view by_meshio = "Convert it, as with: meshio convert FILE out.vtk";
constexpr std::string_view by_meshlab = "Export it as PLY or OBJ, as MeshLab and Blender do";
constexpr std::string_view by_cloudcompare = "Export it as PLY or .xyz, as CloudCompare does";
constexpr std::string_view by_networkx =
    "Load it with NetworkX, and save it with networkx.write_weighted_edgelist";
constexpr std::string_view by_unpacking = "Unpack it first. Only gzip is read as it is";
constexpr std::string_view by_numpy =
    "Load it in Python, and save the matrix with numpy.save or scipy.sparse.save_npz";
constexpr std::string_view by_downloading = "Download the raw file again";

// The first that fits is named.
constexpr ForeignFormat foreign_formats[] = {
    {"a Git LFS pointer, not the data", "Fetch the data with: git lfs pull", "version https://git-lfs"},
    {"a git-annex pointer, not the data", "Fetch the data with: git annex get, or datalad get",
     "/annex/objects/"},
    {"a DVC pointer, not the data", "Fetch the data with: dvc pull", "outs:", " dvc ", "md5:"},
    {"a web page, not the data", by_downloading, "<!doctype html"},
    {"a web page, not the data", by_downloading, "<html"},
    {"the answer of a web server, not the data", by_downloading, "404: not found"},
    {"a file of VTK's XML formats",
     "Save it as legacy VTK from ParaView, or with: meshio convert FILE out.vtk", "<", " vtu vtp vti pvtu ",
     "<vtkfile"},
    {"a GIFTI file", "Convert it with FreeSurfer: mris_convert FILE out.vtk", "<", " gii ", "<gifti"},
    {"GraphML", by_networkx, "<", " graphml ", "<graphml"},
    {"GEXF", by_networkx, "<", " gexf ", "<gexf"},
    {"XDMF", by_meshio, "<", " xdmf xmf ", "<xdmf"},
    {"COLLADA", by_meshlab, "<", " dae ", "<collada"},
    {"XML", "Export a table as CSV, or a mesh as PLY", "<?xml"},
    {"a MATLAB file",
     "Save the matrix with writematrix, or load it with scipy.io.loadmat and save it with scipy.io.mmwrite",
     "matlab ", "", "mat-file"},
    {"an HDF5 file", by_numpy, "\x89hdf\r\n"},
    {"a NetCDF or Exodus file", by_meshio, "cdf\x01"},
    {"a NetCDF or Exodus file", by_meshio, "cdf\x02"},
    {"a Python pickle", by_numpy, "\x80\x04\x95", " pkl pickle pt pth "},
    {"a Parquet file", "Save it as CSV, as with pandas.read_parquet(FILE).to_csv", "par1\x15"},
    {"an Arrow file", "Save it as CSV, as with pandas.read_feather(FILE).to_csv", "arrow1\0"sv},
    {"a file of R", "Save it with write.csv, or with Matrix::writeMM", "x\n\0\0\0"sv, " rds rda rdata "},
    {"a matrix of PETSc", "View it with the format ascii_matrixmarket, or convert it with PetscBinaryIO",
     "\0\x12\x7b"sv},
    {"a Harwell-Boeing matrix", "Load it with scipy.io.hb_read, and save it with scipy.io.mmwrite", "",
     " rb hb rsa rua psa "},
    {"a workbook", "Save the sheet as CSV", "\xd0\xcf\x11\xe0", " xlsx ods "},
    {"packed by bzip2", by_unpacking, "bzh", "", "1ay&sy"},
    {"packed by xz", by_unpacking,
     "\xfd"
     "7zxz"},
    {"packed by Zstandard", by_unpacking, "\x28\xb5\x2f\xfd"},
    {"a 7z archive", by_unpacking, "7z\xbc\xaf"},
    {"a RAR archive", by_unpacking, "rar!\x1a"},
    {"a tar archive", by_unpacking, "", " tar tgz "},
    {"a PDF document", "Export its table as CSV", "%pdf-"},
    {"a picture", "Save its numbers as .npy", "\x89png"},
    {"a picture", "Save its numbers as .npy", "\xff\xd8\xff"},
    {"glTF", by_meshlab, "gltf\x02", " gltf "},
    {"FBX", by_meshlab, "kaydara fbx", " fbx "},
    {"a scene", by_meshlab, "#vrml", " wrl x3d 3ds 3mf blend usd usdz "},
    {"a CAD model, which has no mesh yet", "Mesh it, as with: gmsh FILE -3", "iso-10303-21",
     " step stp iges igs brep "},
    {"a mesh of Medit", by_meshio, "meshversionformatted", " meshb "},
    {"a mesh of a finite-element code", by_meshio, "*heading", " inp bdf nas unv med su2 cgns exo "},
    {"a LAS point cloud", by_cloudcompare, "lasf\0"sv, " las laz e57 "},
    {"a PCD point cloud", by_cloudcompare, "# .pcd", " pcd "},
    {"a volume of voxels", "Extract a surface from it, as 3D Slicer does", "nrrd000",
     " nii mgz mgh nrrd dcm mha "},
    {"a FreeSurfer file of values or of quadrilaterals", "Name a surface of triangles, such as lh.white",
     "\xff\xff\xff", " annot "},
    {"a FreeSurfer surface of quadrilaterals", "Convert it: mris_convert FILE out.vtk", "\xff\xff\xfd"},
    {"a graph of Pajek", by_networkx, "*vertices"},
    {"a graph of Pajek", by_networkx, "*network"},
    {"GML", by_networkx, "graph [", " gml "},
    {"a graph of Graphviz", by_networkx, "digraph ", " dot gv ", "{"},
    {"a graph of DIMACS", "Keep its lines of edges, without their first letter", "c ", "", "\np edge "},
    {"a graph of DIMACS", "Keep its lines of edges, without their first letter", "c ", "", "\np sp "},
    {"a graph of DIMACS", "Keep its lines of edges, without their first letter", "p edge "},
    {"a NEXUS file", "Export its distances as PHYLIP or CSV", "#nexus"},
    {"a file of MEGA", "Export its distances as CSV", "#mega\n"},
    {"a file of sequences", "Compute their distances first", "", " fasta fa fna faa fastq "},
    {"a molecule of the PDB", "Save its coordinates as .xyz, as with: obabel FILE -O out.xyz", "",
     " pdb cif "},
};

}  // namespace

void refuse_foreign_format(const std::filesystem::path& path, std::string_view bytes) {
  const std::string extension = ' ' + format_of(path) + ' ';
  if (extension == " stl " && bytes.size() >= 84 && (bytes.size() - 84) % 50 == 0 && bytes.find('\0') < 100)
    return;  // Its header is free.
  const std::string head = lower_case(bytes.substr(0, 1024));
  const auto shows = [&](const ForeignFormat& format) {
    return !format.start.empty() &&
           (head.starts_with(format.start) || trim(head).starts_with(format.start)) &&
           head.find(format.within) != std::string::npos;
  };
  const auto* found = std::find_if(std::begin(foreign_formats), std::end(foreign_formats), shows);
  if (found == std::end(foreign_formats)) {
    found = std::find_if(std::begin(foreign_formats), found, [&](const ForeignFormat& format) {
      return format.extensions.find(extension) != std::string_view::npos;
    });
  }
  if (found != std::end(foreign_formats))
    refuse(path.string(), ": this is ", found->name, ". ", found->remedy);
}

}  // namespace madmm::io
