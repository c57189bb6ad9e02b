"""Opens the report of each kind of run in Chromium, without WebGL, and checks what it shows."""

import itertools
import json
import math
import random
import re
from collections.abc import Sequence
from typing import Any

from browser import Browser, chromium
from jobs import JobTest, run_tests_unless

HOSTILE = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(2)>",
    "<!--<script>",
    "\"'&amp;{{data}}\\",
    "Zürich \u2028 東京",
]

# For each canvas, the shares of its pixels that are drawn, coloured, and as red as what is rejected.
INK = """[...document.querySelectorAll(%s)].map(canvas => {
  const bytes = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data, counts = [0, 0, 0];
  for (let i = 0; i < bytes.length; i += 4) {
    if (bytes[i + 3] < 20) continue;
    const r = bytes[i], g = bytes[i + 1], b = bytes[i + 2];
    ++counts[0];
    counts[1] += Math.max(r, g, b) - Math.min(r, g, b) > 50;
    counts[2] += Math.abs(r - 214) + Math.abs(g - 32) + Math.abs(b - 39) < 12;
  }
  return counts.map(count => 4 * count / bytes.length);
})"""

# The name of each file that a Save button offers, and the width of the image in it.
SAVED = """(async () => {
  const links = [], widths = {};
  HTMLAnchorElement.prototype.click = function () { links.push(this); };
  document.querySelectorAll(".save").forEach(button => button.click());
  for (const {download, href} of links) {
    const image = Object.assign(new Image(), {src: href});
    await image.decode();
    widths[download] = image.naturalWidth;
  }
  return widths;
})()"""

Points = Sequence[Sequence[float]]


def random_points(count: int, dimension: int) -> Points:
    numbers = random.Random(count)
    return [[numbers.random() for _ in range(dimension)] for _ in range(count)]


def grid_edges(side: int) -> list[tuple[int, int]]:
    across = [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    return across + [(i, i + side) for i in range(side * side - side)]


class PageTest(JobTest):
    browser: Browser

    def tearDown(self) -> None:
        self.assertEqual(self.browser.faults, [])

    def open(self) -> None:
        page = self.out / "report.html"
        self.assertLess(page.stat().st_size, 10e6)
        self.assertNotIn("<", self.embedded_data())
        self.browser.open(page)
        self.assertEqual(self.browser.faults, [])
        self.assertNotRegex(self.text("main"), r"NaN|undefined|null|false|Infinity|not finite|\[object")
        self.assertEqual(self.count("main script, main img"), 0)
        self.assertIn("report", self.text("#time"))

    def embedded_data(self) -> str:
        text = (self.out / "report.html").read_text(encoding="utf-8")
        return text.partition('id="data">')[2].rpartition("</script>\n<script>")[0]

    def picture(self) -> Any:
        return json.loads(self.embedded_data())["picture"]

    def text(self, selector: str) -> str:
        return str(self.browser.evaluate(f"document.querySelector({json.dumps(selector)}).innerText"))

    def count(self, selector: str) -> int:
        return int(self.browser.evaluate(f"document.querySelectorAll({json.dumps(selector)}).length"))

    def ink(self, figure: str) -> list[list[float]]:
        return list(self.browser.evaluate(INK % json.dumps(f"{figure} canvas")))

    def assert_drawn(self, figure: str, canvases: int = 1, least: float = 0.001) -> None:
        inks = self.ink(figure)
        self.assertEqual(len(inks), canvases)
        for drawn, coloured, _ in inks:
            self.assertTrue(least < drawn < 0.95 and coloured > 0, (figure, drawn, coloured))

    def assert_changes(self, figure: str, script: str) -> None:
        before = self.ink(figure)
        self.browser.evaluate(script)
        self.browser.settle()
        self.assertNotEqual(self.ink(figure), before)


class ModesTest(PageTest):
    def test_a_surface_is_drawn_and_turns(self) -> None:
        self.madmm("modes", *self.poses(1), "-k", 5)
        self.assertIn("report.html", self.summary()["files"])
        self.assertGreater(self.summary()["seconds"]["report"], 0)
        self.open()
        self.assertEqual(self.text("h1"), "5 compressed modes of pose0.off")
        self.assertRegex(self.text("#verdict"), f"^Converged after {self.summary()['iterations']:,} iterations")
        self.assert_drawn("#modes", least=0.03)
        self.assert_drawn("#gallery", 5, least=0.05)
        self.assertEqual(self.count("#residuals path[stroke-linecap]"), 6)  # Three lines, and each in the legend.
        self.assert_changes("#modes", "document.querySelector('#gallery .tile').click()")
        front = self.ink("#modes")[0][0]
        self.browser.drag("#modes canvas", 230)
        self.assertLess(self.ink("#modes")[0][0], 0.9 * front)  # From the side the figure is thinner.

    def test_many_modes_are_a_partition_with_histograms_and_a_mode_on_click(self) -> None:
        self.madmm("modes", *self.poses(1, 1500), "-k", 30, "--tol", 0.01, "--format", "npz")
        self.open()
        self.assertIn("strongest mode", self.text("#modes"))
        self.assertEqual(self.count("#energies svg, #supports svg"), 2)
        self.assert_drawn("#gallery", 30, least=0.05)
        self.browser.drag("#modes canvas", 0)
        chosen = self.browser.evaluate("document.querySelector('select').selectedIndex")
        self.assertGreater(chosen, 0)
        self.assertIn(self.text("#facts"), self.text(f"#gallery .tile:nth-child({chosen})"))
        self.browser.drag("#modes canvas", 0, across=0.02)
        self.assertEqual(self.text("#facts"), "")

    def test_a_grid_in_space_is_sliced_through_the_peak_of_a_mode(self) -> None:
        points = list(itertools.product(range(9), range(7), range(5)))
        edges = [(i, j) for j, q in enumerate(points) for i, p in enumerate(points[:j]) if math.dist(p, q) == 1]
        coordinates = self.write_table("p.csv", [("x", "y", "z"), *points])
        self.madmm("modes", self.write_operator(len(points), edges), "--coordinates", coordinates, "-k", 4)
        self.open()
        self.assertEqual(self.picture()["view"], "grid")
        self.assert_drawn("#gallery", 4)
        self.assert_changes("#modes", "document.querySelector('#gallery .tile').click()")
        peak = int((self.out / "modes_table.csv").read_text().splitlines()[1].split(",")[5])
        sliders = "[...document.querySelectorAll('input[type=range]')]"
        self.assertEqual(tuple(self.browser.evaluate(f"{sliders}.map(one => Number(one.value))")), points[peak])
        move = "one.value = (Number(one.value) + 1) % 5; one.dispatchEvent(new Event('input'))"
        self.assert_changes("#modes", f"{sliders}.forEach(one => {{ {move} }})")

    def test_figures_can_be_saved(self) -> None:
        self.madmm("modes", self.write_operator(16, grid_edges(4)), "-k", 2)
        self.open()
        sizes = self.browser.evaluate(SAVED)
        self.assertEqual(list(sizes), ["modes.svg", "gallery.png", "residuals.svg", "objective.svg"])
        self.assertGreater(min(sizes.values()), 100)

    def test_no_report_also_removes_the_earlier_one(self) -> None:
        (pose,) = self.poses(1)
        self.madmm("modes", pose, "-k", 2)
        self.madmm("modes", pose, "-k", 2, "--no-report")
        self.assertFalse((self.out / "report.html").exists())
        self.assertNotIn("report", self.summary()["seconds"])

    def test_a_large_surface_is_simplified_and_a_stopped_run_says_so(self) -> None:
        self.madmm("modes", *self.poses(1, 62_000), "-k", 2, "--mu", 50, "--tol", 1e-9, "--max-iterations", 2, status=3)
        self.open()
        self.assertRegex(self.text("#verdict"), r"(?s)^Not converged.*Raise --max-iterations")
        self.assertRegex(self.text("#modes"), r"simplified to [2-5]\d,\d{3} vertices")
        self.assert_drawn("#modes", least=0.03)

    def test_a_ring_has_curves_and_every_mode_can_be_reached(self) -> None:
        self.madmm("modes", self.write_operator(200, [(i, (i + 1) % 200) for i in range(200)]), "-k", 70, "--mu", 0)
        self.open()
        self.assertEqual(self.count("#modes path[stroke-linecap]"), 70)
        self.browser.evaluate("document.querySelector('#gallery + .controls button').click()")
        self.assert_drawn("#gallery", 70)
        self.assertIn("no iterations", self.text("main"))

    def test_a_dense_operator_and_its_orbitals_are_pictures_of_rows_by_modes(self) -> None:
        rows = [[math.cos(i + j) * math.exp(-abs(i - j) / 2) for j in range(40)] for i in range(40)]
        self.madmm("modes", self.write_table("h.csv", rows), "--as", "operator", "-k", 15, "--mu", 0.01)
        self.open()
        self.assertIn("over that of the lowest eigenvalues", self.text("#result"))
        self.assertIn("Each column is a mode", self.text("#modes"))
        self.assert_drawn("#modes")
        self.madmm("localise", (self.out / "modes.csv").rename(self.folder / "orbitals.csv"))
        self.open()
        self.assertIn("15 localised orbitals", self.text("h1"))
        self.assert_drawn("#modes")
        self.assertIn("L1 norm", self.text("#gallery"))

    def test_a_general_operator_is_laid_out_as_its_grid(self) -> None:
        self.madmm("modes", self.write_operator(400, grid_edges(20)), "-k", 1)
        self.open()
        self.assert_drawn("#modes")
        self.assert_drawn("#gallery")
        places = self.browser.evaluate("[...graphLayout(400, readData().picture.edges)]")
        corners = [places[2 * node : 2 * node + 2] for node in (0, 19, 399)]
        self.assertAlmostEqual(math.dist(corners[0], corners[2]) / math.dist(*corners[:2]), math.sqrt(2), delta=0.1)

    def test_a_large_graph_is_sampled(self) -> None:
        self.madmm("modes", self.write_table("edges.csv", grid_edges(90)), "--as", "graph", "-k", 3)
        self.open()
        self.assertIn("sample of 6,000 nodes", self.text("#modes"))
        self.assert_drawn("#gallery", 3)

    def test_names_stay_text_in_a_graph_of_two_parts(self) -> None:
        edges = [*itertools.combinations(HOSTILE, 2), ("x", "y"), ("y", "z")]
        name = "<img src=x onerror=alert(3)>.csv"
        self.madmm("modes", self.write_table(name, [("source", "target"), *edges]), "--as", "graph", "-k", 2)
        self.open()
        self.assertIn(name, self.text("h1"))
        self.assertEqual(self.picture()["labels"], [*HOSTILE, "x", "y", "z"])
        self.assert_drawn("#modes")

    def test_clouds_of_any_dimension(self) -> None:
        for dimension, view in ((1, "curves"), (2, "cloud"), (3, "cloud"), (6, "graph")):
            with self.subTest(dimension):
                self.madmm("modes", self.write_table("p.csv", random_points(200, dimension)), "--as", "points", "-k", 2)
                self.open()
                self.assertEqual(self.picture()["view"], view)
                self.assert_drawn("#gallery", 2)

    def test_a_diverged_run_has_words_and_no_picture(self) -> None:
        self.madmm("modes", self.write_operator(16, grid_edges(4)), "-k", 2)
        data = json.loads(self.embedded_data())
        data["summary"].update(converged=False, stop_reason="diverged", objective=None, primal_residual=None)
        data["history"][-1][1:4] = [None] * 3
        page = self.out / "report.html"
        text = page.read_text(encoding="utf-8").replace(self.embedded_data(), json.dumps(data | {"picture": None}))
        page.write_text(text, encoding="utf-8")
        self.open()
        self.assertIn("Do not use its result", self.text("#verdict"))


class MatchTest(PageTest):
    def test_shapes_landmarks_and_accuracy_on_any_ranks(self) -> None:
        command = ["match", *self.poses(3), "--landmarks", "poses/landmarks.csv", "--truth", "vts", "--refine", 0]
        self.madmm(*command)
        self.open()
        self.assertIn(f"the fit rejects {self.summary()['outliers']}.", self.text("#result"))
        self.assert_drawn("#shapes", 3, least=0.05)
        self.assertTrue(all(red > 0 for _, _, red in self.ink("#shapes") + self.ink("#landmarks")))
        self.assertEqual(self.count("#accuracy svg"), 1)
        self.assert_changes("#shapes", "document.querySelector('input[type=checkbox]').click()")
        self.assertTrue(all(red == 0 for _, _, red in self.ink("#shapes")))
        alone = self.picture()
        self.madmm(*command, ranks=2)
        self.assertTrue(self.picture() == alone)

    def test_the_mean_shape_and_the_worst_shape_first(self) -> None:
        self.madmm("match", *self.poses(3), "--landmarks", "poses/landmarks.csv", "--refine", 30, "--remesh", "pose1")
        self.open()
        residuals = [shape["residual"] for shape in self.picture()["shapes"]]
        self.assertEqual(residuals, sorted(residuals, reverse=True))
        self.assert_drawn("#mean", 1, least=0.02)
        self.assertIn("of the variance", self.text("#scores"))

    def test_many_shapes_with_hostile_names_and_no_landmarks(self) -> None:
        poses = self.poses(38, 500)
        poses[0] = poses[0].rename(poses[0].with_name(f"{HOSTILE[1]}.off"))
        quickly = ["-k", 8, "--refine", 0, "--preset", "paper", "--maps", "none", "--max-iterations", 1]
        self.madmm("match", *poses, *quickly, status=3)
        self.open()
        self.assertIn("36 of the 38 shapes", self.text("#shapes"))
        self.assertIn(HOSTILE[1], self.text("#shapes"))
        self.assert_drawn("#shapes", 36, least=0.05)


class EmbedTest(PageTest):
    def write_list(self, points: Points, pairs: Sequence[tuple[int, int]], doubled: int = 0) -> str:
        names = [*HOSTILE, *(f"p{i}" for i in range(len(points)))]
        rows = [
            (names[a], names[b], math.dist(points[a], points[b]) * (2 if i < doubled else 1))
            for i, (a, b) in enumerate(pairs)
        ]
        return str(self.write_table("distances.csv", [("a", "b", "distance"), *rows]))

    def classical_error(self) -> float:
        """The root mean square of its distance from the fit."""
        script = """(({points, classical}) => Math.sqrt(
          sum(classical.points.map((x, i) => (x - points[i]) ** 2)) / classical.points.length))(readData().picture)"""
        return float(self.browser.evaluate(script))

    def test_rejected_pairs_and_hostile_labels(self) -> None:
        path = self.write_list(random_points(30, 2), list(itertools.combinations(range(30), 2)), doubled=4)
        for ranks in (1, 2):
            self.madmm("embed", path, ranks=ranks)
            self.open()
            self.assertIn("The fit rejects 4 of them", self.text("#result"))
            self.assertGreater(self.ink("#embedding")[0][2], 0)
            self.assertIn("Median error", self.text("#worst-points"))
            self.assert_drawn("#classical")
            self.assertGreater(self.classical_error(), 0.005)
            cells = self.browser.evaluate("[...document.querySelectorAll('#outliers td')].map(c => c.textContent)")
            self.assertLessEqual(set(HOSTILE), set(cells))
            dots = self.browser.evaluate("[...document.querySelectorAll('#distances path')].map(p => p.outerHTML)")
            self.assertLessEqual({431, 4}, {len(re.findall("h0", path)) for path in dots})

    def test_classical_mds_of_exact_distances_is_the_fit_in_any_dimension(self) -> None:
        for k in (1, 3, 8):
            with self.subTest(k):
                path = self.write_list(random_points(40, k), list(itertools.combinations(range(40), 2)))
                self.madmm("embed", path, "-k", k)
                self.open()
                self.assert_drawn("#embedding")
                self.assertLess(self.classical_error(), 1e-3)
        self.assert_changes("#embedding", "document.querySelector('.controls button').click()")  # A quarter turn.
        axis = "document.querySelector('select')"
        self.assert_changes("#embedding", f"{axis}.selectedIndex = 4; {axis}.dispatchEvent(new Event('change'))")

    def test_sparse_lists(self) -> None:
        for count, ranks, words in ((200, 1, "shortest paths for the unknown"), (1500, 2, "landmark MDS")):
            with self.subTest(count):
                numbers = random.Random(0)
                pairs = [(a, (a + numbers.randrange(1, count)) % count) for a in range(count) for _ in range(20)]
                self.madmm("embed", self.write_list(random_points(count, 2), pairs), ranks=ranks)
                self.open()
                self.assertIn(words, self.text("#classical"))
                self.assert_drawn("#classical")
                self.assertLess(self.classical_error(), 0.15)

    def test_a_long_chain_whose_paths_have_many_hops(self) -> None:
        points = random_points(600, 1)
        order = sorted(range(600), key=lambda i: points[i][0])
        pairs = sorted((a, b) for step in (1, 2, 3) for a, b in zip(order, order[step:]))
        self.madmm("embed", self.write_list(points, pairs), "-k", 1)
        self.open()
        self.assertIn("landmark MDS", self.text("#classical"))
        self.assertLess(self.classical_error(), 1e-3)

    def test_a_warning_quotes_its_label_as_text(self) -> None:
        pairs = [(0, 1), *itertools.combinations(range(1, 12), 2)]
        self.madmm("embed", self.write_list(random_points(12, 2), pairs))
        self.open()
        self.assertIn(HOSTILE[0], self.text("#warnings"))
        self.assertNotIn(HOSTILE[0], (self.out / "report.html").read_text(encoding="utf-8"))


def setUpModule() -> None:
    PageTest.browser = Browser()


def tearDownModule() -> None:
    PageTest.browser.close()


if __name__ == "__main__":
    run_tests_unless(None if chromium() else "Chromium")
