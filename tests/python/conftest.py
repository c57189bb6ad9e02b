"""Inputs with known answers, and the program, whose results the package must equal."""

import os
import shutil
import subprocess

import numpy as np
import pytest
import scipy.sparse

import madmm


@pytest.fixture(scope="session")
def program():
    path = os.environ.get("MADMM_PROGRAM") or shutil.which("madmm")
    assert path, "set MADMM_PROGRAM"
    return lambda *arguments: subprocess.run([path, *map(str, arguments)], check=True, capture_output=True)


@pytest.fixture(scope="session")
def poses(program, tmp_path_factory):
    """The folder of a jointed figure in several poses, with its truth and its landmarks."""
    folder = tmp_path_factory.mktemp("generated") / "poses"
    program("generate", folder)
    return folder


@pytest.fixture(scope="session")
def figure(poses):
    return madmm.read_mesh(poses / "pose0.off")


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture
def ring():
    """The Laplacian of a ring of 128 vertices, whose eigenvalues are 2 − 2 cos(2πj / 128)."""
    step = scipy.sparse.csr_array(np.roll(np.eye(128), 1, axis=1))
    return scipy.sparse.csr_array(2 * scipy.sparse.identity(128) - step - step.T)
