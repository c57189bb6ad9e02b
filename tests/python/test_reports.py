"""The reports of results that came from arrays, in a browser."""

import json
import pathlib
import runpy

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import madmm

DISTANCES = pdist(np.random.default_rng(0).normal(size=(40, 2)))
ORBITALS = np.kron(np.eye(3), np.full((4, 1), 0.5)) @ madmm.Stiefel(3, 3).random_point()
CLICKS = np.arange(0, 1000, 40).repeat(2).reshape(-1, 2)

SOLVES = {
    "A generic solve": lambda ring, mesh: madmm.solve(madmm.Sphere(128), madmm.QuadraticForm(ring), madmm.L1Norm(0.01)),
    "3 compressed modes of an array": lambda ring, mesh: madmm.modes(mesh, 3),
    "4 compressed modes of an array": lambda ring, mesh: madmm.modes(ring, 4, mu=0.01, overlap=np.eye(128)),
    "3 localised orbitals of an array": lambda ring, mesh: madmm.localise(ORBITALS),
    "3 localised orbitals": lambda ring, mesh: madmm.localise(ORBITALS, positions=[np.diag(np.arange(12))]),
    "40 points in 2 dimensions, from an array": lambda ring, mesh: madmm.embed(DISTANCES),
    "40 points": lambda ring, mesh: madmm.embed(lower=0.99 * DISTANCES, upper=1.01 * DISTANCES),
    "2 shapes": lambda ring, mesh: madmm.match([mesh, mesh], CLICKS, k=10, refined_size=20),
}


@pytest.fixture(scope="module")
def browser():
    tools = runpy.run_path(pathlib.Path(__file__).parents[1] / "report/browser.py")
    if tools["chromium"]() is None:
        pytest.skip("there is no Chromium")
    tab = tools["Browser"]()
    yield tab
    tab.close()


@pytest.mark.filterwarnings("ignore::madmm.MadmmWarning")
@pytest.mark.parametrize("title", SOLVES)
def test_a_saved_report_draws_without_a_fault(title, browser, ring, figure, tmp_path):
    result = SOLVES[title](ring, figure)
    result.save(tmp_path)
    browser.open(tmp_path / "report.html")
    assert browser.faults == [] and title in browser.evaluate("document.querySelector('h1').innerText")
    seconds = json.loads((tmp_path / "summary.json").read_text())["seconds"]
    assert min(seconds.values()) >= 0 and result.seconds.items() <= seconds.items()
