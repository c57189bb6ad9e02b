"""What every rank runs for test_host.py: each job gives all of them what it gives one alone."""

import numpy as np
import pytest
import scipy.sparse
import scipy.spatial
from mpi4py import MPI
from scipy.spatial.distance import pdist

import madmm

world = MPI.COMM_WORLD
random = np.random.default_rng(0)


def both(job, *arguments, **keywords):
    return job(*arguments, ranks=world, threads=1, **keywords), job(*arguments, threads=1, **keywords)


# Enough rows to be divided.
line = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (150, 150), dtype=float)
shared, alone = both(madmm.modes, scipy.sparse.kronsum(line, line), 4, mu=1e-3)
assert shared.converged and shared.objective == pytest.approx(alone.objective, rel=1e-3)
np.testing.assert_allclose((shared.modes.T @ shared.modes).toarray(), np.eye(4), atol=1e-6)

distances = pdist(random.normal(size=(80, 2)))
distances[::30] *= 2
shared, alone = both(madmm.embed, distances)
np.testing.assert_allclose(pdist(shared.points), pdist(alone.points), atol=1e-6)
assert (shared.outliers[["a", "b"]] == alone.outliers[["a", "b"]]).all()

points = madmm.Oblique(400, 3).random_point() * [1, 2, 3]
egg = (points, scipy.spatial.ConvexHull(points).simplices)
shared, alone = both(madmm.match, [egg, egg], np.arange(20).repeat(2).reshape(-1, 2), k=8, refined_size=16)
assert (shared.map(0, 1) == alone.map(0, 1)).all() and (shared.map(1, 0) == alone.map(1, 0)).all()

# The nearest unit vector, of which each rank has some rows.
target = np.arange(1.0, 10)
own = np.array_split(target, world.size)[world.rank]
sphere = madmm.Sphere(len(own), ranks=world)
result = madmm.solve(sphere, lambda x: (-own @ x, -own), tolerance=1e-8)
np.testing.assert_allclose(result.x, own / np.linalg.norm(target), atol=1e-6)


def fails_on_the_last(x):
    if world.rank == world.size - 1:
        raise KeyError("on one rank")
    return -own @ x, -own


with pytest.raises(KeyError if world.rank == world.size - 1 else RuntimeError, match="on one rank"):
    madmm.solve(sphere, fails_on_the_last)
