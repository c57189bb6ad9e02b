"""A program written against the Python package of release 0.2, which uses every name and keyword, and what it stored."""

import inspect
import pathlib
import shutil

import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import pdist

import madmm

STORED = pathlib.Path(__file__).with_name("stored")
RING = scipy.sparse.csr_array(2 * np.eye(64) - np.roll(np.eye(64), 1, 0) - np.roll(np.eye(64), -1, 0))
POINTS = np.column_stack([np.arange(20) * 7 % 20, np.arange(20) ** 2 % 23])
ROUNDED = np.round(pdist(POINTS), 1)
MIXED = np.kron(np.eye(2), np.full((4, 1), 0.5)) @ [[0.6, 0.8], [0.8, -0.6]]
CLICKS = np.arange(0, 84, 4).repeat(2).reshape(-1, 2)
CLICKS[0, 1] = 40

# The stored checkpoint of each name holds two iterations of its solve.
SOLVES = {
    "solve": lambda **options: madmm.solve(
        madmm.Stiefel(64, 2), madmm.QuadraticForm(RING), madmm.L1Norm(0.02), **options
    ),
    "modes": lambda **options: madmm.modes(RING, 4, mu=0.02, **options),
    "localise": lambda **options: madmm.localise(MIXED, **options),
    "embed": lambda **options: madmm.embed(ROUNDED, **options),
    "match": lambda **options: madmm.match(
        {"a": STORED / "torus.off", "b": STORED / "torus.off"}, CLICKS, k=10, refined_size=20, **options
    ),
}

# The parameters before the star keep their order, and all keep their names.
SIGNATURES = {
    "solve": "manifold cost g map * start starts solver steps eliminate_z preconditioner x_step",
    "check": "manifold cost g map * x seed",
    "modes": "domain k * mu support energy_error mass overlap coordinates start starts preset kind fragments neighbours "
    "header columns decimal",
    "localise": "orbitals * overlap positions second_moment coordinates starts",
    "embed": "distances k * weights lower upper missing labels loss loss_only anchors start preset kind header columns "
    "decimal",
    "match": "shapes landmarks * functions k refined_size mu descriptors preset",
    "read_mesh": "path *",
    "Mesh": "vertices faces *",
    "Iteration": "number seconds objective primal_residual dual_residual rho *",
    "Manifold": "shape dtype *",
    "Manifold.retract": "self x v t *",
    "Manifold.random_point": "self seed *",
    "Euclidean.__init__": "self rows cols * dtype ranks",
    "Sphere.__init__": "self rows * ranks",
    "Oblique.__init__": "self rows cols unit * ranks",
    "Stiefel.__init__": "self rows cols * ranks",
    "Grassmann.__init__": "self rows cols * ranks",
    "Rotations.__init__": "self size *",
    "FixedRank.__init__": "self rows cols rank *",
    "FixedRankPsd.__init__": "self size rank *",
    "PositiveDefinite.__init__": "self size *",
    "GeneralisedStiefel.__init__": "self overlap cols * dtype",
    "ComplexStiefel.__init__": "self rows cols * ranks",
    "ComplexSphere.__init__": "self rows * ranks",
    "Unitary.__init__": "self size *",
    "UnitPhases.__init__": "self rows cols * ranks",
    "Shared.__init__": "self whole ranks *",
    "Product.__init__": "self factors count *",
    "Product.split": "self x *",
    "Product.join": "self parts *",
    "CostFunction": "evaluate hessian *",
    "QuadraticForm": "h *",
    "TorchCost": "function * hessian",
    "JaxCost": "function * hessian jit",
    "Term": "g map *",
    "ProxFunction": "value apply *",
    "L1Norm": "mu weights *",
    "L21Norm": "mu groups *",
    "NuclearNorm": "mu *",
    "LInfNorm": "mu *",
    "ElasticNet": "l1 l2 *",
    "Huber": "mu delta *",
    "Box": "lower upper *",
    "NonNegative": "*",
    "Offset": "g offset *",
    "LinearMap": "apply adjoint *",
    "NonlinearMap": "apply adjoint *",
    "SolveResult.save": "self folder * report",
    "ModesResult.save": "self folder * format report",
    "LocaliseResult.save": "self folder * format report",
    "EmbeddingResult.save": "self folder * report",
    "MatchResult.save": "self folder * maps remesh report",
    "MatchResult.map": "self a b *",
    "MatchResult.remesh": "self a b *",
    "MatchResult.transfer_fields": "self a b values *",
    "MatchResult.transfer_labels": "self a b labels *",
    "MatchResult.transfer_points": "self a b positions *",
    "RobustMDS": "n_components * metric metric_params dissimilarity metric_mds loss init n_init max_iter eps verbose "
    "n_jobs random_state normalized_stress",
}

ATTRIBUTES = {
    "solve": "x z terms",
    "modes": "modes energies supports mu stationarity price.eigenvalue_sum price.energy_excess price.leakage price.gap",
    "localise": "modes l1_norms spreads centres",
    "embed": "points labels loose_points methods outliers.a outliers.b outliers.given outliers.fitted point_errors.pairs "
    "point_errors.rejected point_errors.median_error stress.all stress.kept stress.rms_error stress.median_relative_error",
    "match": "shapes descriptors links.shape_a links.shape_b links.residual landmarks.residual landmarks.rejected "
    "landmarks.misplaced_on",
}
OF_ALL = "converged stop_reason objective iterations seconds warnings inferred repairs history.objective history.rho"


def looked_up(owner, dotted):
    for name in dotted.split("."):
        owner = getattr(owner, name)
    return owner


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    positional, keywords = (part.split() for part in SIGNATURES[name].split("*"))
    signature = inspect.signature(looked_up(madmm, name))
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(keywords) <= set(signature.parameters)
    signature.bind(*positional, **dict.fromkeys(keywords))


@pytest.mark.filterwarnings("ignore::madmm.MadmmWarning")
@pytest.mark.parametrize("name", SOLVES)
def test_a_stored_checkpoint_resumes_and_converges(name, tmp_path):
    seen = []
    result = SOLVES[name](
        checkpoint=shutil.copy(STORED / f"{name}.checkpoint", tmp_path),
        checkpoint_every=60,
        resume=True,
        callback=seen.append,
        tolerance=1e-3,
        max_iterations=10_000,
        time_limit=100,
        penalty="automatic",
        seed=0,
        threads=1,
        ranks=None,
    )
    assert isinstance(result, madmm.Result) and result.converged and seen[0].number == 3
    assert result.objective == pytest.approx(SOLVES[name]().objective, rel=0.05)
    for attribute in f"{OF_ALL} {ATTRIBUTES[name]}".split():
        looked_up(result, attribute)
    result.save(tmp_path / "out")
    assert (tmp_path / "out/report.html").exists()


def test_parts_of_ones_own():
    class Balanced(madmm.Manifold):
        def place(self, x):
            return x - x.mean()

        def project(self, x, v):
            return v - v.mean()

    class Pull(madmm.Cost):
        def evaluate(self, x):
            return (x - [3, -3]) @ (x - [3, -3]) / 2, x - [3, -3]

        def hessian(self, x, v):
            return v

    class HalfSquare(madmm.Prox):
        def value(self, z):
            return z @ z / 2

        def apply(self, v, t):
            return v / (1 + t)

    class Same(madmm.Map):
        def apply(self, x):
            return x

        def adjoint(self, x, w):
            return w

    problem = Balanced(2), Pull(), [madmm.Term(HalfSquare(), Same())]
    verdict = madmm.check(*problem)
    assert verdict and verdict.passed and verdict.message
    result = madmm.solve(*problem, tolerance=1e-8)
    for found in (result.x, result.terms[0].z, result.terms[0].multiplier):
        np.testing.assert_allclose(found, [1.5, -1.5], atol=1e-6)


def test_errors_warnings_and_the_estimator():
    assert issubclass(madmm.InputError, ValueError) and issubclass(madmm.ConvergenceWarning, madmm.MadmmWarning)
    assert "tolerance" in madmm.Options.__annotations__ and madmm.__version__.count(".") == 2
    with pytest.warns(madmm.ConvergenceWarning):
        assert SOLVES["modes"](max_iterations=1).stop_reason == "iteration_limit"
    model = madmm.RobustMDS().fit(POINTS)
    assert model.embedding_.shape == (20, 2) and model.dissimilarity_matrix_.shape == (20, 20)
    assert model.stress_ < 1e-6 and model.n_iter_ > 0 and len(model.outliers_) == 0
