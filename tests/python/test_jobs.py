"""The jobs, against closed forms and planted answers, and their folders against the program's."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.spatial
from scipy.spatial.distance import pdist, squareform

import madmm


def assert_same_folder(ours, programs):
    """But for the times, the paths and the words of the readers."""
    found, wanted = (json.loads((folder / "summary.json").read_text()) for folder in (ours, programs))
    assert found["files"] == wanted["files"] and found.keys() == wanted.keys()
    for key in wanted.keys() - {"seconds", "settings", "inputs", "inferred", "diagnostics", "threads"}:
        assert found[key] == wanted[key], key
    for name in set(wanted["files"]) - {"history.csv", "report.html"}:
        assert (ours / name).read_bytes() == (programs / name).read_bytes(), name


def test_modes_of_a_mesh_are_the_programs(program, poses, figure, tmp_path):
    result = madmm.modes(figure, k=6, mu=300)
    assert scipy.sparse.issparse(result.modes) and result.modes.shape == (len(figure.vertices), 6)
    assert "6 modes" in repr(result) and len(result.history) == result.iterations
    result.save(tmp_path / "ours", format="npz")
    program("modes", poses / "pose0.off", "-k", 6, "--mu", 300, "--format", "npz", "-o", tmp_path / "programs")
    assert_same_folder(tmp_path / "ours", tmp_path / "programs")
    from_file = madmm.modes(poses / "pose0.off", 6, mu=300)
    odd_arrays = madmm.modes((np.asfortranarray(figure.vertices), figure.faces.astype(">u2")), 6, mu=300)
    assert from_file.objective == odd_arrays.objective == result.objective
    assert madmm.modes(figure, 6, mu=300, start=result).objective <= result.objective * 1.001


@pytest.mark.parametrize("form", ["csr", "coo", "lil", "dia", "dense"])
def test_without_mu_the_modes_of_a_ring_are_its_eigenvectors(ring, form):
    matrix = ring.astype(np.int8).toarray() if form == "dense" else ring.astype(np.float32).asformat(form)
    result = madmm.modes(matrix, 3, mu=0, mass=np.full(128, 2))
    assert result.objective == pytest.approx(2 - 2 * np.cos(2 * np.pi / 128))
    np.testing.assert_allclose((2 * result.modes.T @ result.modes).toarray(), np.eye(3), atol=1e-6)


def test_a_matrix_that_is_not_canonical_is_left_as_it_is(ring):
    indices = ring.indices.reshape(-1, 3)[:, ::-1].ravel()
    unsorted = scipy.sparse.csc_array((ring.data.reshape(-1, 3)[:, ::-1].ravel(), indices.copy(), ring.indptr))
    assert madmm.modes(unsorted, 4, mu=0.01).objective == madmm.modes(ring, 4, mu=0.01).objective
    assert (unsorted.indices == indices).all()


def test_a_complex_operator_with_an_overlap(ring, tmp_path):
    phases = scipy.sparse.diags(np.exp(0.3j * np.arange(128)))
    h, s = phases @ ring @ phases.conj(), scipy.sparse.identity(128) + 0.1 * ring
    result = madmm.modes(h, 4, mu=0.005, overlap=s)
    np.testing.assert_allclose((result.modes.conj().T @ s @ result.modes).toarray(), np.eye(4), atol=1e-6)
    assert result.price.eigenvalue_sum == pytest.approx(scipy.linalg.eigvalsh(h.toarray(), s.toarray())[:4].sum())
    result.save(tmp_path / "ours", format="npy")
    assert (np.load(tmp_path / "ours/modes.npy") == result.modes.toarray()).all()
    scipy.io.mmwrite(tmp_path / "h.mtx", h, precision=17)
    assert madmm.modes(tmp_path / "h.mtx", 4, mu=0.005, overlap=s).objective == pytest.approx(result.objective)


def test_graphs_clouds_and_solids(ring, random):
    adjacency = scipy.sparse.csr_array(ring < 0)
    assert madmm.modes(adjacency, 3, mu=0, kind="graph").objective == pytest.approx(4 - 4 * np.cos(2 * np.pi / 128))
    with pytest.warns(madmm.MadmmWarning, match="adjacency matrix.*kind='graph'"):
        madmm.modes(adjacency, 3, mu=0)
    points = random.uniform(size=(300, 3))
    assert "300 points" in madmm.modes(points, 3, mu=0).inferred[0]
    solid = madmm.modes((points, scipy.spatial.Delaunay(points).simplices), 2, mu=0)
    assert "tetrahedra" in solid.inferred[0]
    assert solid.objective == pytest.approx(np.pi**2, rel=0.25)  # That of the unit cube.


def test_localise_finds_planted_orbitals(program, tmp_path):
    planted = np.kron(np.eye(4), np.full((5, 1), 5**-0.5))
    mixed = planted @ madmm.Stiefel(4, 4).random_point(3)
    for known in ({}, {"positions": [np.diag(np.arange(20.0))]}, {"coordinates": np.arange(20)}):
        result = madmm.localise(mixed, tolerance=1e-6, **known)
        np.testing.assert_allclose(np.abs(planted.T @ result.modes).max(axis=0), 1, atol=1e-6)
    np.testing.assert_allclose(np.sort(result.centres[:, 0]), [2, 7, 12, 17], atol=1e-4)
    np.save(tmp_path / "mixed.npy", mixed)
    madmm.localise(tmp_path / "mixed.npy").save(tmp_path / "ours")
    program("localise", tmp_path / "mixed.npy", "-o", tmp_path / "programs")
    assert_same_folder(tmp_path / "ours", tmp_path / "programs")


@pytest.fixture
def towns(random):
    """Points, and their distances with every twentieth doubled."""
    points = random.uniform(size=(60, 2))
    distances = pdist(points)
    distances[::20] *= 2
    return points, distances


def with_unknown(distances):
    return np.where(np.arange(len(distances)) % 3 == 1, np.nan, distances)


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d,
        lambda d: np.repeat(d, 2)[::2],
        lambda d: np.asfortranarray(squareform(d), np.float32),
        lambda d: np.repeat(squareform(d), 2, axis=1)[:, ::2].astype(">f8"),
        lambda d: np.tril(squareform(d)).tolist(),
        with_unknown,
        lambda d: np.ma.array(np.nan_to_num(with_unknown(d), nan=99), mask=np.isnan(with_unknown(d))),
        lambda d: scipy.sparse.csr_array(squareform(np.nan_to_num(with_unknown(d)))),
        lambda d: scipy.sparse.triu(squareform(np.nan_to_num(with_unknown(d)))),
    ],
)
def test_embed_recovers_points_from_every_form(towns, form):
    points, distances = towns
    result = madmm.embed(form(distances), k=2)
    np.testing.assert_allclose(pdist(result.points), pdist(points), atol=1e-4)
    np.testing.assert_allclose(result.outliers.given, 2 * result.outliers.fitted, rtol=1e-2)
    assert len(result.outliers) >= 55


def test_an_embedding_is_the_programs(program, towns, tmp_path):
    np.save(tmp_path / "towns.npy", towns[1])
    program("embed", tmp_path / "towns.npy", "-o", tmp_path / "programs")
    for distances in (towns[1], tmp_path / "towns.npy"):
        madmm.embed(distances).save(tmp_path / "ours")
        assert_same_folder(tmp_path / "ours", tmp_path / "programs")


def test_anchors_weights_sentinels_and_bounds(towns):
    points, distances = towns
    labels = [f"town {i}" for i in range(60)]
    anchors = {"town 0": points[0], 1: points[1], "town 2": points[2]}
    wrong = distances != pdist(points)
    for given in (
        {"distances": distances, "weights": squareform(~wrong)},
        {"distances": scipy.sparse.coo_array(squareform(with_unknown(distances)) * 1), "weights": ~wrong},
        {"distances": distances, "weights": scipy.sparse.csr_array(squareform(~wrong))},
        {"distances": np.where(wrong, -1, distances), "missing": -1},
        {"distances": np.where(wrong, np.nan, distances), "upper": np.where(wrong, distances, np.inf)},
    ):
        result = madmm.embed(**given, labels=labels, anchors=anchors)
        np.testing.assert_allclose(result.points, points, atol=1e-4)
        assert len(result.outliers) == 0


def test_labels_that_are_numbers_name_the_anchors(towns):
    points = towns[0]
    result = madmm.embed(pdist(points), labels=range(1, 61), anchors={i + 1: points[i] for i in (0, 1, 59)})
    np.testing.assert_allclose(result.points, points, atol=1e-4)


def test_a_sentinel_is_found_in_single_precision(towns):
    distances = np.where(towns[1] != pdist(towns[0]), 9999.9, towns[1]).astype(np.float32)
    assert madmm.embed(distances, missing=9999.9).stress.all < 1e-5


def test_repeated_entries_add_up_aloud():
    repeated = scipy.sparse.coo_array(([1, 2, 4, 5], ([0, 0, 0, 1], [1, 1, 2, 2])), shape=(3, 3))
    with pytest.warns(madmm.MadmmWarning, match="add up"):
        np.testing.assert_allclose(pdist(madmm.embed(repeated).points), [3, 4, 5], atol=1e-4)


def test_a_table_that_is_not_symmetric_is_averaged_aloud(towns):
    table = squareform(pdist(towns[0]))
    table[3, 7] *= 1.5
    with pytest.warns(madmm.MadmmWarning, match="not symmetric.*3.*7"):
        assert madmm.embed(table).repairs


def test_a_match_is_the_programs_and_carries_data(program, poses, tmp_path):
    paths = [poses / "pose0.off", poses / "pose1.off"]
    a, b = map(madmm.read_mesh, paths)
    truth = np.column_stack([np.loadtxt(path.with_suffix(".vts"), dtype=int) - 1 for path in paths])
    clicks = truth[:: len(truth) // 30]
    result = madmm.match({"pose0": a, "pose1": b}, clicks, refined_size=40)
    size = np.ptp(b.vertices, axis=0).max()

    def error(found):
        return np.linalg.norm(found - b.vertices[truth[:, 1]], axis=1).mean() / size

    assert error(b.vertices[result.map(0, 1)[truth[:, 0]]]) < 0.03
    assert error(result.remesh("pose0", "pose1").vertices[truth[:, 0]]) < 0.03
    assert error(result.transfer_fields(1, 0, b.vertices)[truth[:, 0]]) < 0.03
    assert error(result.transfer_points(0, 1, a.vertices[truth[:, 0]])) < 0.03
    sides = np.where(b.vertices[:, 0] > 0, "left", "right")
    assert np.mean(result.transfer_labels(1, 0, sides)[truth[:, 0]] == sides[truth[:, 1]]) > 0.9

    result.save(tmp_path / "ours", remesh=0)
    landmarks = tmp_path / "landmarks.csv"
    np.savetxt(landmarks, clicks, "pose0,%d,pose1,%d", header="shape_a,vertex_a,shape_b,vertex_b", comments="")
    program("match", *paths, "--landmarks", landmarks, "--refine", 40, "--remesh", "pose0", "-o", tmp_path / "programs")
    assert_same_folder(tmp_path / "ours", tmp_path / "programs")
    assert madmm.match(paths, landmarks, refined_size=0).landmarks.shape == (len(clicks),)


def test_the_name_of_a_shape_cannot_leave_the_folder(figure, tmp_path):
    clicks = np.arange(0, len(figure.vertices), 100).repeat(2).reshape(-1, 2)
    result = madmm.match({"../a": figure, "b": figure}, clicks, k=8, refined_size=0)
    with pytest.raises(ValueError, match="cannot give its name to a file"):
        result.save(tmp_path / "out")
    assert not list(tmp_path.iterdir())


TRIANGLE = (np.eye(3), [[0, 1, 2]])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: madmm.modes("no such.obj", 3), "no such.obj"),
        (lambda: madmm.modes((np.eye(3), [[0, 1, 7]]), 1), "7"),
        (lambda: madmm.modes((np.eye(3), [[1, 2, 3]]), 1), "from 1"),
        (lambda: madmm.modes((np.eye(3), [[0, 1, 1.5]]), 1), "whole numbers"),
        (lambda: madmm.modes((np.full((3, 3), np.nan), [[0, 1, 2]]), 1), "finite"),
        (lambda: madmm.modes(TRIANGLE, 0), "0"),
        (lambda: madmm.modes(TRIANGLE, 1, mass=[1, 1, 1]), "has its own"),
        (lambda: madmm.modes(np.triu(np.ones((4, 4))), 1), "kind='points'"),
        (lambda: madmm.modes(np.eye(4), 1, mass=[1, 1, 1, -1]), "mass"),
        (lambda: madmm.modes(np.eye(4), 1, mass=2 * np.eye(4) - 0.1), "overlap="),
        (lambda: madmm.modes(None, 1), "array of numbers"),
        (lambda: madmm.localise(np.ones((4, 2))), "orthonormal"),
        (lambda: madmm.embed(np.ones(4)), "no number of points"),
        (lambda: madmm.embed(np.ones((4, 3))), "square or condensed"),
        (lambda: madmm.embed(np.ones((4, 4))), r"distances\[0, 0\]"),
        (lambda: madmm.embed([1, -1, 1]), "-1"),
        (lambda: madmm.embed([1, 1, 1], weights=np.ones(6)), "for 4 points"),
        (lambda: madmm.embed([1, 1, 1], anchors={"x": [0, 0]}), "no point"),
        (lambda: madmm.embed(lower=[2, 2, 2], upper=[1, 3, 3]), "bound"),
        (lambda: madmm.embed([1, 1, 1], loss="huber"), "squared, plain, relative"),
        (lambda: madmm.embed([1, 1, 1], k=2.5), "k must be a whole number"),
        (lambda: madmm.embed([1, 1, 1], header=True), "no path"),
        (lambda: madmm.embed("a\0b"), "null character"),
        (lambda: madmm.match({1: TRIANGLE, 0: TRIANGLE}), "must be text"),
        (lambda: madmm.match([TRIANGLE, TRIANGLE], [0, 0, 1, 0]), "rows of shape_a"),
        (lambda: madmm.match([TRIANGLE]), "two"),
        (lambda: madmm.match([TRIANGLE, TRIANGLE], [[0, 0, 5, 0]]), "5"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
