"""Errors and warnings."""

import logging
import re
import sys
import warnings
from types import FrameType

log = logging.getLogger("madmm")


class InputError(ValueError):
    """Data or options that cannot be solved as given. The message names the cause and the remedy."""

    __module__ = "madmm"


class MadmmWarning(UserWarning):
    """Something about an input or a result that its user should know."""

    __module__ = "madmm"


class ConvergenceWarning(MadmmWarning):
    """A solve has ended before its residuals fell below the tolerance."""

    __module__ = "madmm"


# The library words its remedies for the program. These are the keywords that stand for its flags.
_KEYWORDS = {"as": "kind", "tol": "tolerance", "rho": "penalty", "refine": "refined_size"} | {
    flag: flag.replace("-", "_")
    for flag in "anchors columns coordinates decimal descriptors energy-error format functions header landmarks loss mass "
    "max-iterations missing mu neighbours overlap positions preset second-moment seed start starts support "
    "time-limit weights".split()
}
_PHRASES = {  # By regular expressions.
    " --keep-fragments": " fragments='keep'",
    " --loss-only": " loss_only=True",
    " --header yes": " header=True",
    " --header no": " header=False",
    "Manifold::place": "Manifold.place",
    "^(?:count|dimension|basis_size) must": "k must",
    " --squared": " squared",
    " -k": " k",
    " with -o": "",
}
_CHOICES = (
    "mesh|operator|graph|points|table|list|phylip|squared|plain|relative|tuned|paper|wave|heat|both|npz|comma|point"
)
_FLAG = re.compile(rf"(?<= )--([a-z][a-z-]*)(?: ({_CHOICES}|-?\d+(?:\.\d+)?(?:e-?\d+)?)\b)?")


def in_keywords(sentence: str) -> str:
    """The sentence with the keywords of this package in the place of the program's flags."""

    def keyword(flag: re.Match[str]) -> str:
        name, value = flag.groups("")
        return f"{_KEYWORDS[name]}={repr(value) if value.isalpha() else value}" if name in _KEYWORDS else flag[0]

    for phrase, replacement in _PHRASES.items():
        sentence = re.sub(rf"{phrase}\b", replacement, sentence)
    return _FLAG.sub(keyword, sentence)


def warn(sentence: str, category: type[Warning] = MadmmWarning) -> None:
    """Warns at the line that has called into the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == "madmm":
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, category, stacklevel=level)
