"""embed() as an estimator of scikit-learn."""

from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import numpy.typing as npt
from scipy.spatial.distance import pdist, squareform
from sklearn.base import BaseEstimator
from sklearn.metrics import pairwise_distances
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import validate_data

from ._arrays import Array
from ._embed import EmbeddingResult, Loss, embed
from ._messages import InputError


class RobustMDS(BaseEstimator):  # type: ignore[misc]
    """Metric multidimensional scaling that rejects wrong distances, with the interface of scikit-learn's MDS.

    Parameters:
        n_components: The dimension of the embedding.
        metric: "precomputed" if X holds distances, where NaN is unknown, or any metric of pairwise_distances.
        metric_params: Keywords for that metric.
        dissimilarity: The older name of `metric`.
        metric_mds: Must be True, since there is no non-metric scaling.
        loss: The error that is minimised: "squared", "plain" or "relative".
        init: "classical_mds" is the robust start of embed(), and "random" takes random points.
        n_init: Keeps the best of this many runs.
        max_iter: The most iterations of a run.
        eps: The tolerance on its relative residuals.
        verbose: Prints the result of each run.
        n_jobs: The number of threads. None and negative numbers leave it to OpenMP.
        random_state: The seed. None is the same as 0.
        normalized_stress: Whether `stress_` is Kruskal's stress-1. "auto" is False.

    Attributes:
        embedding_: A row for each sample.
        stress_: The sum of the squared errors of all known distances, the rejected ones too.
        outliers_: The pairs that the fit rejects, as records of `a`, `b`, `given` and `fitted`.
        dissimilarity_matrix_: The distances that were fitted.
        n_iter_: The iterations of the best run.
    """

    __module__ = "madmm"

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_components": [Interval(Integral, 1, None, closed="left")],
        "metric": [str, callable, "boolean"],
        "metric_params": [dict, None],
        "dissimilarity": [StrOptions({"euclidean", "precomputed"}), None],
        "metric_mds": ["boolean"],
        "loss": [StrOptions({"squared", "plain", "relative"})],
        "init": [StrOptions({"classical_mds", "random"})],
        "n_init": [Interval(Integral, 1, None, closed="left")],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
        "eps": [Interval(Real, 0, None, closed="neither")],
        "verbose": ["verbose"],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
        "normalized_stress": ["boolean", StrOptions({"auto"})],
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        metric: Any = "euclidean",
        metric_params: dict[str, Any] | None = None,
        dissimilarity: str | None = None,
        metric_mds: bool = True,
        loss: Loss = "squared",
        init: str = "classical_mds",
        n_init: int = 1,
        max_iter: int = 10_000,
        eps: float = 1e-3,
        verbose: int = 0,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        normalized_stress: bool | str = "auto",
    ) -> None:
        self.n_components = n_components
        self.metric = metric
        self.metric_params = metric_params
        self.dissimilarity = dissimilarity
        self.metric_mds = metric_mds
        self.loss = loss
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.normalized_stress = normalized_stress

    def _metric(self) -> Any:
        """Before scikit-learn 1.8, `metric` said whether the scaling is metric, and `dissimilarity` named it."""
        if isinstance(self.metric, bool | np.bool_) or self.metric == "euclidean":
            return self.dissimilarity or "euclidean"
        return self.metric

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        precomputed = self._metric() == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.allow_nan = tags.input_tags.positive_only = precomputed
        return tags

    def fit(self, X: npt.ArrayLike, y: None = None, init: npt.ArrayLike | None = None) -> "RobustMDS":
        """Computes the embedding of X, from the points `init` if they are given."""
        self.fit_transform(X, init=init)
        return self

    def fit_transform(self, X: npt.ArrayLike, y: None = None, init: npt.ArrayLike | None = None) -> Array:
        """The same, and returns the embedding."""
        self._validate_params()
        if not self.metric_mds or not self.metric:
            raise InputError("RobustMDS fits the distances themselves, and has no non-metric scaling")
        if self.dissimilarity not in (None, self._metric()):
            raise InputError("metric and dissimilarity differ. Give only metric")
        precomputed = self._metric() == "precomputed"
        finite = "allow-nan" if self._metric() in ("precomputed", "nan_euclidean") else True
        table = validate_data(self, X, ensure_min_samples=2, ensure_all_finite=finite, ensure_non_negative=precomputed)
        if self._metric() == "euclidean" and not self.metric_params:
            table = squareform(pdist(table))  # By inner products, scikit-learn would lose half of the digits.
        elif not precomputed:
            table = pairwise_distances(table, metric=self._metric(), **(self.metric_params or {}))

        random = check_random_state(0 if self.random_state is None else self.random_state)
        runs = (self._run(table, init, random) for _ in range(self.n_init if init is None else 1))
        best = min(runs, key=lambda result: (not result.converged, result.objective))
        self.dissimilarity_matrix_ = table
        self.embedding_ = best.points
        self.outliers_ = best.outliers
        self.n_iter_ = best.iterations
        normalised = self.normalized_stress and self.normalized_stress != "auto"
        self.stress_ = best.stress.all if normalised else _raw_stress(best, table)
        return self.embedding_

    def _run(self, table: Array, start: Any, random: np.random.RandomState) -> EmbeddingResult:
        if start is None and self.init == "random":
            start = np.nanmedian(table) * random.uniform(size=(len(table), self.n_components))
        result = embed(
            table,
            self.n_components,
            loss=self.loss,
            start=start,
            tolerance=self.eps,
            max_iterations=self.max_iter,
            seed=random.randint(2**31),
            threads=self.n_jobs if self.n_jobs is not None and self.n_jobs > 0 else None,
        )
        if self.verbose:
            print(result)
        return result


def _raw_stress(result: EmbeddingResult, table: Array) -> float:
    """Σ (f − d)² over the known pairs, from stress-1, which is the root of that over Σ f²."""
    unknown = np.isnan(table)
    fitted = pdist(result.points)[~squareform(unknown & unknown.T, checks=False)]
    return float(result.stress.all**2 * (fitted @ fitted))
