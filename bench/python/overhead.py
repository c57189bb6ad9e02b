"""The time of each job from Python, over its time in the program. The program's writing is left out."""

import argparse
import json
import pathlib
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist, squareform

import madmm

PHASES_OF_WRITING = ("write", "report", "maps")


def program_seconds(program: str, arguments: list[object], folder: pathlib.Path) -> float:
    subprocess.run([program, *map(str, arguments), "-q", "--no-report", "-o", folder], check=True)
    seconds = json.loads((folder / "summary.json").read_text())["seconds"]
    return float(seconds["total"] - sum(seconds.get(phase, 0) for phase in PHASES_OF_WRITING))


def python_seconds(job: Callable[[], object]) -> float:
    begun = time.perf_counter()
    job()
    return time.perf_counter() - begun


def write_egg(path: pathlib.Path, vertices: int) -> None:
    """An ellipsoid on the points of a Fibonacci spiral, as OFF."""
    height, turn = np.linspace(-1, 1, vertices + 2)[1:-1], np.pi * (3 - 5**0.5) * np.arange(vertices)
    radius = np.sqrt(1 - height**2)
    points = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    faces = ConvexHull(points).simplices
    with path.open("w") as file:
        file.write(f"OFF\n{len(points)} {len(faces)} 0\n")
        np.savetxt(file, points * [1, 1.2, 1.5])
        np.savetxt(file, faces, "3 %d %d %d")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="build/bin/madmm")
    parser.add_argument("--runs", type=int, default=5)
    flags = parser.parse_args()
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        egg, table, mixed, poses = (folder / name for name in ("egg.off", "table.npy", "mixed.npy", "poses"))
        write_egg(egg, 50_000)
        mesh = madmm.read_mesh(egg)
        distances = pdist(random.normal(size=(3000, 3)))
        distances[::100] *= 2
        np.save(table, square := squareform(distances))
        local = np.linalg.qr(np.exp(-(np.subtract.outer(np.linspace(0, 40, 2000), np.arange(40) + 0.5) ** 2)))[0]
        np.save(mixed, orbitals := local @ madmm.Stiefel(40, 40).random_point())
        subprocess.run([flags.program, "generate", poses], check=True, capture_output=True)
        landmarks = poses / "landmarks.csv"

        cases: list[tuple[str, list[object], Callable[[], object]]] = [
            ("modes, from the file", ["modes", egg, "-k", 20], lambda: madmm.modes(egg, 20)),
            ("modes, from arrays", ["modes", egg, "-k", 20], lambda: madmm.modes(mesh, 20)),
            ("embed, from the file", ["embed", table, "-k", 3], lambda: madmm.embed(table, 3)),
            ("embed, from a square", ["embed", table, "-k", 3], lambda: madmm.embed(square, 3)),
            ("localise, from arrays", ["localise", mixed], lambda: madmm.localise(orbitals)),
            (
                "match, from the files",
                ["match", poses, "--landmarks", landmarks],
                lambda: madmm.match(poses, landmarks),
            ),
        ]
        for label, arguments, job in cases:
            output = folder / str(arguments[0])
            pairs = [
                (python_seconds(job), program_seconds(flags.program, arguments, output)) for _ in range(flags.runs)
            ]
            ratio = statistics.median(python / program for python, program in pairs)
            print(
                f"{label:24}{statistics.median(pair[1] for pair in pairs):7.2f} s in the program, {ratio:5.2f} times that"
            )


if __name__ == "__main__":
    main()
