"""The generic solve, against closed forms."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

import madmm

TIGHT = {"tolerance": 1e-8}


def distance_to(target):
    return lambda x: (np.sum(np.abs(x - target) ** 2) / 2, x - target)


def polar(a):
    return scipy.linalg.polar(a)[0]


def symmetric(random, n):
    a = random.normal(size=(n, n))
    return a + a.T


@pytest.mark.parametrize(
    ("manifold", "nearest"),
    [
        (madmm.Euclidean(5), lambda a: a),
        (madmm.Euclidean(5, 2, dtype=complex), lambda a: a),
        (madmm.Sphere(6), lambda a: a / np.linalg.norm(a)),
        (madmm.Oblique(5, 3), lambda a: a / np.linalg.norm(a, axis=1, keepdims=True)),
        (madmm.Oblique(5, 3, "columns"), lambda a: a / np.linalg.norm(a, axis=0)),
        (madmm.Stiefel(7, 3), polar),
        (madmm.Rotations(3), polar),
        (madmm.FixedRank(4, 3, 2), lambda a: a),
        (madmm.FixedRankPsd(4, 2), lambda a: a),
        (madmm.PositiveDefinite(3), lambda a: (a + a.T) / 2),
        (madmm.ComplexStiefel(6, 2), polar),
        (madmm.ComplexSphere(5), lambda a: a / np.linalg.norm(a)),
        (madmm.Unitary(3), polar),
        (madmm.UnitPhases(4), lambda a: a / np.abs(a)),
        (madmm.Product(madmm.Rotations(3), 4), lambda a: np.vstack([polar(b) for b in a.reshape(4, 3, 3)])),
    ],
    ids=lambda value: repr(value) if isinstance(value, madmm.Manifold) else "",
)
def test_each_manifold_finds_its_nearest_point(manifold, nearest, random):
    point = manifold.random_point(7)
    noise = random.normal(size=point.shape) + (1j * random.normal(size=point.shape) if np.iscomplexobj(point) else 0)
    target = point + 0.01 * noise
    assert madmm.check(manifold, distance_to(target))
    result = madmm.solve(pickle.loads(pickle.dumps(manifold)), distance_to(target), **TIGHT)
    assert result.converged and result.z is None
    np.testing.assert_allclose(result.x, nearest(target), atol=1e-5)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_a_quadratic_form_reaches_the_sum_of_the_lowest_eigenvalues(form, random):
    h = symmetric(random, 20)
    result = madmm.solve(madmm.Grassmann(20, 3), madmm.QuadraticForm(form(h)), **TIGHT)
    assert result.objective == pytest.approx(np.linalg.eigvalsh(h)[:3].sum())


def test_a_complex_pencil(random):
    h = symmetric(random, 12) + 1j * np.triu(random.normal(size=(12, 12)), 1)
    h = (h + h.conj().T) / 2
    s = np.eye(12) + 0.02 * symmetric(random, 12)
    result = madmm.solve(madmm.GeneralisedStiefel(s, 2, dtype=complex), madmm.QuadraticForm(h), **TIGHT)
    assert result.objective == pytest.approx(scipy.linalg.eigvalsh(h, s)[:2].sum())


def shrunk(a, by):
    return a * np.maximum(0, 1 - by / np.abs(a))


def singular_values_shrunk(a, by):
    u, values, vt = np.linalg.svd(a, full_matrices=False)
    return u * shrunk(values, by) @ vt


@pytest.mark.parametrize(
    ("g", "proximal"),
    [
        (madmm.L1Norm(0.5), lambda a: shrunk(a, 0.5)),
        (madmm.L1Norm(0.5, [1, 0, 2]), lambda a: shrunk(a, np.array([0.5, 0, 1]))),
        (madmm.L21Norm(1), lambda a: a * np.maximum(0, 1 - 1 / np.linalg.norm(a, axis=1, keepdims=True))),
        (madmm.NuclearNorm(1), lambda a: singular_values_shrunk(a, 1)),
        (madmm.LInfNorm(1e-3), lambda a: np.clip(a, 1e-3 - np.abs(a).max(), np.abs(a).max() - 1e-3)),
        (madmm.ElasticNet(0.5, 1), lambda a: shrunk(a, 0.5) / 2),
        (madmm.Huber(1, 0.25), lambda a: np.where(np.abs(a) <= 0.5, a / 2, a - 0.25 * np.sign(a))),
        (madmm.Box(-0.5, 0.25), lambda a: np.clip(a, -0.5, 0.25)),
        (madmm.NonNegative(), lambda a: np.maximum(a, 0)),
        (madmm.Offset(madmm.L1Norm(0.5), 1), lambda a: 1 + shrunk(a - 1, 0.5)),
        (madmm.ProxFunction(lambda z: np.abs(z).sum(), lambda v, t: v - np.clip(v, -t, t)), lambda a: shrunk(a, 1)),
    ],
)
def test_each_prox_gives_its_closed_form(g, proximal, random):
    target = random.normal(size=(6, 3))
    np.testing.assert_allclose(g.apply(target, 1), proximal(target), atol=1e-12)
    result = madmm.solve(madmm.Euclidean(6, 3), distance_to(target), g, **TIGHT)
    np.testing.assert_allclose(result.z, proximal(target), atol=1e-5)


def test_an_empty_matrix_has_the_norm_zero():
    assert madmm.NuclearNorm().value(np.zeros((0, 3))) == 0


def test_the_l1_norm_of_complex_entries_is_that_of_their_moduli(random):
    target = random.normal(size=8) + 1j * random.normal(size=8)
    result = madmm.solve(madmm.Euclidean(8, dtype=complex), distance_to(target), madmm.L1Norm(1), **TIGHT)
    np.testing.assert_allclose(result.z, shrunk(target, 1), atol=1e-6)
    with pytest.raises(ValueError, match="takes real entries"):
        madmm.solve(madmm.ComplexSphere(8), None, madmm.NonNegative())


@pytest.mark.parametrize(
    "as_map",
    [
        np.asarray,
        scipy.sparse.csc_array,
        scipy.sparse.linalg.aslinearoperator,
        lambda a: madmm.LinearMap(lambda x: a @ x, lambda w: a.T @ w),
        lambda a: madmm.NonlinearMap(lambda x: a @ x, lambda x, w: a.T @ w),
    ],
)
def test_least_deviations_ignore_outliers_through_each_kind_of_map(as_map, random):
    a, planted = random.normal(size=(60, 4)), random.normal(size=4)
    b = a @ planted
    b[:6] += 10
    result = madmm.solve(madmm.Euclidean(4), None, madmm.Offset(madmm.L1Norm(), b), as_map(a), tolerance=1e-6)
    np.testing.assert_allclose(result.x, planted, atol=1e-4)
    assert result.z.shape == result.terms[0].multiplier.shape == (60,)


def test_two_terms_and_a_warm_start(random):
    target = random.normal(size=10)
    problem = (
        madmm.Euclidean(10),
        distance_to(target),
        [madmm.L1Norm(0.3), madmm.Term(madmm.NonNegative(), np.eye(10))],
    )
    first = madmm.solve(*problem, **TIGHT)
    np.testing.assert_allclose(first.x, np.maximum(target - 0.3, 0), atol=1e-6)
    assert madmm.solve(*problem, start=first, tolerance=1e-6).iterations < first.iterations


def test_a_product_splits_into_its_factors(random):
    product = madmm.Product([madmm.Sphere(3), madmm.Stiefel(4, 2), madmm.UnitPhases(2)])
    parts = [random.normal(size=3), random.normal(size=(4, 2)), np.array([2j, -3])]
    found = product.split(madmm.solve(product, distance_to(product.join(parts)), **TIGHT).x)
    for part, nearest in zip(found, [parts[0] / np.linalg.norm(parts[0]), polar(parts[1]), [1j, -1]], strict=True):
        np.testing.assert_allclose(part, nearest, atol=1e-6)


def test_a_manifold_written_in_python(random):
    class ZeroMean(madmm.Manifold):
        def place(self, x):
            return x - x.mean()

        def project(self, x, v):
            return v - v.mean()

    target = random.normal(size=(2, 3, 2))
    assert madmm.check(ZeroMean(target.shape))
    result = madmm.solve(ZeroMean(target.shape), distance_to(target), **TIGHT)
    np.testing.assert_allclose(result.x, target - target.mean(), atol=1e-6)


def test_a_hessian_a_preconditioner_and_an_x_step_are_called(random):
    target, called = random.normal(size=5), set()
    cost = madmm.CostFunction(distance_to(target), lambda x, v: called.add("hessian") or v)
    for method in (
        {"solver": "trust_regions"},
        {"preconditioner": lambda x, rho, v: called.add("preconditioner") or v / (1 + rho)},
        {"x_step": lambda x, rho, targets: called.add("x_step") or (target + rho * targets[0]) / (1 + rho)},
        {"starts": 3, "threads": 2},
    ):
        result = madmm.solve(madmm.Euclidean(5), cost, madmm.L1Norm(0.5), **method, **TIGHT)
        np.testing.assert_allclose(result.z, shrunk(target, 0.5), atol=1e-6)
    assert called == {"hessian", "preconditioner", "x_step"}


def test_check_finds_a_wrong_gradient():
    verdict = madmm.check(madmm.Euclidean(4), lambda x: (x @ x, x))
    assert not verdict and "gradient" in verdict.message


@pytest.mark.parametrize("library", ["jax", "torch"])
@pytest.mark.parametrize("manifold", [madmm.Stiefel(6, 2), madmm.ComplexStiefel(6, 2)], ids=repr)
def test_automatic_derivatives_in_double_precision(library, manifold):
    module = pytest.importorskip(library)
    target = 3 * manifold.random_point(5)
    held = module.tensor(target) if library == "torch" else target
    wrap = madmm.TorchCost if library == "torch" else madmm.JaxCost
    cost = wrap(lambda x: (abs(x - held) ** 2).sum() ** 2, hessian=True)
    assert madmm.check(manifold, cost)
    result = madmm.solve(manifold, cost, solver="trust_regions", tolerance=1e-9)
    np.testing.assert_allclose(result.x, target / 3, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: madmm.Stiefel(2, 3), "columns"),
        (lambda: madmm.Stiefel(2.5, 1), "whole number"),
        (lambda: madmm.L1Norm(-1), "-1"),
        (lambda: madmm.solve(madmm.Sphere(3), lambda x: 1.0), "value and its gradient"),
        (lambda: madmm.solve(madmm.Stiefel(3, 2), lambda x: (1.0, x.T)), r"shape \(2, 3\)"),
        (lambda: madmm.solve(madmm.Sphere(3), lambda x: (np.nan, x)), "NaN"),
        (lambda: madmm.solve(madmm.Sphere(3), lambda x: (1.0, 1j * x)), "must be real"),
        (lambda: madmm.solve(madmm.Sphere(3), None, madmm.L1Norm(), start=[1, 1, 1]), "manifold"),
        (lambda: madmm.solve(madmm.Sphere(3), None, madmm.L1Norm(), np.eye(4)), "cannot multiply"),
        (lambda: madmm.solve(madmm.Sphere(3), None, madmm.L1Norm(), tolerance=-1), "tolerance"),
        (lambda: madmm.solve(madmm.Sphere(3), None, madmm.L1Norm(), solver="newton"), "one of lbfgs"),
        (lambda: madmm.solve(madmm.Sphere(3), None, abs), "must be a Prox"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
