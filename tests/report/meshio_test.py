"""Another program's reader finds in our PLY and VTK files what we meant to write."""

import importlib.util
from typing import Any

from jobs import JobTest, run_tests_unless

HAS_MESHIO = importlib.util.find_spec("meshio") is not None
if HAS_MESHIO:
    import meshio
    import numpy as np


class MeshioTest(JobTest):
    def assert_same_mesh(self, written: Any, given: Any) -> None:
        np.testing.assert_allclose(written.points, given.points, rtol=1e-6)
        np.testing.assert_array_equal(written.cells_dict["triangle"], given.cells_dict["triangle"])

    def test_modes_are_fields_on_the_mesh(self) -> None:
        (pose,) = self.poses(1)
        self.madmm("modes", pose, "-k", 3)
        modes = np.loadtxt(self.out / "modes.csv", delimiter=",", skiprows=1)
        for name in ("modes.ply", "modes.vtk"):
            written = meshio.read(self.out / name)
            self.assert_same_mesh(written, meshio.read(pose))
            self.assertEqual(list(written.point_data), ["mode_1", "mode_2", "mode_3"])
            np.testing.assert_allclose(np.column_stack(list(written.point_data.values())), modes, rtol=1e-6)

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
    run_tests_unless(None if HAS_MESHIO else "meshio")
