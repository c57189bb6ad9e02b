"""Other programs' readers find in our files what we meant to write."""

import importlib.util
from typing import Any

from jobs import JobTest, run_tests_unless

HAS_READERS = all(importlib.util.find_spec(name) for name in ("meshio", "scipy"))
if HAS_READERS:
    import meshio
    import numpy as np
    import scipy.io
    import scipy.sparse


class MeshioTest(JobTest):
    def assert_same_mesh(self, written: Any, given: Any) -> None:
        np.testing.assert_allclose(written.points, given.points, rtol=1e-6)
        np.testing.assert_array_equal(written.cells_dict["triangle"], given.cells_dict["triangle"])

    def test_modes_are_fields_on_the_mesh(self) -> None:
        (pose,) = self.poses(1)
        self.madmm("modes", pose, "-k", 20)
        modes = np.loadtxt(self.out / "modes.csv", delimiter=",", skiprows=1)
        for name in ("modes.ply", "modes.vtk"):
            written = meshio.read(self.out / name)
            self.assert_same_mesh(written, meshio.read(pose))
            self.assertEqual(list(written.point_data), [f"mode_{j + 1}" for j in range(20)])
            np.testing.assert_allclose(np.column_stack(list(written.point_data.values())), modes, rtol=1e-6)

    def test_all_formats_hold_the_same_modes(self) -> None:
        (pose,) = self.poses(1)
        readers: dict[str, Any] = {
            "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1),
            "npy": np.load,
            "mtx": lambda path: scipy.io.mmread(path).toarray(),
            "npz": lambda path: scipy.sparse.load_npz(path).toarray(),
        }
        for mu in (0, 300):
            read = []
            for name, reader in readers.items():
                self.madmm("modes", pose, "-k", 5, "--mu", mu, "--format", name)
                read.append(reader(str(self.out / f"modes.{name}")))
                np.testing.assert_array_equal(read[-1], read[0])
                if mu > 0:
                    self.madmm("modes", pose, "-k", 5, "--mu", mu, "--start", self.out / f"modes.{name}", "-o", "on")
                    again = readers["csv"](self.folder / "on" / "modes.csv")
                    self.assertLess(np.linalg.norm(again - read[0]), 0.1 * np.linalg.norm(again))
            self.madmm("modes", pose, "-k", 4, "--start", self.out / "modes.npz", "-o", "on", status=2)
            modes = read[0]
            self.assertEqual(scipy.sparse.load_npz(self.out / "modes.npz").nnz, np.count_nonzero(modes))
            strongest = np.abs(modes).argmax(axis=1)
            for name in ("modes.ply", "modes.vtk"):
                fields = meshio.read(self.out / name).point_data
                np.testing.assert_array_equal(fields["strongest_mode"].ravel(), (strongest + 1) * modes.any(axis=1))
                np.testing.assert_allclose(fields["value"].ravel(), modes[range(len(modes)), strongest], rtol=1e-6)

    def test_the_table_of_modes_follows_its_definitions(self) -> None:
        (pose,) = self.poses(1)
        self.madmm("modes", pose, "-k", 4, "--mu", 100)
        modes = np.loadtxt(self.out / "modes.csv", delimiter=",", skiprows=1)
        mesh = meshio.read(pose)
        points, triangles = mesh.points, mesh.cells_dict["triangle"]
        sides = np.roll(points[triangles], 1, axis=1) - np.roll(points[triangles], 2, axis=1)
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
        mass = np.bincount(triangles.ravel(), np.repeat(areas, 3)) / (3 * areas.sum())
        turned_gradients = np.einsum("tcj,tcx->tjx", modes[triangles], sides)
        smooth = np.einsum("tjx,t->j", turned_gradients**2, 1 / (4 * areas))
        centres = (modes**2).T @ (mass[:, None] * points)
        expected = {
            "mode": [1, 2, 3, 4],
            "energy": smooth + 100 * mass @ np.abs(modes),
            "energy_without_l1": smooth,
            "support": mass @ (modes != 0),
            "participation_ratio": 1 / (mass @ modes**4),
            "peak_row": np.abs(modes).argmax(axis=0),
            **{f"centre_{axis}": centres[:, i] for i, axis in enumerate("xyz")},
            "spread": np.sqrt((modes**2).T @ (mass * (points**2).sum(axis=1)) - (centres**2).sum(axis=1)),
        }
        table = np.genfromtxt(self.out / "modes_table.csv", delimiter=",", names=True)
        self.assertEqual(table.dtype.names, tuple(expected))
        for name, values in expected.items():
            np.testing.assert_allclose(table[name], values, rtol=1e-4, atol=1e-6, err_msg=name)

    def test_matched_shapes_have_like_colours(self) -> None:
        poses = self.poses(2)
        self.madmm("match", *poses, "--landmarks", "poses/landmarks.csv", "--refine", 0)
        colours = []
        for pose in poses:
            written = meshio.read(self.out / "meshes" / f"{pose.stem}.ply")
            self.assert_same_mesh(written, meshio.read(pose))
            # Some versions of meshio read uchar as signed.
            channels = [written.point_data[name].astype(np.uint8) for name in ("red", "green", "blue")]
            truth = np.loadtxt(pose.with_suffix(".vts"), dtype=int) - 1
            colours.append(np.column_stack(channels)[truth].astype(float))
        self.assertLess(np.abs(colours[0] - colours[1]).mean(), 0.3 * colours[0].std())


if __name__ == "__main__":
    run_tests_unless(None if HAS_READERS else "meshio or SciPy")
