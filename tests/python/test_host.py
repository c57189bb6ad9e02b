"""The package as a guest in a Python process: callbacks, signals, threads, forks, memory and ranks."""

import inspect
import itertools
import json
import multiprocessing
import os
import pathlib
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
import scipy.spatial
from scipy.spatial.distance import pdist

import madmm

ENDLESS = {"tolerance": 1e-14, "max_iterations": 10**9, "time_limit": 60}


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell starts a job in the background with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Fault(Exception):
    pass


def fail(*arguments):
    raise Fault("mine")


@pytest.mark.parametrize(
    "parts",
    [
        {"cost": fail},
        {"cost": fail, "starts": 4, "threads": 2},
        {"g": madmm.ProxFunction(lambda z: 0.0, fail)},
        {"map": madmm.LinearMap(lambda x: x, fail)},
        {"preconditioner": fail},
        {"callback": fail},
    ],
)
def test_an_exception_comes_back_as_itself(parts):
    problem = {"cost": madmm.QuadraticForm(np.diag([1.0, 2, 3])), "g": madmm.L1Norm(0.1)} | parts
    with pytest.raises(Fault, match="mine") as raised:
        madmm.solve(madmm.Sphere(3), **problem)
    assert raised.traceback[-1].name == "fail"


def test_a_callback_sees_each_iteration_and_stops_the_solve(ring):
    seen = []
    with pytest.warns(madmm.ConvergenceWarning, match="stopped by the callback") as warned:
        result = madmm.modes(ring, 4, mu=0.01, callback=lambda step: seen.append(step) or step.number == 3, **ENDLESS)
    assert warned[0].filename == __file__
    assert not result.converged and result.stop_reason == "interrupted" and "NOT converged" in repr(result)
    assert [step.objective for step in seen] == list(result.history.objective)


def test_a_checkpoint_resumes_to_the_same_bits(ring, tmp_path):
    with pytest.warns(madmm.ConvergenceWarning, match="max_iterations"):
        madmm.modes(ring, 4, mu=0.01, max_iterations=5, checkpoint=tmp_path / "state")
    resumed = madmm.modes(ring, 4, mu=0.01, checkpoint=tmp_path / "state", resume=True)
    assert resumed.objective == madmm.modes(ring, 4, mu=0.01).objective


def test_a_misspelt_keyword_is_refused(ring):
    with pytest.raises(TypeError, match="Did you mean 'tolerance'"):
        madmm.modes(ring, 4, tolerence=1e-4)


def test_ctrl_c_from_a_thread_that_runs_meanwhile_stops_a_solve(figure, tmp_path):
    """With no callback, the thread can run only if the solve has released the GIL."""
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        madmm.modes(figure, 12, mu=300, checkpoint=tmp_path / "state", **ENDLESS)
    resumed = madmm.modes(figure, 12, mu=300, checkpoint=tmp_path / "state", resume=True)
    assert resumed.history.seconds[-1] < ENDLESS["time_limit"] / 2


def test_ctrl_c_inside_a_cost_saves_the_checkpoint(ring, tmp_path):
    calls = itertools.count()

    def cost(x):
        if next(calls) == 200:
            signal.raise_signal(signal.SIGINT)
        return np.sum(x * (ring @ x)), 2 * ring @ x

    with pytest.raises(KeyboardInterrupt):
        madmm.solve(madmm.Stiefel(128, 4), cost, madmm.L1Norm(0.01), checkpoint=tmp_path / "state", **ENDLESS)
    assert (tmp_path / "state").exists() and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_exception_in_one_start_ends_the_others():
    calls = itertools.count()

    def cost(x):
        return fail() if next(calls) == 30 else (x[0], np.eye(8)[0])

    with pytest.raises(Fault):
        madmm.solve(madmm.Sphere(8), cost, starts=100_000, threads=2)
    assert next(calls) < 100_000  # Each start would call it at least once.


def test_python_exits_while_a_daemon_thread_solves():
    script = """
import threading, numpy as np, madmm
solving = threading.Event()
h = 2 * np.eye(256) - np.eye(256, k=1) - np.eye(256, k=-1)
problem = madmm.Stiefel(256, 8), lambda x: (np.sum(x * (h @ x)), 2 * h @ x), madmm.L1Norm(0.001)
endless = {"tolerance": 1e-14, "max_iterations": 10**9, "callback": lambda step: solving.set()}
threading.Thread(target=madmm.solve, args=problem, kwargs=endless, daemon=True).start()
solving.wait()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0


def test_a_result_keeps_what_it_saves(random, tmp_path):
    result = madmm.embed(pdist(random.normal(size=(10, 2))), missing=np.nan)
    result.labels.clear()
    result.save(tmp_path)
    assert (tmp_path / "points.csv").read_text().splitlines()[-1].startswith("9,")


def threaded_embedding():
    return madmm.embed(pdist(np.random.default_rng(0).normal(size=(600, 2))), threads=2)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_after_a_threaded_solve_works(tmp_path):
    own = threaded_embedding()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        childs = pool.apply_async(threaded_embedding).get(timeout=60)
    assert (childs.points == own.points).all() and (threaded_embedding().points == own.points).all()
    childs.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["points"] == 600


def test_condensed_distances_are_not_copied(random):
    distances = pdist(random.normal(size=(1000, 2)))
    distances.flags.writeable = False
    tracemalloc.start()
    madmm.embed(distances)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < distances.nbytes / 10


def test_a_solution_is_saved_and_pickled(ring, tmp_path):
    result = madmm.solve(madmm.Stiefel(128, 3), madmm.QuadraticForm(ring), madmm.L1Norm(0.01))
    (tmp_path / "x.npy").write_text("someone's")
    with pytest.warns(madmm.MadmmWarning, match="x.npy"):
        pickle.loads(pickle.dumps(result)).save(tmp_path)
    assert (np.load(tmp_path / "z.npy") == result.z).all()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["objective"] == result.objective and "report.html" in summary["files"]


def test_the_estimator_passes_the_checks_of_scikit_learn():
    checks = pytest.importorskip("sklearn.utils.estimator_checks")
    with pytest.warns(madmm.MadmmWarning):  # Its random data fit no plane.
        for metric in ("euclidean", "precomputed"):
            checks.check_estimator(madmm.RobustMDS(metric=metric), on_skip=None)


def test_the_estimator_rejects_wrong_distances(random):
    pytest.importorskip("sklearn")
    exact = pdist(random.normal(size=(40, 2)))
    given = exact.copy()
    given[[5, 50]], given[7] = given[[5, 50]] + 3, np.nan
    model = madmm.RobustMDS(dissimilarity="precomputed").fit(scipy.spatial.distance.squareform(given))
    np.testing.assert_allclose(pdist(model.embedding_), exact, atol=1e-5)
    assert len(model.outliers_) == 2 and model.stress_ == pytest.approx(18, rel=1e-4)


def test_ranks_give_the_result_of_one():
    pytest.importorskip("mpi4py")
    if not os.environ.get("MADMM_MPIRUN"):
        pytest.skip("MADMM_MPIRUN is not set")
    script = pathlib.Path(__file__).with_name("on_ranks.py")
    subprocess.run([os.environ["MADMM_MPIRUN"], "2", sys.executable, "-m", "mpi4py", script], check=True, timeout=200)


def test_the_tutorial_passes_its_checks():
    script = pathlib.Path(__file__).parents[2] / "apps/examples/tutorial/tutorial.py"
    assert subprocess.run([sys.executable, script]).returncode == 0


def test_every_public_name_has_a_docstring():
    public = [getattr(madmm, name) for name in madmm.__all__ if name != "__version__"]
    assert [item for item in public if not inspect.cleandoc(item.__doc__ or "")] == []
