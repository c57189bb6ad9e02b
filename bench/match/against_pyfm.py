#!/usr/bin/env python3
"""Compares madmm match with pyFM and ZoomOut on one collection, in processor time on one thread.

pyFM runs on the same landmarks, and then with every wrong one put right. Without landmarks it has wave
signatures and its term for the orientation. It computes each shape's basis
once and makes only the maps a -> b with a < b, while madmm makes both directions. `madmm evaluate` scores
those same maps of each.
"""

import argparse
import csv
import json
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import numpy.typing as npt
from pyFM.functional import FunctionalMapping
from pyFM.mesh import TriMesh

Vertices = npt.NDArray[np.int64]
Landmarks = dict[tuple[int, int], Vertices]  # For a < b, a row (vertex of a, vertex of b) per landmark.

BASIS_SIZE = 25
REFINED_SIZE = 100
ZOOMOUT_STEP = 5


def read_landmarks(path: Path, meshes: list[Path]) -> Landmarks:
    shapes = {mesh.stem: number for number, mesh in enumerate(meshes)}
    rows: dict[tuple[int, int], list[tuple[int, int]]] = {}
    with path.open() as file:
        for row in csv.DictReader(file):
            (a, u), (b, v) = sorted((shapes[row[f"shape_{end}"]], int(row[f"vertex_{end}"])) for end in "ab")
            rows.setdefault((a, b), []).append((u, v))
    return {pair: np.array(vertices) for pair, vertices in rows.items()}


def put_right(landmarks: Landmarks, meshes: list[Path], truth: str) -> Landmarks:
    """Keeps each landmark's vertex of a, and pairs it with its true image."""
    if truth == "order":
        return {pair: rows[:, [0, 0]] for pair, rows in landmarks.items()}
    vertex_at = [np.loadtxt(mesh.with_suffix(".vts"), dtype=np.int64) - 1 for mesh in meshes]
    right: Landmarks = {}
    for (a, b), rows in landmarks.items():
        image = dict(zip(vertex_at[a], vertex_at[b], strict=True))
        right[a, b] = np.array([(u, image[u]) for u in rows[:, 0] if u in image])
    return right


def run_pyfm(meshes: list[Path], landmarks: Landmarks, folder: Path) -> float:
    began = time.process_time()
    shapes = [TriMesh.load(str(mesh), area_normalize=True, center=True).process(REFINED_SIZE) for mesh in meshes]
    for (a, b), rows in landmarks.items():
        # pyFM's vertex map runs from its second mesh to its first.
        model = FunctionalMapping(shapes[b], shapes[a])
        if len(rows) > 0:
            model.preprocess(landmarks=rows[:, ::-1], subsample_step=5, k_process=REFINED_SIZE, k_descr=REFINED_SIZE)
            model.fit(K=(BASIS_SIZE, BASIS_SIZE))
        else:
            model.preprocess(subsample_step=5, k_process=REFINED_SIZE, k_descr=REFINED_SIZE)
            model.fit(K=(BASIS_SIZE, BASIS_SIZE), w_orient=1)
        refined = model.zoomout_refine(nit=(REFINED_SIZE - BASIS_SIZE) // ZOOMOUT_STEP, step=ZOOMOUT_STEP)
        np.savetxt(folder / map_name(meshes, a, b), model.get_p2p(refined), "%d")
    return time.process_time() - began


def run_madmm(options: argparse.Namespace, file: Path | None, landmarks: Landmarks, folder: Path) -> float:
    def seconds_of_children() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began = seconds_of_children()
    result = folder / "result"
    data = ["--landmarks", file] if file else ["--maps", "all"]
    command = [options.program, "match", *options.meshes, *data, "-q", "-o", result]
    subprocess.run(command, check=True)
    for a, b in landmarks:
        name = map_name(options.meshes, a, b)
        (result / "maps" / name).rename(folder / name)
    return seconds_of_children() - began


def map_name(meshes: list[Path], a: int, b: int) -> str:
    return f"{meshes[a].stem}_to_{meshes[b].stem}.txt"


def mean_errors(options: argparse.Namespace, folder: Path) -> str:
    command = [options.program, "evaluate", *options.meshes, "--maps", folder, "--truth", options.truth, "--json"]
    scores = json.loads(subprocess.check_output(command))
    return "".join(f"{scores[unit]['mean_error']:12.4f}" for unit in ("by_diameter", "by_root_of_area"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="+", type=Path, help="OFF or OBJ files")
    parser.add_argument(
        "--landmarks", type=Path, nargs="+", help="files with rows of shape_a,vertex_a,shape_b,vertex_b"
    )
    parser.add_argument("--truth", choices=["vts", "order"], required=True)
    parser.add_argument("--program", default=Path(__file__).parents[2] / "build/bin/madmm")
    options = parser.parse_args()

    def report(name: str, run: Callable[[Path], float]) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            seconds = run(Path(scratch))
            print(f"{name:40}{mean_errors(options, Path(scratch))}{seconds:10.2f}", flush=True)

    print(f"{'':40}{'by diameter':>12}{'by √area':>12}{'seconds':>10}")
    if not options.landmarks:
        pairs: Landmarks = {pair: np.empty((0, 2), np.int64) for pair in combinations(range(len(options.meshes)), 2)}
        report("madmm, no landmarks", partial(run_madmm, options, None, pairs))
        report("pyFM, no landmarks", partial(run_pyfm, options.meshes, pairs))
        return
    for path in options.landmarks:
        given = read_landmarks(path, options.meshes)
        report(f"madmm, {path.name}", partial(run_madmm, options, path, given))
        report(f"pyFM, {path.name}", partial(run_pyfm, options.meshes, given))
    right = put_right(given, options.meshes, options.truth)
    report("pyFM, all landmarks right", partial(run_pyfm, options.meshes, right))


if __name__ == "__main__":
    main()
