"""Non-smooth optimisation on manifolds by MADMM.

solve() minimises f(X) + g(AX) over X on a manifold. modes(), localise(), match() and embed() are the jobs of the
program `madmm`, and RobustMDS is embed() for scikit-learn. Bad input raises a ValueError, and a solve that has not
converged warns.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from ._core import version as __version__
from ._costs import Cost, CostFunction, JaxCost, QuadraticForm, TorchCost
from ._embed import EmbeddingResult, embed
from ._manifolds import (
    ComplexSphere,
    ComplexStiefel,
    Euclidean,
    FixedRank,
    FixedRankPsd,
    GeneralisedStiefel,
    Grassmann,
    Manifold,
    Oblique,
    PositiveDefinite,
    Product,
    Rotations,
    Shared,
    Sphere,
    Stiefel,
    Unitary,
    UnitPhases,
)
from ._maps import LinearMap, Map, NonlinearMap
from ._match import MatchResult, match
from ._meshes import Mesh, read_mesh
from ._messages import ConvergenceWarning, InputError, MadmmWarning
from ._modes import LocaliseResult, ModesResult, localise, modes
from ._prox import (
    Box,
    ElasticNet,
    Huber,
    L1Norm,
    L21Norm,
    LInfNorm,
    NonNegative,
    NuclearNorm,
    Offset,
    Prox,
    ProxFunction,
)
from ._run import Iteration, Options, Result
from ._solve import SolveResult, Term, check, solve

if TYPE_CHECKING:
    from ._mds import RobustMDS as RobustMDS

# RobustMDS is left out, so that `from madmm import *` needs no scikit-learn.
# fmt: off
__all__ = [
    "__version__", "solve", "check", "modes", "localise", "match", "embed", "read_mesh", "Mesh",
    "Options", "Iteration", "Result", "SolveResult", "ModesResult", "LocaliseResult", "MatchResult", "EmbeddingResult",
    "InputError", "MadmmWarning", "ConvergenceWarning",
    "Manifold", "Euclidean", "Sphere", "Oblique", "Stiefel", "Grassmann", "Rotations", "FixedRank", "FixedRankPsd",
    "PositiveDefinite", "GeneralisedStiefel", "ComplexStiefel", "ComplexSphere", "Unitary", "UnitPhases", "Shared",
    "Product",
    "Cost", "CostFunction", "QuadraticForm", "TorchCost", "JaxCost",
    "Term", "Prox", "ProxFunction", "L1Norm", "L21Norm", "NuclearNorm", "LInfNorm", "ElasticNet", "Huber", "Box",
    "NonNegative", "Offset",
    "Map", "LinearMap", "NonlinearMap",
]
# fmt: on


def __dir__() -> list[str]:
    return [*__all__, "RobustMDS"] if importlib.util.find_spec("sklearn") else __all__


def __getattr__(name: str) -> Any:
    if name != "RobustMDS":
        raise AttributeError(f"module 'madmm' has no attribute {name!r}")
    try:
        from ._mds import RobustMDS
    except ImportError as error:
        raise ImportError("madmm.RobustMDS needs scikit-learn 1.6 or later: pip install scikit-learn") from error
    return RobustMDS
