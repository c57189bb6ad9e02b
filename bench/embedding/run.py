"""Runs madmm embed beside the baselines, or at its largest sizes, and prints what it measures."""

import argparse
import json
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist, squareform

Array = NDArray[np.float64]


@dataclass
class Run:
    points: Array
    seconds: float
    peak_bytes: int
    iterations: int


@dataclass
class Bench:
    program: Path
    scratch: Path
    data: Path | None

    def embed(self, path: Path, k: int = 2, ranks: int = 1, flags: Sequence[str] = ()) -> Run:
        """The peak is that of the largest process."""
        out, usage = self.scratch / "out", self.scratch / "usage"
        launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
        command = [*launcher, str(self.program), "embed", str(path), "-k", str(k), "-o", str(out), "--quiet"]
        began = time.perf_counter()
        subprocess.run(["/usr/bin/time", "-f", "%M", "-o", str(usage), *command, *flags], check=True)
        seconds = time.perf_counter() - began
        points = np.loadtxt(out / "points.csv", delimiter=",", skiprows=1, usecols=range(1, k + 1), ndmin=2)
        iterations = json.loads((out / "summary.json").read_text())["iterations"]
        return Run(points, seconds, 1024 * int(usage.read_text()), iterations)


def procrustes_error(points: Array, truth: Array) -> float:
    points, truth = points - points.mean(0), truth - truth.mean(0)
    return float(np.linalg.norm(points @ orthogonal_procrustes(points, truth)[0] - truth) / np.linalg.norm(truth))


def plane_points(count: int) -> Array:
    return np.random.default_rng(count).random((count, 2))


def spoilt(distances: Array, doubled: float, noise: float = 0) -> Array:
    random = np.random.default_rng(1)
    factors = np.where(random.random(distances.shape) < doubled, 2, 1)
    spoilt: Array = distances * factors * (1 + noise * random.normal(size=distances.shape))
    return spoilt


def read_phylip(path: Path) -> Array:
    rows = [line.split()[1:] for line in path.read_text().splitlines()[1:]]
    lower = np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        lower[i, :i] = [float(word) for word in row[:i]]
    return lower + lower.T


def inexact_tables(data: Path | None) -> Iterator[tuple[str, Array]]:
    yield "100 points, 1% noise, 10% doubled", squareform(spoilt(pdist(plane_points(100)), 0.1, 0.01))
    if data is None:
        print("The real tables are skipped: MADMM_DATA names no folder.")
        return
    roads = np.loadtxt(data / "distances/sgb128_dist.txt")
    yield "sgb128_dist.txt", roads
    for name in ("phylip_valid_lt.dist", "phylip_valid_sq.dist"):
        yield name, read_phylip(data / "distances" / name)
    yield "the first 60 towns of sgb128_dist.txt", roads[:60, :60]


def compare_costs(bench: Bench) -> None:
    """The L1 cost on data that has no exact answer, and each baseline's over ours."""
    import baselines

    methods: list[Callable[[Array, int], Array]] = [baselines.classical, baselines.smacof, baselines.subgradient]
    for name, table in inexact_tables(bench.data):
        np.save(bench.scratch / "table.npy", table)
        ours = baselines.l1_cost(bench.embed(bench.scratch / "table.npy", flags=["--loss-only"]).points, table)
        rivals = [*methods, baselines.semidefinite] if len(table) <= 100 else methods
        ratios = [f"{method.__name__} {baselines.l1_cost(method(table, 2), table) / ours:.6f}" for method in rivals]
        print(f"{name}: cost {ours:.7g}; over it (target >= 1): {', '.join(ratios)}", flush=True)


def race_smacof(bench: Bench) -> None:
    """From file to file at 2,000 points. Python's start and imports are not counted."""
    import baselines

    truth = plane_points(2000)
    for noise in (0, 0.01):
        table = squareform(spoilt(pdist(truth), 0.1, noise))
        np.save(bench.scratch / "table.npy", table)
        np.savetxt(bench.scratch / "table.csv", table, "%.10g", ",")
        for path in (bench.scratch / "table.npy", bench.scratch / "table.csv"):
            ours = min((bench.embed(path) for _ in range(3)), key=lambda run: run.seconds)
            began = time.perf_counter()
            points = baselines.smacof(np.load(path) if path.suffix == ".npy" else np.loadtxt(path, delimiter=","), 2)
            np.savetxt(bench.scratch / "smacof.csv", points, delimiter=",")
            seconds = time.perf_counter() - began
            print(
                f"{path.suffix}, 10% doubled, noise {noise}: {ours.seconds:.3f} s with error "
                f"{procrustes_error(ours.points, truth):.1e}; SMACOF {seconds:.2f} s with error "
                f"{procrustes_error(points, truth):.1e}; ratio {seconds / ours.seconds:.1f} (target >= 10)",
                flush=True,
            )


def sweep_faults(bench: Bench) -> None:
    """Our time is the program's, from file to file and without its report."""
    import faults

    def embed(values: Array) -> tuple[Array, float]:
        np.save(bench.scratch / "table.npy", values)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        points = bench.embed(bench.scratch / "table.npy", flags=["--no-report"]).points
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return points, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    faults.sweep(embed, procrustes_error)


def held_out(bench: Bench) -> None:
    """Round-trip times between 490 hosts, of which a fifth are held out and then predicted with k = 3."""
    if bench.data is None:
        print("Skipped: MADMM_DATA names no folder.")
        return
    table = np.loadtxt(bench.data / "distances/planetlab1.txt")
    times = squareform((table + table.T) / 2, checks=False)
    held = np.random.default_rng(0).random(len(times)) < 0.2
    np.save(bench.scratch / "table.npy", np.where(held, np.nan, times))
    for loss in ("squared", "plain", "relative"):
        run = bench.embed(bench.scratch / "table.npy", 3, flags=["--loss", loss])
        median, high = np.quantile(np.abs(pdist(run.points) / times - 1)[held], [0.5, 0.9])
        print(f"{loss}: the relative error has the median {median:.1%} and the 90th percentile {high:.1%}", flush=True)


def report(name: str, run: Run, truth: Array, pairs: int) -> None:
    print(
        f"{name}: {run.seconds:.1f} s, {run.iterations} iterations, error {procrustes_error(run.points, truth):.1e}, "
        f"peak {run.peak_bytes / 1e6:.0f} MB or {run.peak_bytes / pairs:.1f} bytes a pair",
        flush=True,
    )


def large_table(bench: Bench) -> None:
    """20,000 points with 1% of the pairs doubled. The file takes 3.2 GB. Target: 24 bytes a pair."""
    truth = plane_points(20_000)
    count = len(truth)
    path = bench.scratch / "table.npy"
    tags = np.random.default_rng(1).integers(1 << 30, size=count)
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (count, count)}
        np.lib.format.write_array_header_1_0(file, header)
        for top in range(0, count, 100):
            band = cdist(truth[top : top + 100], truth)
            band[(tags[top : top + 100, None] ^ tags) % 101 == 1] *= 2
            file.write(band.tobytes())
    for ranks in (1, 2):
        report(f"20,000 points, {ranks} rank(s)", bench.embed(path, ranks=ranks), truth, count * (count - 1) // 2)


def embed_partners(bench: Bench, name: str, truth: Array, partners: NDArray[np.intp]) -> None:
    """Each point's row of partners, with 2% of the distances doubled."""
    own = np.arange(len(truth))[:, None]
    a, b = np.divmod(np.unique(np.minimum(own, partners) * len(truth) + np.maximum(own, partners)), len(truth))
    distances = spoilt(np.linalg.norm(truth[a] - truth[b], axis=1), 0.02)
    path = bench.scratch / "list.csv"
    with path.open("w") as file:
        file.writelines(map("{},{},{!r}\n".format, a.tolist(), b.tolist(), distances.tolist()))
    report(f"{name}, {len(a):,} pairs", bench.embed(path), truth, len(a))


def large_list(bench: Bench) -> None:
    """200,000 points that each choose 40 partners at random. Target: 1 GB."""
    count = 200_000
    steps = np.random.default_rng(1).integers(1, count, size=(count, 40))
    embed_partners(bench, "200,000 points", plane_points(count), (np.arange(count)[:, None] + steps) % count)


def networks(bench: Bench) -> None:
    """Sensors that know their 20 nearest neighbours, on a square and on a letter C."""
    square = plane_points(5000)
    letter = square[(square[:, 0] < 0.25) | (np.abs(square[:, 1] - 0.5) > 0.25)][:3000]
    for name, truth in (("square", plane_points(3000)), ("C", letter), ("square", plane_points(50_000))):
        neighbours = np.asarray(KDTree(truth).query(truth, 21)[1])[:, 1:]
        embed_partners(bench, f"{len(truth):,} sensors on a {name}", truth, neighbours)


def main() -> None:
    parts = {
        "costs": compare_costs,
        "smacof": race_smacof,
        "faults": sweep_faults,
        "held-out": held_out,
        "table": large_table,
        "list": large_list,
        "networks": networks,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--program", type=Path, default=Path("build/bin/madmm"))
    arguments = parser.parse_args()
    data = os.environ.get("MADMM_DATA")
    for part in arguments.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Bench(arguments.program, Path(scratch), Path(data) if data else None))


if __name__ == "__main__":
    main()
