"""Compressed modes against what people run today, as ratios within one run on two threads."""

import argparse
import csv
import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy.sparse as sparse
from cost_plot import OURS, PEER, PEER_WITH_SCDM, draw_cost
from eigensolvers import PEERS, Eigensolvers, Eigenvectors, fastest, scdm
from figures import Run, Scoreboard, best_seconds, run_modes
from inputs import Array, Mesh, Surface, graph_laplacian, koala, lumpy_torus, preferential_attachment, subdivided
from scipy.sparse.linalg import eigsh, lobpcg

MODES = 10
MU = 300.0
# With the sparse format and no report, a run is little more than its solve.
BARE = ("--format", "npz", "--no-report")


@dataclass
class Bench:
    arguments: argparse.Namespace
    scratch: Path
    mesh: Mesh
    peers: Eigensolvers
    board: Scoreboard = field(default_factory=Scoreboard)
    surfaces: dict[int, Surface] = field(default_factory=dict)

    def surface(self, subdivisions: int = 0) -> Surface:
        if subdivisions not in self.surfaces:
            mesh = self.mesh
            for _ in range(subdivisions):
                mesh = subdivided(mesh)
            self.surfaces[subdivisions] = Surface(mesh, self.scratch)
        return self.surfaces[subdivisions]

    def modes(self, source: Path, count: int, *flags: str, repeats: int = 1) -> Run:
        out = self.scratch / "out"
        return run_modes(self.arguments.program, source, out, count, "--threads", "2", *flags, repeats=repeats)

    def race(self, surface: Surface, count: int, patience: float, repeats: int = 1) -> Eigenvectors:
        results = self.peers.race(surface, count, patience, repeats)
        for name, result in results.items():
            bound = ", at least" if result.vectors is None else ""
            self.board.note(f"{surface.name}: seconds of {name} for {count:,} eigenvectors{bound}", result.seconds)
        return fastest(results)

    def localise(self, surface: Surface, vectors: Array, ours: Run) -> float:
        """Notes SCDM's objective beside ours, and returns its seconds."""
        began = time.perf_counter()
        localised = scdm(vectors)
        seconds = time.perf_counter() - began
        name = f"{surface.name}, {vectors.shape[1]:,} modes"
        objective = surface.objective(localised, ours.summary["mu"])
        self.board.note(f"{name}: seconds of SCDM, after the eigenvectors", seconds)
        self.board.note(f"{name}: SCDM's objective over ours", objective / ours.summary["objective"])
        return seconds

    def against_fastest(self, surface: Surface, count: int, ours: Run, target: float, repeats: int = 1) -> float:
        """Returns the peer's seconds."""
        name = f"{surface.name}, {count:,} modes"
        self.board.note(f"{name}: seconds", ours.solve)
        peer = self.race(surface, count, self.arguments.patience * ours.solve, repeats)
        bound = ", at most" if peer.vectors is None else ""
        self.board.at_most(f"{name}: over the fastest peer{bound}", ours.solve / peer.seconds, target)
        if peer.vectors is not None:
            self.localise(surface, peer.vectors, ours)
        return peer.seconds


def scipy_eigenvectors(surface: Surface, count: int) -> Array:
    vectors: Array = eigsh(surface.operator, count, sigma=-1e-2)[1]
    return vectors


def ten_modes(bench: Bench) -> None:
    for subdivisions, repeats in enumerate((3, 1, 1)):
        surface = bench.surface(subdivisions)
        ours = bench.modes(surface.path, MODES, "--mu", str(MU), *BARE, repeats=repeats)
        peer = bench.against_fastest(surface, MODES, ours, 0.33, repeats)
        searched = bench.modes(surface.path, MODES, *BARE, repeats=repeats)
        bench.board.note(f"{surface.name}, {MODES} modes: the same with the search for mu", searched.solve / peer)


def thousand_modes(bench: Bench) -> None:
    surface = bench.surface()
    bench.against_fastest(surface, 1000, bench.modes(surface.path, 1000, *BARE), 1 / 50)


def against_eigsh(bench: Bench) -> None:
    surface, count = bench.surface(), 120
    name = f"{surface.name}, {count} modes"
    ours = bench.modes(surface.path, count, repeats=2)
    theirs = best_seconds(lambda: scipy_eigenvectors(surface, count), 1)
    bench.board.note(f"{name}: seconds from file to file", ours.wall)
    bench.board.at_most(f"{name}: over SciPy's eigsh in memory", ours.wall / theirs, 1 / 3)
    if earlier := bench.arguments.earlier:
        run = run_modes(earlier, surface.path, bench.scratch / "earlier", count, "--mu", str(ours.summary["mu"]))
        ratio = ours.summary["objective"] / run.summary["objective"]
        bench.board.at_most(f"{name}: objective over that of release {run.summary['version']}", ratio, 1.005)


def thousand_against_ten(bench: Bench) -> None:
    surface = bench.surface(1)
    for how, few_flags, many_flags in [("given", ["--mu", str(MU)], ["--mu", "1e6"]), ("searched", [], [])]:
        few = bench.modes(surface.path, MODES, "--format", "npz", *few_flags, repeats=2)
        many = bench.modes(surface.path, 1000, "--format", "npz", *many_flags)
        name = f"{surface.name}, 1,000 modes, mu {how}"
        bench.board.note(f"{name}: seconds from file to file", many.wall)
        bench.board.note(f"{name}: peak memory, MiB", many.megabytes)
        bench.board.note(f"{name}: objective per mode", many.summary["objective"] / 1000)
        bench.board.at_most(f"{name}: time over that of ten", many.wall / few.wall, 8)
        bench.board.at_most(f"{name}: peak memory over that of ten", many.megabytes / few.megabytes, 3)


def social_graph(bench: Bench) -> None:
    nodes, count = bench.arguments.vertices or 30_000, 6
    edges, path = preferential_attachment(nodes), bench.scratch / "social.edgelist"
    np.savetxt(path, edges, "%d")
    laplacian = graph_laplacian(edges)
    start = np.random.default_rng(0).standard_normal((nodes, count))
    jacobi = sparse.diags_array(1 / laplacian.diagonal())
    began = time.perf_counter()
    values, vectors = lobpcg(laplacian, start, M=jacobi, tol=1e-4, maxiter=5000, largest=False)
    theirs = time.perf_counter() - began
    if np.linalg.norm(laplacian @ vectors - vectors * values, axis=0).max() > 1e-3:
        raise RuntimeError("LOBPCG did not converge")
    name = f"social graph, {nodes:,} nodes, {count} modes"
    ours = bench.modes(path, count, "--as", "graph", "--time-limit", str(bench.arguments.patience * theirs), *BARE)
    bench.board.note(f"{name}: seconds", ours.solve)
    bench.board.at_most(f"{name}: over SciPy's LOBPCG with a diagonal preconditioner", ours.solve / theirs, 5)


def cost_against_count(bench: Bench) -> None:
    surface = bench.surface()

    def point(curve: str, count: int, seconds: float) -> None:
        what = f"{surface.name}, k = {count:,}: seconds of {curve}"
        bench.board.note(what, seconds, curve=curve, count=count, surface=surface.name)

    for count in (10, 20, 50, 100, 200, 500, 1000):
        ours = bench.modes(surface.path, count, *BARE)
        point(OURS, count, ours.solve)
        if count <= bench.arguments.peers_up_to:
            peer = bench.race(surface, count, bench.arguments.patience * ours.solve)
            if peer.vectors is not None:
                point(PEER, count, peer.seconds)
                point(PEER_WITH_SCDM, count, peer.seconds + bench.localise(surface, peer.vectors, ours))


def file_to_file(bench: Bench) -> None:
    surface = Surface(lumpy_torus(bench.arguments.vertices or 130_000), bench.scratch)

    def on_one_thread(out: str) -> Run:
        flags = ("--mu", str(MU), "--threads", "1")
        return run_modes(bench.arguments.program, surface.path, bench.scratch / out, MODES, *flags)

    threaded = bench.modes(surface.path, MODES, "--mu", str(MU), repeats=3).wall
    with ThreadPoolExecutor(2) as pool:
        side_by_side = best_seconds(lambda: list(pool.map(on_one_thread, ("out", "other"))))
    theirs = best_seconds(lambda: scipy_eigenvectors(surface, MODES))
    name = f"{surface.name}, {MODES} modes"
    bench.board.note(f"{name}: seconds from file to file", threaded)
    bench.board.at_most(f"{name}: over SciPy's eigsh in memory", threaded / theirs, 0.5)
    bench.board.at_least(f"{name}: two threads against two runs side by side", side_by_side / (2 * threaded), 0.75)


def pymanopt_seconds(surface: Surface, rho: float, goal: float, patience: float) -> float:
    """The time to the goal from the localised eigenvectors, which are not counted. At most `patience`."""
    import pymanopt  # Only this section needs it.

    x = scdm(scipy_eigenvectors(surface, MODES))
    target, dual = x.copy(), np.zeros_like(x)
    manifold = pymanopt.manifolds.Stiefel(*x.shape)

    def cost(point: Array) -> float:
        return float(np.sum(point * (surface.operator @ point)) + rho / 2 * np.sum((point - target) ** 2))

    def gradient(point: Array) -> Array:
        return np.asarray(2 * (surface.operator @ point) + rho * (point - target))

    wrap = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(manifold, wrap(cost), euclidean_gradient=wrap(gradient))
    threshold = MU / rho * surface.root_mass[:, None]
    seconds = 0.0
    while seconds < patience and surface.objective(x, MU) > goal:
        began = time.perf_counter()
        # pymanopt counts its final check as an iteration, so this takes the paper's three steps.
        x = pymanopt.optimizers.ConjugateGradient(max_iterations=4, verbosity=0).run(problem, initial_point=x).point
        moved = x + dual
        dual = np.clip(moved, -threshold, threshold)
        target = moved - 2 * dual
        seconds += time.perf_counter() - began
    return min(seconds, patience)


def against_pymanopt(bench: Bench) -> None:
    surface = Surface(lumpy_torus(bench.arguments.vertices or 8_000), bench.scratch)
    goal = 1.001 * bench.modes(surface.path, MODES, "--mu", str(MU), "--tol", "1e-4").summary["objective"]
    with (bench.scratch / "out" / "history.csv").open() as file:
        arrival = next(row for row in csv.DictReader(file) if float(row["objective"]) <= goal)
    ours = float(arrival["seconds"])
    patience = theirs = 200 * ours
    for factor in (1, 2):
        theirs = pymanopt_seconds(surface, factor * float(arrival["rho"]), goal, theirs)
    bound = ", at least" if theirs == patience else ""
    bench.board.at_least(f"{surface.name}: pymanopt over ours, to within 1e-3{bound}", theirs / ours, 100)


SECTIONS = {
    "ten": ten_modes,
    "eigsh": against_eigsh,
    "thousand": thousand_modes,
    "many": thousand_against_ten,
    "social": social_graph,
    "cost": cost_against_count,
    "files": file_to_file,
    "pymanopt": against_pymanopt,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--program", type=Path, default=Path("build/bin/madmm"))
    parser.add_argument("--spectra", type=Path, default=Path("build/bin/bench_spectra"))
    parser.add_argument("--earlier", type=Path, help="the program of an earlier release, whose objective to compare")
    parser.add_argument("--peer", choices=PEERS, action="append", help="run only this eigensolver; may be repeated")
    parser.add_argument("--patience", type=float, default=60, help="cut a peer off at this multiple of our time")
    parser.add_argument("--peers-up-to", type=int, default=1000, metavar="K", help="the peers' largest k in `cost`")
    parser.add_argument("--vertices", type=int, help="a quick trial: generate every input, at this size")
    parser.add_argument("--json", type=Path, default=Path("bench_peers.json"), help="write the figures here")
    parser.add_argument("--plot", type=Path, help="draw the figures of `cost` here (default: beside the JSON)")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}; there are {', '.join(SECTIONS)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        mesh = lumpy_torus(arguments.vertices) if arguments.vertices else koala()
        peers = Eigensolvers(arguments.peer or list(PEERS), arguments.spectra, Path(folder))
        bench = Bench(arguments, Path(folder), mesh, peers)
        for name in arguments.sections or SECTIONS:
            try:
                SECTIONS[name](bench)
            except (subprocess.CalledProcessError, RuntimeError) as error:
                print(f"The section {name} failed: {error}", flush=True)
                failed.append(name)
            arguments.json.write_text(json.dumps(bench.board.records, indent=2) + "\n")
            if name == "cost" and name not in failed:
                draw_cost(arguments.json, arguments.plot or arguments.json.with_name("cost_of_modes.png"))
    if failed:
        raise SystemExit(f"These sections failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
