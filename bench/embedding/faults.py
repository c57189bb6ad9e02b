"""Sweeps the share of wrong pairs for each kind of error, beside SMACOF and PyMDE with its robust losses."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform

Array = NDArray[np.float64]
Fault = Callable[[Array, np.random.Generator], Array]

POINTS = 500
NOISE = 0.01
SHARES = (0.05, 0.15, 0.3)
FAULTS: dict[str, Fault] = {
    "doubled": lambda d, _: 2 * d,
    "halved": lambda d, _: d / 2,
    "zero": lambda d, _: 0 * d,
    "sentinel": lambda d, _: np.full_like(d, 99999),
    "shuffled": lambda d, random: random.permutation(d),
}


def problems() -> Iterator[tuple[str, Array, Array]]:
    """The name, the true points and the condensed table, of all pairs or of near ones with NaN for the others."""
    random = np.random.default_rng(0)
    truth = random.random((POINTS, 2))
    exact = pdist(truth)
    for layout, reach in (("table", 2.0), ("network", 0.14)):
        known = exact < reach
        for kind, fault in FAULTS.items():
            for share in SHARES:
                noisy = exact[known] * (1 + NOISE * random.normal(size=known.sum()))
                values = np.full_like(exact, np.nan)
                values[known] = np.where(random.random(len(noisy)) < share, fault(noisy, random), noisy)
                yield f"{layout}, {share:.0%} {kind}", truth, values


def smacof(values: Array) -> Array:
    """scikit-learn's takes no unknown pairs, so shortest paths stand in for them."""
    import baselines

    table = squareform(values, checks=False)
    if np.isnan(table).any():
        paths = shortest_path(csr_matrix(np.nan_to_num(table)), directed=False)
        table = np.where(np.isnan(table), np.nan_to_num(paths, posinf=0), table)
    return baselines.smacof(table, 2)


def pymde_fits(values: Array) -> Iterator[tuple[Array, float]]:
    """The points and the seconds under each of its robust losses, from its own start."""
    import pymde
    import torch

    known = ~np.isnan(values)
    edges = torch.tensor(np.column_stack(np.triu_indices(POINTS, 1))[known])
    given = torch.tensor(np.maximum(values[known], 1e-6), dtype=torch.float32)
    huber = pymde.losses.Huber(given, 2 * NOISE * float(given.median()))
    for loss in (pymde.losses.Absolute(given), huber, pymde.losses.SoftFractional(given)):
        pymde.seed(0)
        began = time.process_time()
        try:
            points = pymde.MDE(POINTS, 2, edges, loss).embed().numpy().astype(np.float64)
        except pymde.util.SolverError:
            continue
        yield points, time.process_time() - began


def sweep(embed: Callable[[Array], tuple[Array, float]], error: Callable[[Array, Array], float]) -> None:
    """Times are processor seconds. PyMDE has the error of its best loss, and the time of its quickest."""
    import baselines  # noqa: F401  So that the first time is not that of the import.

    for name, truth, values in problems():
        points, seconds = embed(values)
        began = time.process_time()
        by_smacof = error(smacof(values), truth)
        smacof_seconds = time.process_time() - began
        fits = list(pymde_fits(values))
        print(
            f"{name}: error {error(points, truth):.1e} in {seconds:.2f} s; "
            f"SMACOF {by_smacof:.1e} in {smacof_seconds:.2f} s; "
            f"PyMDE {min(error(fit, truth) for fit, _ in fits):.1e} in {min(took for _, took in fits):.2f} s",
            flush=True,
        )
